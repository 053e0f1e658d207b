//! The whole processes that `compare --solver` times on integer programs.

use std::time::Duration;

use mcfs_core::solve::Claim;
use mcfs_core::{Error, Limit};
use mcfs_io::OutsideSolver;

use super::values::values_in;
use crate::format::to_mps;
use crate::program::Program;

/// The arguments of the solvers that need no more than their name.
const KNOWN: [(&str, &[&str]); 2] =
    [("highs", &["--threads", "1", "--solution_file", "{result}", "{}"]), ("scip", &["-f", "{}"])];

/// What a solver's output says of a finished solve.
#[derive(Debug, PartialEq)]
enum Status {
    Optimal(f64),
    Infeasible,
    /// Or else infeasible.
    Unbounded,
}

/// Times the solver of `command` on a plain MPS file, which all can read.
pub(super) fn time(
    command: &str,
    program: &Program,
    limit: &Limit,
) -> Result<(Claim, Duration), Error> {
    let solver = OutsideSolver::new(command, &KNOWN)?;
    let finished = solver.run(&to_mps(program), "mps", |_| limit.check())?;
    let claim = match status(&finished.output) {
        Some(Status::Infeasible) => Claim::NoSolution,
        Some(Status::Unbounded) => Claim::NoOptimum,
        Some(Status::Optimal(objective)) => checked(program, objective, &finished.output),
        None => return Err(solver.puzzled(&finished, "no answer")),
    };
    Ok((claim, finished.time))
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
        Ok(solution) if Claim::agrees(solution.objective, objective) => {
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
    let mut lines: Vec<String> = output.lines().map(|line| line.trim().to_lowercase()).collect();
    // In HiGHS's solution file, this is a heading with no status beside it.
    lines.retain(|line| line != "model status");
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
        (
            "  Status   Optimal\n  Primal bound   7\nModel status\nOptimal\nObjective 7",
            Some(Status::Optimal(7.0)),
        ),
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
