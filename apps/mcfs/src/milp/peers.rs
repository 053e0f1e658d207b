//! The whole processes that `compare --solver` times on integer programs.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use mcfs_core::{Error, Limit};
use mcfs_eval::{Instance, Task};
use mcfs_milp::{State, gap, to_mps};

use crate::builtin::rivals::beside_our_own;

/// In a command, stands for the program's file.
const FILE: &str = "{}";
/// The arguments of the solvers that need no more than their name.
const KNOWN: [(&str, &[&str]); 2] = [("highs", &["--threads", "1", FILE]), ("scip", &["-f", FILE])];
/// HiGHS stops within half of this of the optimum.
const AGREEMENT: f64 = 2e-4;

type Timed = Result<Duration, Error>;

/// The optimum, or `None` for a program that is infeasible or unbounded.
type Optimum = Option<f64>;

pub struct Peers {
    /// With their names, our own first.
    solvers: Vec<(String, Vec<String>)>,
    /// The first answer to each program, and who gave it.
    answers: RefCell<HashMap<usize, (Optimum, usize)>>,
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
        Ok((Self { solvers, answers: RefCell::default() }, left))
    }

    /// Each solver's name, and what times it on the instance of an index.
    pub fn timers<'a>(
        &'a self,
        instances: &'a [(String, Instance)],
    ) -> Vec<(&'a str, impl Fn(usize, &Limit) -> Timed)> {
        let timer = |solver| {
            move |index: usize, limit: &Limit| {
                self.time(solver, (index, &instances[index].1), limit)
            }
        };
        self.solvers
            .iter()
            .enumerate()
            .map(|(solver, (name, _))| (&**name, timer(solver)))
            .collect()
    }

    /// Times one solver on a plain MPS file, which all can read, and checks its answer against the others'.
    fn time(&self, solver: usize, (index, instance): (usize, &Instance), limit: &Limit) -> Timed {
        let (name, words) = &self.solvers[solver];
        let fault = |cause: String| Error::plugin(format!("solver `{name}` {cause}"));
        let failed = |error| fault(format!("could not be run: {error}"));
        let program = instance
            .state()
            .and_then(State::program)
            .ok_or_else(|| fault("needs a whole program".into()))?;
        let folder = tempfile::tempdir().map_err(failed)?;
        let file = folder.path().join("program.mps");
        std::fs::write(&file, to_mps(program)).map_err(failed)?;
        let mut command = Command::new(&words[0]);
        command.args(words[1..].iter().map(|word| word.replace(FILE, &file.to_string_lossy())));
        // HiGHS leaves a log where it runs. Any other command may name files from here.
        if KNOWN.iter().any(|(known, _)| known == name) {
            command.current_dir(folder.path());
        }
        let finished = mcfs_io::run(&mut command, |_| limit.check(), failed)?;
        let answer = optimum(&finished.output).ok_or_else(|| {
            let last =
                finished.output.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
            fault(format!(
                "gave no answer that is understood ({}, last line {last:?})",
                finished.status
            ))
        })?;
        let (known, first) = *self.answers.borrow_mut().entry(index).or_insert((answer, solver));
        let is_near =
            |(one, other): (f64, f64)| gap(one, other) <= AGREEMENT || (one - other).abs() <= 1e-5;
        if !known.zip(answer).map_or(known.is_some() == answer.is_some(), is_near) {
            let [known, answer] = [known, answer]
                .map(|own| own.map_or_else(|| "no optimum".into(), |value| value.to_string()));
            return Err(fault(format!("finds {answer}, but `{}` {known}", self.solvers[first].0)));
        }
        Ok(finished.time)
    }
}

/// What the `output` of MCFS, HiGHS or SCIP says, if it is that of a finished solve.
fn optimum(output: &str) -> Option<Optimum> {
    let lines: Vec<String> = output.lines().map(|line| line.trim().to_lowercase()).collect();
    let last = |starts: &[&str]| {
        lines.iter().rev().find_map(|line| starts.iter().find_map(|start| line.strip_prefix(start)))
    };
    let status = last(&["s ", "status ", "model status", "scip status"])?;
    if status.contains("infeasible") || status.contains("unbounded") {
        return Some(None);
    }
    let value =
        last(&["o ", "primal bound", "objective value"]).filter(|_| status.contains("optimal"))?;
    value.split_whitespace().find_map(|word| word.parse().ok()).map(Some)
}

#[test]
fn only_a_finished_solve_has_an_answer() {
    let cases = [
        ("c bound 3\ns OPTIMAL\no 3\nv x 1", Some(Some(3.0))),
        ("s FEASIBLE\no 3", None),
        ("  Status            Optimal\n  Primal bound      -1.5", Some(Some(-1.5))),
        ("  Status            Time limit reached\n  Primal bound      7", None),
        ("SCIP Status        : problem is solved [infeasible]", Some(None)),
        (
            "SCIP Status : problem is solved [optimal solution found]\nPrimal Bound : +2.0e+01 (3 solutions)",
            Some(Some(20.0)),
        ),
    ];
    for (output, answer) in cases {
        assert_eq!(optimum(output), answer, "{output}");
    }
}
