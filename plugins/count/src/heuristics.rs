//! The built-in branching heuristics. Scores are sums of logarithms, and the highest wins.

use mcfs_cnf::{Lit, Propagator};

use crate::centrality::betweenness;
use crate::component::Component;

/// Picks a shown variable of a component, by the component's own number for it. It is given the
/// empty assignment, and leaves it so.
pub(crate) type Heuristic = fn(&Component, &mut Propagator) -> u32;

/// Above this many literals, the fixed order of [`decomposition`] takes over: it is far cheaper.
const MAX_CENTRALITY_LITERALS: usize = 2000;
/// How many of the most central variables are probed.
const SHORTLIST: usize = 8;
/// Differences in centrality well below this mean nothing.
const CENTRALITY_FLOOR: f32 = 0.05;
/// What the centre of the tree decomposition is worth against its rim, in each heuristic.
const CENTRALITY_PRIORITY: f32 = 1.0;
const DECOMPOSITION_PRIORITY: f32 = 5.0;

/// The variable in most clauses (DLCS).
pub(crate) fn occurrences(component: &Component, propagator: &mut Propagator) -> u32 {
    best(component.shown().map(|variable| (occurrence_score(propagator, variable), variable)))
}

/// A variable in many clauses, near the centre of the instance's tree decomposition.
pub(crate) fn decomposition(component: &Component, propagator: &mut Propagator) -> u32 {
    let score = |variable| decomposition_score(component, propagator, variable);
    best(component.shown().map(|variable| (score(variable), variable)))
}

/// A variable that is central in this very component, and satisfies many clauses with either sign.
pub(crate) fn centrality(component: &Component, propagator: &mut Propagator) -> u32 {
    if component.formula.literal_count() > MAX_CENTRALITY_LITERALS {
        return decomposition(component, propagator);
    }
    let shares = betweenness(propagator);
    let score = |variable| centrality_score(component, &shares, variable);
    let mut shortlist: Vec<_> =
        component.shown().map(|variable| (score(variable), variable)).collect();
    shortlist.sort_by(|one, other| other.0.total_cmp(&one.0));
    shortlist.truncate(SHORTLIST);
    let probed = |(score, variable)| (score + lookahead_score(propagator, variable), variable);
    best(shortlist.into_iter().map(probed))
}

pub(crate) fn occurrence_score(propagator: &Propagator, variable: u32) -> f32 {
    let count = |negative| propagator.occurrences(Lit::new(variable, negative)).len();
    ((count(false) + count(true)) as f32).ln()
}

pub(crate) fn decomposition_score(
    component: &Component,
    propagator: &Propagator,
    variable: u32,
) -> f32 {
    DECOMPOSITION_PRIORITY * component.variables[variable as usize].priority
        + occurrence_score(propagator, variable)
}

pub(crate) fn centrality_score(component: &Component, shares: &[f32], variable: u32) -> f32 {
    CENTRALITY_PRIORITY * component.variables[variable as usize].priority
        + (shares[variable as usize] + CENTRALITY_FLOOR).ln()
}

/// The product of how many clauses each sign satisfies. A conflict disposes of all.
pub(crate) fn lookahead_score(propagator: &mut Propagator, variable: u32) -> f32 {
    let clauses = propagator.open_clauses();
    let mut satisfied = |negative| {
        let is_consistent = propagator.assign(Lit::new(variable, negative));
        let left = if is_consistent { propagator.open_clauses() } else { 0 };
        propagator.backtrack(0);
        (1 + clauses - left) as f32
    };
    (satisfied(false) * satisfied(true)).ln()
}

/// The first of the variables with the highest score.
fn best(scored: impl Iterator<Item = (f32, u32)>) -> u32 {
    let higher = |best: (f32, u32), next: (f32, u32)| if next.0 > best.0 { next } else { best };
    scored.reduce(higher).map_or(0, |(_, variable)| variable)
}
