//! What to count, and the work at its root.

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};
use num_bigint::BigInt;

use super::knobs::Knobs;
use super::split::{Part, Splitter, open_clauses};
use crate::cdcl::Cdcl;
use crate::decomposition;

/// Probing at the root may take this many steps for each literal.
const PROBING: u64 = 200;

/// What to count.
pub(crate) struct Problem<'a> {
    /// Normalized, and with few variables that are in no clause.
    pub formula: &'a Formula,
    pub is_shown: Vec<bool>,
    /// Each variable's positive and negative weight, unless all are 1.
    pub weights: Option<Vec<[BigInt; 2]>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Options<'a> {
    pub knobs: Knobs,
    pub cache_bytes: usize,
    /// Its cost is in nodes.
    pub limit: &'a Limit,
    pub most_work: mcfs_core::Work,
}

/// What a thread changes while it counts.
#[derive(Clone)]
pub(crate) struct Assignment {
    pub(super) cdcl: Cdcl,
    pub(super) splitter: Splitter,
}

impl Problem<'_> {
    /// The assignment after probing, and all that it leaves as one part. `None` if there is no model.
    pub(super) fn root(
        &self,
        Options { knobs, limit, .. }: Options,
    ) -> Result<Option<(Assignment, Part)>, Error> {
        let formula = self.formula;
        let phases = vec![false; formula.variables() as usize];
        let Some(mut cdcl) = Cdcl::new(formula, phases, 1.0 - 1.0 / knobs.memory) else {
            return Ok(None);
        };
        if !probe(&mut cdcl, formula, limit)? {
            return Ok(None);
        }
        let order = decomposition::order(&open_clauses(formula, &cdcl), limit)?;
        // A decomposition says the more, the smaller its bags are.
        let strength = knobs.priority + knobs.narrowness * (order.thinness - 2.0).max(0.0);
        let factor = |(&priority, &is_shown): (&f32, &bool)| {
            if is_shown { (strength.min(60.0) * priority).exp() } else { 0.0 }
        };
        let factors = order.priorities.iter().zip(&self.is_shown).map(factor).collect();
        let (mut splitter, whole) = Splitter::new(formula, &cdcl, factors, knobs);
        splitter.steps += 2 * order.steps as u64;
        Ok(Some((Assignment { cdcl, splitter }, whole)))
    }
}

/// Sets the negations of failed literals. False if that refutes the formula.
fn probe(cdcl: &mut Cdcl, formula: &Formula, limit: &Limit) -> Result<bool, Error> {
    let end = cdcl.steps + PROBING * formula.literal_count() as u64;
    // A literal that a successful probe implied would succeed too.
    let mut has_passed = vec![false; 2 * formula.variables() as usize];
    for literal in (0..has_passed.len()).map(Lit::from_index) {
        if has_passed[literal.index()] || !cdcl.is_free(literal.variable()) || cdcl.steps > end {
            continue;
        }
        limit.check()?;
        let (start, passes) = (cdcl.assigned().len(), cdcl.decide(literal));
        cdcl.assigned()[start..].iter().for_each(|own| has_passed[own.index()] |= passes);
        cdcl.undo();
        if !passes && !cdcl.force(!literal) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The same models, with a unit clause for each literal that propagation and probing fix.
pub(crate) fn probed(formula: &Formula, limit: &Limit) -> Result<Formula, Error> {
    let phases = vec![false; formula.variables() as usize];
    if let Some(mut cdcl) = Cdcl::new(formula, phases, 1.0)
        && probe(&mut cdcl, formula, limit)?
    {
        let mut rest = open_clauses(formula, &cdcl);
        for &unit in cdcl.assigned() {
            rest.push(&[unit]);
        }
        return Ok(rest);
    }
    let mut refuted = Formula::new(formula.variables());
    refuted.push(&[]);
    Ok(refuted)
}
