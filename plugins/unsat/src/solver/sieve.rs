//! Cubes that form no tree. Each gets one call of CDCL, under its literals as assumptions.

use mcfs_cdcl::{Cdcl, Engine, Verdict};
use mcfs_cnf::{Formula, Lit};
use mcfs_core::solve::Resources;
use mcfs_core::{Error, Limit, Work};
use rayon::prelude::*;

/// The cubes are cut into this many batches, each with a solver of its own. It is fixed, so that the same cubes
/// are left on any number of threads.
const BATCHES: usize = 32;

/// What [`sieve_cubes`] has found.
#[derive(Clone, Debug, Default)]
pub(super) struct Sieved {
    /// The value of each variable in a model that lies in one of the cubes.
    pub model: Option<Vec<bool>>,
    /// The cubes that were not refuted.
    pub open: Formula,
    /// The calls and their conflicts.
    pub nodes: u64,
}

/// Looks for a model of `formula` in each of `cubes`, for at most `budget` work a cube and until the limit.
pub(super) fn sieve_cubes(
    formula: &Formula,
    cubes: &Formula,
    budget: Work,
    resources: &Resources,
) -> Result<Sieved, Error> {
    // This drops the cubes that contradict themselves.
    let cubes = cubes.normalized();
    let cubes: Vec<&[Lit]> = cubes.clauses().collect();
    let limit = resources.limit.child();
    let batches = cubes.par_chunks(cubes.len().div_ceil(BATCHES).max(1));
    let parts: Vec<Sieved> = resources.install(|| {
        Ok(batches.map(|batch| sieve_batch(formula, batch, budget, &limit)).collect())
    })?;
    let mut all = Sieved::default();
    for part in parts {
        all.model = all.model.or(part.model);
        all.nodes += part.nodes;
        for cube in part.open.clauses() {
            all.open.push(cube);
        }
    }
    Ok(all)
}

fn sieve_batch(formula: &Formula, cubes: &[&[Lit]], budget: Work, limit: &Limit) -> Sieved {
    let (mut sieved, mut solver) = (Sieved::default(), None);
    for &cube in cubes {
        if limit.is_reached() {
            sieved.open.push(cube);
            continue;
        }
        let solver = solver.get_or_insert_with(|| {
            let limit = limit.clone();
            Cdcl::new(Engine::Cadical, formula, None, move || limit.is_reached())
        });
        sieved.nodes += 1;
        match solver.solve(cube, budget.as_micros()) {
            Verdict::Unsatisfiable => {}
            Verdict::Unknown => sieved.open.push(cube),
            Verdict::Satisfiable => {
                let mut values = vec![false; formula.variables() as usize];
                for literal in solver.model().iter().chain(cube) {
                    if let Some(value) = values.get_mut(literal.variable() as usize) {
                        *value = !literal.is_negative();
                    }
                }
                sieved.model = Some(values);
                limit.halt();
            }
        }
    }
    sieved.nodes += solver.map_or(0, |solver| solver.conflicts());
    sieved
}
