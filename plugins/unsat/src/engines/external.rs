//! Another program as the subsolver.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};
use mcfs_io::Finished;
use regex::Regex;

/// In a command, stands for the formula's file.
const FILE: &str = "{}";
/// Stands for a file that is read after the solver's output. `minisat` writes its model only there.
const RESULT: &str = "{result}";

/// Solvers that need no more than their name: arguments, and the pattern of their decisions.
const KNOWN: [(&str, &[&str], &str); 2] = [
    ("minisat", &[FILE, RESULT], r"decisions\s*:\s*(\d+)"),
    ("cadical", &["-v", FILE], r"c decisions:\s*(\d+)"),
];

/// A SAT solver that runs as a process, once for each subproblem.
///
/// ```
/// use std::time::Duration;
/// use mcfs_unsat::{External, Unsat};
///
/// let kissat = External::new("kissat -s {}", Some(r"c decisions:\s+(\d+)"), Duration::from_secs(60))?;
/// let domain = Unsat::with_subsolver(kissat);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct External {
    pub(crate) command: String,
    program: String,
    arguments: Vec<String>,
    /// `None` where only the answer matters.
    cost: Option<Regex>,
    /// `cadical` leaves a count that is zero out of its statistics.
    omits_zero: bool,
    time_limit: Duration,
}

/// Asked while a solver runs. An error ends it.
type Check<'a> = dyn Fn() -> Result<(), Error> + 'a;

/// What an outside solver says of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// With the value of each variable: false where the solver printed none.
    Satisfiable(Vec<bool>),
    /// It has no model.
    Unsatisfiable,
}

impl External {
    /// `command` is `minisat`, `cadical`, or a command line. That is split into words as a shell
    /// would, but no shell runs it. `{}` stands for the formula's file, which otherwise comes last.
    /// The first group of `cost_pattern` finds the cost in the solver's output.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the command is empty or badly quoted, or the pattern missing or wrong.
    pub fn new(
        command: &str,
        cost_pattern: Option<&str>,
        time_limit: Duration,
    ) -> Result<Self, Error> {
        let own = Self::costless(command, time_limit)?;
        let invalid = |cause: &str| Error::Invalid(format!("subsolver `{command}`: {cause}"));
        let known = KNOWN.iter().find(|(name, ..)| Path::new(&own.program).ends_with(name));
        let pattern = cost_pattern.or(known.map(|&(.., pattern)| pattern)).ok_or_else(|| {
            invalid("expected minisat, cadical, or a command together with a pattern for its cost")
        })?;
        let cost = Regex::new(pattern).map_err(|error| invalid(&error.to_string()))?;
        if cost.captures_len() < 2 {
            return Err(invalid(r"the pattern needs a group around the cost, such as (\d+)"));
        }

        let omits_zero = Path::new(&own.program).ends_with("cadical") && cost_pattern.is_none();
        Ok(Self { cost: Some(cost), omits_zero, ..own })
    }

    /// As [`new`](Self::new), for a solver whose cost doesn't matter, and counts as 0.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the command is empty or badly quoted.
    pub fn costless(command: &str, time_limit: Duration) -> Result<Self, Error> {
        let invalid = |cause: &str| Error::Invalid(format!("solver `{command}`: {cause}"));
        let mut arguments =
            shlex::split(command).ok_or_else(|| invalid("a quote is not closed"))?;
        if arguments.is_empty() {
            return Err(invalid("the command is empty"));
        }
        let program = arguments.remove(0);
        let known = KNOWN.iter().find(|(name, ..)| Path::new(&program).ends_with(name));
        if !arguments.iter().any(|word| word.contains(FILE)) {
            let usual = known.map_or(&[FILE][..], |(_, usual, _)| usual);
            arguments.extend(usual.iter().map(|&word| word.to_owned()));
        } else if known.is_some_and(|(_, usual, _)| usual.contains(&RESULT))
            && arguments.last().is_some_and(|last| last == FILE)
        {
            arguments.push(RESULT.to_owned());
        }

        Ok(Self {
            command: command.to_owned(),
            program,
            arguments,
            cost: None,
            omits_zero: false,
            time_limit,
        })
    }

    /// The solver's verdict on `formula`, and its cost.
    pub(crate) fn run(&self, formula: &Formula, check: &Check) -> Result<(Reply, u64), Error> {
        self.run_timed(formula, check).map(|(found, _)| found)
    }

    /// What the solver says of `formula`, unchecked, and the time of its process.
    ///
    /// # Errors
    /// [`Error::Stopped`] at `limit`, and if it can't be run or gives no answer.
    pub fn time(&self, formula: &Formula, limit: &Limit) -> Result<(Reply, Duration), Error> {
        let ((reply, _), time) = self.run_timed(formula, &|| limit.check())?;
        Ok((reply, time))
    }

    fn run_timed(
        &self,
        formula: &Formula,
        check: &Check,
    ) -> Result<((Reply, u64), Duration), Error> {
        let failed = |error: io::Error| self.error(&format!("could not be run: {error}"));
        let mut input = tempfile::Builder::new().suffix(".cnf").tempfile().map_err(failed)?;
        input.write_all(formula.to_string().as_bytes()).map_err(failed)?;
        let path = input.path().to_string_lossy();
        let result = tempfile::NamedTempFile::new().map_err(failed)?;
        let result_path = result.path().to_string_lossy();
        let mut command = Command::new(&self.program);
        command.args(
            self.arguments
                .iter()
                .map(|word| word.replace(RESULT, &result_path).replace(FILE, &path)),
        );
        let check = |time| {
            check()?;
            if time > self.time_limit {
                return Err(self.error(&format!("passed its time limit of {:?}", self.time_limit)));
            }
            Ok(())
        };
        let Finished { status, mut output, time, .. } = mcfs_io::run(&mut command, check, failed)?;
        let mut bytes = Vec::new();
        result.as_file().read_to_end(&mut bytes).map_err(failed)?;
        output += &String::from_utf8_lossy(&bytes);
        Ok((self.understand(&output, status, formula.variables())?, time))
    }

    fn understand(
        &self,
        output: &str,
        status: ExitStatus,
        variables: u32,
    ) -> Result<(Reply, u64), Error> {
        let says =
            |answer| output.lines().any(|line| line.trim().trim_start_matches("s ") == answer);
        let puzzled = |lack: &str| {
            let last = output.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
            self.error(&format!(
                "gave output that is not understood: {lack} ({status}, last line {last:?})"
            ))
        };
        let verdict = match (says("SATISFIABLE"), says("UNSATISFIABLE"), status.code()) {
            (false, true, Some(0 | 20)) | (false, false, Some(20)) => Reply::Unsatisfiable,
            (true, false, Some(0 | 10)) | (false, false, Some(10)) => {
                Reply::Satisfiable(read_model(output, variables))
            }
            _ => return Err(puzzled("no answer")),
        };
        let Some(pattern) = &self.cost else { return Ok((verdict, 0)) };
        let found = pattern.captures_iter(output).last();
        let cost = found.and_then(|groups| groups.get(1)?.as_str().trim().parse().ok());
        let cost = cost.or((self.omits_zero && output.contains("statistics")).then_some(0));
        Ok((verdict, cost.ok_or_else(|| puzzled(&format!("no whole number at `{pattern}`")))?))
    }

    fn error(&self, cause: &str) -> Error {
        let role = if self.cost.is_some() { "subsolver" } else { "solver" };
        Error::plugin(format!("{role} `{}` {cause}", self.program))
    }
}

/// The values on `v` lines, or on the line after `SAT`, where `minisat` puts them.
fn read_model(output: &str, variables: u32) -> Vec<bool> {
    let labelled = output.lines().filter_map(|line| line.strip_prefix("v "));
    let bare = output.lines().skip_while(|&line| line != "SAT").nth(1);
    let words = labelled.chain(bare).flat_map(str::split_whitespace);
    let mut model = vec![false; variables as usize];
    for literal in words.filter_map(|word| Lit::from_dimacs(word.parse().ok()?)) {
        if let Some(value) = model.get_mut(literal.variable() as usize) {
            *value = !literal.is_negative();
        }
    }
    model
}
