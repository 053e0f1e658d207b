//! The whole processes that `compare --solver` times on integer programs.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use mcfs_core::{Error, Limit};
use mcfs_eval::{Claim, Instance, Task, objectives_agree};
use mcfs_milp::{Program, State, to_mps};

use super::values::values_in;
use crate::builtin::rivals::{Run, beside_our_own};

/// In a command, these stand for the program's file, and for one that is read after the solver's output.
const FILE: &str = "{}";
const RESULT: &str = "{result}";
/// The arguments of the solvers that need no more than their name.
const KNOWN: [(&str, &[&str]); 2] =
    [("highs", &["--threads", "1", "--solution_file", RESULT, FILE]), ("scip", &["-f", FILE])];

/// What a solver's output says of a finished solve.
#[derive(Debug, PartialEq)]
enum Status {
    Optimal(f64),
    Infeasible,
    /// Or else infeasible.
    Unbounded,
}

pub struct Peers {
    /// With their names, our own first.
    solvers: Vec<(String, Vec<String>)>,
}

impl Peers {
    /// The solvers of `commands` if `task` is of integer programs, and the commands that are left.
    pub fn among<'a>(commands: &'a [String], task: &dyn Task) -> Result<(Self, &'a [String])> {
        let (own, left) = commands.split_at(super::domain(task).map_or(0, |_| commands.len()));
        let solver = |(name, command): (String, String)| {
            let words = shlex::split(&command).filter(|words| !words.is_empty());
            let mut words = words.with_context(|| {
                format!("solver `{name}`: the command is empty or badly quoted")
            })?;
            if !words.iter().any(|word| word.contains(FILE)) {
                let known = KNOWN.iter().find(|(known, _)| Path::new(&words[0]).ends_with(known));
                words.extend(
                    known.map_or(&[FILE][..], |known| known.1).iter().map(|&word| word.to_owned()),
                );
            }
            Ok((name, words))
        };
        let solvers = beside_our_own(own)?.into_iter().map(solver).collect::<Result<_>>()?;
        Ok((Self { solvers }, left))
    }

    /// Each solver's name, and what runs it.
    pub fn runners(&self) -> Vec<(&str, impl Fn(&Instance, &Limit) -> Run)> {
        let runner =
            |solver| move |instance: &Instance, limit: &Limit| Self::run(solver, instance, limit);
        self.solvers.iter().map(|solver| (&*solver.0, runner(solver))).collect()
    }

    /// Times one solver on a plain MPS file, which all can read.
    fn run((name, words): &(String, Vec<String>), instance: &Instance, limit: &Limit) -> Run {
        let fault = |cause: String| Error::plugin(format!("solver `{name}` {cause}"));
        let failed = |error| fault(format!("could not be run: {error}"));
        let program = instance
            .state()
            .and_then(State::program)
            .ok_or_else(|| fault("needs a whole program".into()))?;
        let folder = tempfile::tempdir().map_err(failed)?;
        let [file, result] = ["program.mps", "result.sol"].map(|name| folder.path().join(name));
        std::fs::write(&file, to_mps(program)).map_err(failed)?;
        let mut command = Command::new(&words[0]);
        command.args(words[1..].iter().map(|word| {
            word.replace(RESULT, &result.to_string_lossy()).replace(FILE, &file.to_string_lossy())
        }));
        // HiGHS leaves a log where it runs. Any other command may name files from here.
        if KNOWN.iter().any(|(known, _)| known == name) {
            command.current_dir(folder.path());
        }
        let finished = mcfs_io::run(&mut command, |_| limit.check(), failed)?;
        let status = status(&finished.output).ok_or_else(|| {
            let last =
                finished.output.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
            fault(format!(
                "gave no answer that is understood ({}, last line {last:?})",
                finished.status
            ))
        })?;
        let claim = match status {
            Status::Infeasible => Claim::NoSolution,
            Status::Unbounded => Claim::NoOptimum,
            Status::Optimal(objective) => {
                let written = std::fs::read_to_string(result).unwrap_or_default();
                checked(program, objective, &[written, finished.output].join("\n"))
            }
        };
        Ok((claim, finished.time))
    }
}

/// The claim that `objective` is the optimum, with the solution in `output` checked.
fn checked(program: &Program, objective: f64, output: &str) -> Claim {
    let names: Vec<_> =
        (1..=program.variables().len()).map(|column| format!("x{column}")).collect();
    let minimized = |objective: f64| if program.maximizes() { -objective } else { objective };
    let given = values_in(output, &names);
    let is_given = given.is_some();
    // A solver may print no value that is zero.
    match program.check(given.unwrap_or_else(|| vec![0.0; names.len()])) {
        Ok(solution) if objectives_agree(solution.objective, objective) => {
            Claim::Checked(minimized(solution.objective))
        }
        _ if !is_given => Claim::Unchecked(minimized(objective)),
        Ok(solution) => Claim::Refuted(format!(
            "it says {objective}, but its solution has the objective {}",
            solution.objective
        )),
        Err(error) => Claim::Refuted(format!("in its solution, {error}")),
    }
}

/// What the `output` of MCFS, HiGHS or SCIP says, if it is that of a finished solve.
fn status(output: &str) -> Option<Status> {
    let lines: Vec<String> = output.lines().map(|line| line.trim().to_lowercase()).collect();
    let last = |starts: &[&str]| {
        lines.iter().rev().find_map(|line| starts.iter().find_map(|start| line.strip_prefix(start)))
    };
    let status = last(&["s ", "status ", "model status", "scip status"])?;
    if status.contains("unbounded") {
        return Some(Status::Unbounded);
    } else if status.contains("infeasible") {
        return Some(Status::Infeasible);
    }
    let value =
        last(&["o ", "primal bound", "objective value"]).filter(|_| status.contains("optimal"))?;
    value.split_whitespace().find_map(|word| word.parse().ok()).map(Status::Optimal)
}

#[test]
fn only_a_finished_solve_has_an_answer() {
    let cases = [
        ("c bound 3\ns OPTIMAL\no 3\nv x 1", Some(Status::Optimal(3.0))),
        ("s FEASIBLE\no 3", None),
        ("  Status            Optimal\n  Primal bound      -1.5", Some(Status::Optimal(-1.5))),
        ("  Status            Time limit reached\n  Primal bound      7", None),
        ("SCIP Status        : problem is solved [infeasible]", Some(Status::Infeasible)),
        (
            "SCIP Status : problem is solved [optimal solution found]\nPrimal Bound : +2.0e+01 (3 solutions)",
            Some(Status::Optimal(20.0)),
        ),
    ];
    for (output, answer) in cases {
        assert_eq!(status(output), answer, "{output}");
    }
}
