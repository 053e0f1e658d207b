//! Another solver, as a command line with places for its files.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use mcfs_core::Error;

use crate::process::{Finished, run};

/// Stands for the instance's file.
const FILE: &str = "{}";
/// Stands for a file that is read after the solver's output.
const RESULT: &str = "{result}";

/// A solver that runs as a process, once for each instance.
///
/// ```
/// let cat = mcfs_io::OutsideSolver::new("cat", &[])?;
/// assert_eq!(cat.run("p cnf 0 0", "cnf", |_| Ok(()))?.output, "p cnf 0 0");
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OutsideSolver {
    program: String,
    arguments: Vec<String>,
    /// Whether it is a known solver with nothing added, which then names no file of the user's.
    is_bare: bool,
}

impl OutsideSolver {
    /// `command` is split into words as a shell would, but no shell runs it. `{}` stands for the instance's file,
    /// which otherwise comes last, and `{result}` for a file that the solver writes. The `known` solvers need no
    /// more than their name, and get these arguments.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the command is empty or badly quoted.
    pub fn new(command: &str, known: &[(&str, &[&str])]) -> Result<Self, Error> {
        let invalid = |cause: &str| Error::Invalid(format!("solver `{command}`: {cause}"));
        let mut arguments =
            shlex::split(command).ok_or_else(|| invalid("a quote is not closed"))?;
        if arguments.is_empty() {
            return Err(invalid("the command is empty"));
        }
        let program = arguments.remove(0);
        let is_bare = known.iter().any(|(name, _)| *name == command);
        let own = known.iter().find(|(name, _)| Path::new(&program).ends_with(name));
        let usual = own.map_or(&[FILE][..], |(_, usual)| usual);
        if !arguments.iter().any(|word| word.contains(FILE)) {
            arguments.extend(usual.iter().map(|&word| word.to_owned()));
        } else if usual.ends_with(&[FILE, RESULT])
            && arguments.last().is_some_and(|last| last == FILE)
        {
            arguments.push(RESULT.to_owned());
        }
        Ok(Self { program, arguments, is_bare })
    }

    /// The first word of its command.
    pub fn program(&self) -> &str {
        &self.program
    }

    /// Runs it on a file with this `text` and `ending`. `check` is told its time now and then, and an error from
    /// that kills it. What it wrote to `{result}` follows its output.
    ///
    /// # Errors
    /// That of `check`, and if it can't be run.
    pub fn run(
        &self,
        text: &str,
        ending: &str,
        check: impl Fn(Duration) -> Result<(), Error>,
    ) -> Result<Finished, Error> {
        let failed = |error| self.failed(error);
        let folder = tempfile::tempdir().map_err(failed)?;
        let file = folder.path().join(format!("instance.{ending}"));
        std::fs::write(&file, text).map_err(failed)?;
        self.run_on(&file, check)
    }

    /// The same on a `file` that is there already.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_on(
        &self,
        file: &Path,
        check: impl Fn(Duration) -> Result<(), Error>,
    ) -> Result<Finished, Error> {
        let failed = |error| self.failed(error);
        let folder = tempfile::tempdir().map_err(failed)?;
        let (file, result) =
            (std::path::absolute(file).map_err(failed)?, folder.path().join("result.sol"));
        let mut command = Command::new(&self.program);
        for word in &self.arguments {
            command.arg(
                word.replace(RESULT, &result.to_string_lossy())
                    .replace(FILE, &file.to_string_lossy()),
            );
        }
        // HiGHS leaves a log where it runs.
        if self.is_bare {
            command.current_dir(folder.path());
        }
        let mut finished = run(&mut command, check, failed)?;
        if let Ok(bytes) = std::fs::read(result) {
            finished.output.extend(["\n", &String::from_utf8_lossy(&bytes)]);
        }
        Ok(finished)
    }

    fn failed(&self, error: impl std::fmt::Display) -> Error {
        Error::plugin(format!("solver `{}` could not be run: {error}", self.program))
    }

    /// The error for a run whose output lacks something, such as "no answer".
    pub fn puzzled(&self, finished: &Finished, lack: &str) -> Error {
        let last =
            finished.output.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
        Error::plugin(format!(
            "solver `{}` gave output that is not understood: {lack} ({}, last line {last:?})",
            self.program, finished.status
        ))
    }
}
