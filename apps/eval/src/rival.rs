//! Another solver in a domain that knows of none: it gets the instance's file, and answers as `solve` does.

use std::path::Path;
use std::time::Duration;

use mcfs_core::solve::Claim;
use mcfs_core::{Error, Limit, Sense};
use mcfs_io::OutsideSolver;

/// What the solver of `command` claims of `file`, and the time of its process.
pub(crate) fn time(
    command: &str,
    file: &Path,
    sense: Option<Sense>,
    limit: &Limit,
) -> Result<(Claim, Duration), Error> {
    let solver = OutsideSolver::new(command, &[])?;
    let finished = solver.run_on(file, |_| limit.check())?;
    let lack = "no line such as `s UNSATISFIABLE`, or `s OPTIMAL` with `o VALUE`";
    let claim = claim_in(&finished.output, sense).ok_or_else(|| solver.puzzled(&finished, lack))?;
    Ok((claim, finished.time))
}

fn claim_in(output: &str, sense: Option<Sense>) -> Option<Claim> {
    let last =
        |start| output.lines().rev().find_map(|line| line.strip_prefix(start)).map(str::trim);
    let objective = || Some(sense?.signed(last("o ")?.parse().ok()?));
    match (last("s ")?, last("c s exact arb int ")) {
        ("UNSATISFIABLE" | "INFEASIBLE", _) => Some(Claim::NoSolution),
        ("SATISFIABLE", Some(count)) => Some(Claim::Count(count.to_owned())),
        ("SATISFIABLE", None) => Some(Claim::Unchecked(objective().unwrap_or(0.0))),
        ("OPTIMAL", _) => objective().map(Claim::Unchecked),
        _ => None,
    }
}

#[test]
fn only_a_finished_answer_is_a_claim() {
    let claim = |output| claim_in(output, Some(Sense::Maximize));
    assert_eq!(claim("o 3\no 5\ns OPTIMAL\n"), Some(Claim::Unchecked(-5.0)));
    assert_eq!(claim("s INFEASIBLE"), Some(Claim::NoSolution));
    assert_eq!([claim("o 5\ns FEASIBLE"), claim("s OPTIMAL"), claim("done")], [None, None, None]);
}
