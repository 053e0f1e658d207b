//! A program's checkpoint, and what becomes of one of version 2.

use std::path::Path;

use mcfs_core::Error;
use mcfs_core::solve::{Identity, Resources};

use crate::program::Program;
use crate::scaling::Presolve;
use crate::search::{Incumbent, Setup, Stored, unsearched};
use crate::tree::Tree;

pub(super) struct Resumed {
    pub checkpoint: Stored,
    /// The program as the stored search has it, if that is of version 2.
    pub unscaled: Option<Program>,
}

pub(super) fn identity(program: &Program) -> Identity {
    let mut identity = Identity::new("milp", program.form.fingerprint());
    identity.noun = "program";
    identity
}

/// That of a search that begins now, in this `tree` if it has one.
pub(super) fn setup(tree: Option<&Tree>) -> Setup {
    let presolved = tree.map(|tree| tree.problem.form().fingerprint());
    Setup { presolved, top: None, is_scaled: true, is_search_due: false }
}

/// Opens the checkpoint, and gives the `incumbent` its solution.
///
/// A search of version 2 goes on as it began, unless its tolerances were too wide for this program. It may then
/// have pruned the optimum, so only its solution is kept.
pub(super) fn open(
    folder: &Path,
    program: &Program,
    incumbent: &Incumbent,
    resources: &Resources,
) -> Result<Resumed, Error> {
    let mut checkpoint = Stored::open(folder, identity(program), None)?;
    let Some(found) = checkpoint.frontier()?.map(|frontier| frontier.finding) else {
        return Ok(Resumed { checkpoint, unscaled: None });
    };
    let is_solution = incumbent.adopt(program, &found);
    if checkpoint.setup().is_some_and(|setup| setup.is_scaled) {
        if !is_solution {
            return Err(Error::Invalid("the stored solution is none of this program".into()));
        }
        return Ok(Resumed { checkpoint, unscaled: None });
    }
    let unscaled = program.as_version_2();
    let objective = incumbent.solution().map_or(f64::INFINITY, |best| best.objective);
    let is_sound = is_solution
        && program.scaled.presolve != Presolve::Off
        && unscaled.scaled.objective.resolves(objective);
    if is_sound {
        let best = incumbent.found();
        incumbent.begin(&unscaled);
        incumbent.adopt(&unscaled, &best);
        return Ok(Resumed { checkpoint, unscaled: Some(unscaled) });
    }
    resources.monitor.warn(
        "an earlier release began this search, with tolerances that are too wide for this program: its \
         solution is kept, and its tree begins anew",
    );
    checkpoint.replace(setup(None), unsearched(incumbent.found()), resources)?;
    Ok(Resumed { checkpoint, unscaled: None })
}

pub(super) fn check_presolve(setup: &Setup, tree: &Tree) -> Result<(), Error> {
    if setup.presolved == Some(tree.problem.form().fingerprint()) {
        Ok(())
    } else {
        Err(other_presolve())
    }
}

pub(super) fn other_presolve() -> Error {
    Error::Invalid(
        "this checkpoint was made with another HiGHS, whose presolve left other variables".into(),
    )
}
