//! From a file's contents to the formula that is searched: its XOR lines, and its cubes.

use std::borrow::Cow;

use mcfs_cnf::dimacs::{Contents, Parsed};
use mcfs_core::solve::{Answer, Report, Solver, Summary};
use mcfs_core::{Error, Work};

use super::answer::satisfied;
use super::outputs::{PROOF, TREE};
use super::sieve::sieve_cubes;
use super::stored::fingerprint;
use crate::domain::Unsat;

/// Where a checkpoint, a cluster or a policy is to take the hard cubes, each first gets this much.
const FIRST_TRY: Work = Work::millis(100.0);

pub(super) enum Prepared<'a> {
    /// CDCL has answered for each cube.
    Answered(Report),
    Formula(Cow<'a, Parsed>),
}

/// `eliminated` is what `contents` are with no option.
pub(super) fn prepare<'a>(
    contents: &Contents,
    eliminated: &'a Parsed,
    solver: &Solver<Unsat>,
) -> Result<Prepared<'a>, Error> {
    // A task reads the formula as it is searched.
    if solver.resources.task.is_some() {
        return Ok(Prepared::Formula(Cow::Borrowed(eliminated)));
    }
    check(contents, solver)?;
    let only_cubes = solver.domain.options.only_cubes;
    // As clauses, cubes that form no tree would hide from the solver how easy each is.
    let needs_sieve = only_cubes && contents.cubes().is_some() && !contents.has_tree_of_cubes();
    if (contents.xors() > 0 || needs_sieve)
        && let Some(stored) = stored_formula(contents, solver)?
    {
        return Ok(Prepared::Formula(Cow::Owned(stored)));
    }
    if !only_cubes {
        return Ok(Prepared::Formula(Cow::Borrowed(eliminated)));
    }
    let mut contents = contents.clone();
    if needs_sieve {
        let resources = &solver.resources;
        let is_plain =
            solver.chooses() && solver.settings.is_none() && resources.checkpoint.is_none();
        let (cubes, budget) = (
            eliminated.cubes.clone().unwrap_or_default(),
            if is_plain { Work::UNLIMITED } else { FIRST_TRY },
        );
        let sieved = sieve_cubes(&eliminated.formula, &cubes, budget, resources)?;
        let mut report = Report::new(Answer::Unknown, sieved.nodes);
        match sieved.model {
            Some(values) => satisfied(&mut report, eliminated, values)?,
            None if sieved.open.clause_count() == 0 => report.answer = Answer::Exhausted,
            None => {}
        }
        if report.answer.is_finished() || resources.limit.is_reached() {
            return Ok(Prepared::Answered(report));
        }
        contents = contents.with_cubes(sieved.open);
    }
    Ok(Prepared::Formula(Cow::Owned(restricted(contents, solver)?.eliminated()?)))
}

/// `contents` within their cubes, if that is asked for.
pub(super) fn restricted(contents: Contents, solver: &Solver<Unsat>) -> Result<Contents, Error> {
    match (solver.domain.options.only_cubes, contents.cubes()) {
        (false, _) => Ok(contents),
        (true, Some(_)) => Ok(contents.restricted_to_cubes()),
        (true, None) => Err(Error::Invalid(format!(
            "{}: --only-cubes needs cubes, and the file has none",
            contents.name()
        ))),
    }
}

/// Refuses the outputs that this file can't have.
fn check(contents: &Contents, solver: &Solver<Unsat>) -> Result<(), Error> {
    let (name, only_cubes, resources) =
        (contents.name(), solver.domain.options.only_cubes, &solver.resources);
    let refuse = |cause: &str| Err(Error::Invalid(format!("{name}: {cause}")));
    let warn = |warning: &str| resources.monitor.warn(&format!("{name}: {warning}"));
    let has_proof = resources.has_output(PROOF);
    if contents.xors() > 0 && has_proof {
        return refuse(
            "the file has XOR lines, and no DRAT checker reads those: leave out the proof",
        );
    }
    let Some(cubes) = contents.cubes() else { return Ok(()) };
    let is_one_cube = only_cubes && cubes.clause_count() == 1;
    if !is_one_cube && resources.has_output(TREE) {
        return refuse("--tree can't draw the tree of a file's cubes");
    }
    if only_cubes && has_proof && !is_one_cube {
        return refuse("--only-cubes gives a proof for one cube alone, and the file has several");
    }
    if only_cubes && has_proof {
        warn("the proof is of the formula with the cube's literals as unit clauses");
    }
    if !only_cubes && contents.leaves_assignments_out() {
        warn(
            "the cubes leave assignments out, and those are searched too: --only-cubes answers for the cubes alone",
        );
    }
    Ok(())
}

/// The formula that the checkpoint has begun on, if it has. One of version 1 has the XOR lines as clauses, and up to
/// version 2 all the cubes are there.
fn stored_formula(contents: &Contents, solver: &Solver<Unsat>) -> Result<Option<Parsed>, Error> {
    let Some(stored) = solver.resources.checkpoint.map(Summary::read).transpose()?.flatten() else {
        return Ok(None);
    };
    for as_clauses in [Contents::encoded, Contents::eliminated] {
        let parsed = as_clauses(restricted(contents.clone(), solver)?)?;
        if fingerprint(&parsed.formula) == stored.fingerprint {
            return Ok(Some(parsed));
        }
    }
    Ok(None)
}
