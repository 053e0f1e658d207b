//! Times whole processes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use mcfs_core::Error;

/// One run of a SAT solver.
pub struct Run {
    /// Whether the formula is satisfiable, or `None` if the run reached its time limit.
    pub answer: Option<bool>,
    pub seconds: f64,
    pub megabytes: f64,
    pub output: String,
    killed: bool,
}

impl Run {
    /// The count that `mcfs solve` prints.
    pub fn nodes(&self) -> Result<u64> {
        let line = self.output.lines().find_map(|line| line.strip_prefix("c nodes "));
        Ok(line.context("the solver printed no node count")?.trim().parse()?)
    }
}

/// One of this project's programs, which are built into the same folder.
pub fn sibling(name: &str) -> Result<PathBuf> {
    let path = std::env::current_exe()?.with_file_name(name);
    if !path.exists() {
        bail!("{} is missing: `make bench` builds it", path.display());
    }
    Ok(path)
}

/// `mcfs solve` on `file`, with no model and no learning.
pub fn solve(file: &Path, threads: usize) -> Result<Command> {
    let mut command = Command::new(sibling("mcfs")?);
    command.arg("solve").arg(file).args([
        "--subsolver",
        "lookahead",
        "--threads",
        &threads.to_string(),
    ]);
    Ok(command)
}

/// Runs a solver, and kills it at `limit`. Ending sooner with no answer is an error.
pub fn time(command: &mut Command, limit: Duration) -> Result<Run> {
    let run = run(command, limit)?;
    if run.answer.is_none() && !run.killed && !run.output.contains("UNKNOWN") {
        bail!("{command:?} gave no answer");
    }
    Ok(run)
}

/// Runs any program, and kills it at `limit`.
pub fn run(command: &mut Command, limit: Duration) -> Result<Run> {
    // Linux starts a child's peak memory at its parent's, so ours is brought down to what we hold now.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let name = format!("{command:?}");
    let check = |time| if time > limit { Err(Error::Stopped) } else { Ok(()) };
    let finished = match mcfs_io::run(command, check, |error| {
        Error::plugin(format!("can't run {name}: {error}"))
    }) {
        Err(Error::Stopped) => {
            let seconds = limit.as_secs_f64();
            return Ok(Run {
                answer: None,
                seconds,
                megabytes: 0.0,
                output: String::new(),
                killed: true,
            });
        }
        finished => finished?,
    };
    let (output, seconds) = (finished.output, finished.time.as_secs_f64());
    let says = |answer| output.lines().any(|line| line.trim_start_matches("s ") == answer);
    let answer = says("SATISFIABLE").then_some(true).or(says("UNSATISFIABLE").then_some(false));

    Ok(Run { answer, seconds, megabytes: finished.peak_bytes as f64 / 1e6, output, killed: false })
}
