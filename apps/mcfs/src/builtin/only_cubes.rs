//! `solve --only-cubes` on cubes that form no tree. As clauses they would hide from the solver how easy each is.

use anyhow::{Context, Result};
use mcfs_cnf::dimacs::Contents;
use mcfs_core::Work;
use mcfs_core::solve::Resources;
use mcfs_unsat::sieve_cubes;

use crate::answer::{Answer, Outcome};

/// Where a checkpoint, a cluster or a policy is to take the hard cubes, each first gets this much.
const FIRST_TRY: Work = Work::millis(100.0);

pub enum Sieving {
    Answered(Box<Outcome>),
    /// The formula with the cubes that are still open.
    Left(Box<Contents>),
}

/// Calls CDCL once on each cube: to its end if it `is_plain`, and else briefly.
pub fn sieve(contents: Contents, is_plain: bool, resources: &Resources) -> Result<Sieving> {
    let parsed = contents.clone().eliminated()?;
    let (cubes, budget) = (
        parsed.cubes.clone().unwrap_or_default(),
        if is_plain { Work::UNLIMITED } else { FIRST_TRY },
    );
    let sieved = sieve_cubes(&parsed.formula, &cubes, budget, resources)?;
    let answer = match sieved.model {
        Some(values) => Answer::Assignment(
            parsed.assignment(values).context("the assignment fails an XOR line")?,
        ),
        None if sieved.open.clause_count() == 0 => Answer::Exhausted,
        None if resources.limit.is_reached() => Answer::Unknown,
        None => return Ok(Sieving::Left(contents.with_cubes(sieved.open).into())),
    };
    let outcome = Outcome { only_cubes: true, ..Outcome::new(answer, sieved.nodes, Some(0)) };
    Ok(Sieving::Answered(outcome.into()))
}
