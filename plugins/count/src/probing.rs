//! Failed literals: if a literal propagates to a conflict, every model has its negation.

use mcfs_cnf::{Lit, Propagator};
use mcfs_core::{Error, Limit};

/// Probing may assign this many literals for each one in the formula. Long chains of implications
/// would otherwise make it quadratic.
const EFFORT: usize = 64;

/// Probes every literal. Returns `false` if the formula is refuted.
pub(crate) fn probe_all(propagator: &mut Propagator, limit: &Limit) -> Result<bool, Error> {
    probe(propagator, limit, |propagator| {
        (0..2 * propagator.formula().variables() as usize).map(Lit::from_index).collect()
    })
}

/// Probes the literals that would falsify part of a clause that the assignment has shortened,
/// which is where new failures arise. Returns `false` if the assignment is refuted.
pub(crate) fn probe_nearby(propagator: &mut Propagator, limit: &Limit) -> Result<bool, Error> {
    probe(propagator, limit, |propagator| {
        let mut candidates = Vec::new();
        for &clause in propagator.trail().iter().flat_map(|&lit| propagator.occurrences(!lit)) {
            if !propagator.is_satisfied(clause) && propagator.free_literals(clause) == 2 {
                let literals = propagator.formula().clause(clause as usize).iter();
                candidates.extend(
                    literals.filter(|&&lit| propagator.value(lit).is_none()).map(|&lit| !lit),
                );
            }
        }
        candidates
    })
}

fn probe(
    propagator: &mut Propagator,
    limit: &Limit,
    candidates: impl Fn(&Propagator) -> Vec<Lit>,
) -> Result<bool, Error> {
    let mut budget = EFFORT * propagator.formula().literal_count();
    // A literal that a successful probe implied would succeed too.
    let mut has_passed = Vec::new();
    while propagator.open_clauses() > 0 {
        let known = propagator.trail().len();
        has_passed.clear();
        has_passed.resize(2 * propagator.formula().variables() as usize, false);
        for lit in candidates(propagator) {
            if has_passed[lit.index()] || propagator.value(lit).is_some() {
                continue;
            }
            if budget == 0 {
                return Ok(true);
            }
            limit.check()?;
            let start = propagator.trail().len();
            let passes = propagator.assign(lit);
            let implied = &propagator.trail()[start..];
            budget = budget.saturating_sub(implied.len());
            for lit in implied {
                has_passed[lit.index()] |= passes;
            }
            propagator.backtrack(start);
            if !passes && !propagator.assign(!lit) {
                return Ok(false);
            }
        }
        if propagator.trail().len() == known {
            break;
        }
    }
    Ok(true)
}
