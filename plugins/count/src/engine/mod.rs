//! The fast counter: one assignment, changed in place, with learned clauses and a cache.
//!
//! It enters a side of a branch only once that is known to have a model. Every component that is
//! waiting is then satisfiable, so what a learned clause implies in one component holds for that
//! component alone, and no cached count is ever wrong.

mod knobs;
mod split;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};
use num_bigint::BigInt;
use num_traits::{One, Zero};

use crate::cache::Cache;
use crate::decomposition;
use crate::learner::Learner;
pub(crate) use knobs::{KNOBS, Knobs};
use split::{Part, Splitter, open_clauses};

/// With less stack than this left, a recursion goes on in a new piece. Branchers run within it.
pub(crate) const STACK_MARGIN: usize = 256 << 10;
pub(crate) const STACK_PIECE: usize = 4 << 20;
/// The microseconds of a step.
const STEP: f64 = 0.003;
/// Probing at the root may take this many steps for each literal.
const PROBING: u64 = 200;
const NODES_A_CHECK: u64 = 16;

/// What to count.
pub(crate) struct Problem<'a> {
    /// Normalized, and with few variables that are in no clause.
    pub formula: &'a Formula,
    pub is_shown: Vec<bool>,
    /// Each variable's positive and negative weight, unless all are 1.
    pub weights: Option<Vec<[BigInt; 2]>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Means<'a> {
    pub knobs: Knobs,
    pub cache_bytes: usize,
    /// Its cost is in nodes.
    pub limit: &'a Limit,
    pub most_work: f64,
}

pub(crate) struct Counted {
    /// `None` if there is no model.
    pub count: Result<Option<BigInt>, Error>,
    pub nodes: u64,
    /// In microseconds.
    pub work: f64,
}

struct Engine<'a> {
    problem: &'a Problem<'a>,
    means: Means<'a>,
    learner: Learner,
    splitter: Splitter,
    cache: Cache,
    settled: Vec<u32>,
    nodes: u64,
    branchings: u64,
}

pub(crate) fn count(problem: &Problem, means: Means) -> Counted {
    let (mut engine, whole) = match Engine::new(problem, means) {
        Ok(Some(start)) => start,
        outcome => return Counted { count: outcome.map(|_| None), nodes: 1, work: 1.0 },
    };
    let count = engine.product(&whole, false);
    Counted { count, nodes: engine.nodes, work: engine.work() }
}

impl<'a> Engine<'a> {
    fn new(problem: &'a Problem, means: Means<'a>) -> Result<Option<(Self, Part)>, Error> {
        let (formula, Means { knobs, limit, .. }) = (problem.formula, means);
        let phases = vec![false; formula.variables() as usize];
        let Some(mut learner) = Learner::new(formula, phases, 1.0 - 1.0 / knobs.memory) else {
            return Ok(None);
        };
        if !probe(&mut learner, formula, limit)? {
            return Ok(None);
        }
        let order = decomposition::order(&open_clauses(formula, &learner), limit)?;
        // A decomposition says the more, the smaller its bags are.
        let strength = knobs.priority + knobs.narrowness * (order.thinness - 2.0).max(0.0);
        let factor = |(&priority, &is_shown): (&f32, &bool)| {
            if is_shown { (strength.min(60.0) * priority).exp() } else { 0.0 }
        };
        let factors = order.priorities.iter().zip(&problem.is_shown).map(factor).collect();
        let (mut splitter, whole) = Splitter::new(formula, &learner, factors, knobs);
        splitter.steps += 2 * order.steps as u64;
        let (cache, settled) = (Cache::new(means.cache_bytes), Vec::new());
        Ok(Some((
            Self { problem, means, learner, splitter, cache, settled, nodes: 0, branchings: 0 },
            whole,
        )))
    }

    fn work(&self) -> f64 {
        STEP * (self.learner.steps + self.splitter.steps) as f64
    }

    /// The count of what the assignment leaves of `whole`, unless that has no model. If it
    /// `has_model`, the phases are one.
    fn product(&mut self, whole: &Part, has_model: bool) -> Result<Option<BigInt>, Error> {
        let parts = self.splitter.split(whole, &self.learner, &mut self.settled);
        let (mut product, mut unknown, nodes) =
            (self.settled_weight(), Vec::new(), parts.len().max(1));
        for part in parts {
            if let Some(count) = self.of_one_clause(&part) {
                product *= count;
                continue;
            }
            let signature = part.signature();
            match self.cache.get(&signature) {
                Some(count) => product *= count,
                None => unknown.push((part, signature)),
            }
        }
        if !has_model && !unknown.is_empty() {
            let scope: Vec<u32> =
                unknown.iter().flat_map(|(part, _)| &part.variables).copied().collect();
            let assigned = self.learner.assigned().len();
            if !self.learner.satisfies(&scope, self.means.limit)? {
                self.nodes += 1;
                return Ok(None);
            }
            // A part that was known may be unknown now, and the phases are no model of it.
            if self.learner.assigned().len() > assigned {
                return self.product(whole, false);
            }
        }
        self.nodes += nodes as u64;
        for (part, signature) in unknown {
            let count = stacker::maybe_grow(STACK_MARGIN, STACK_PIECE, || self.sum(&part))?;
            self.cache.insert(&signature, &count);
            product *= count;
        }
        Ok(Some(product))
    }

    /// The count of a part of which the phases are a model.
    fn sum(&mut self, part: &Part) -> Result<BigInt, Error> {
        let Some((_, variable)) = part.choice else { return Ok(BigInt::one()) };
        self.branchings += 1;
        if self.branchings % NODES_A_CHECK == 1 {
            self.means.limit.check_cost(self.nodes as f64)?;
            if self.work() > self.means.most_work {
                return Err(Error::Stopped);
            }
        }
        let modelled = Lit::new(variable, !self.learner.phases[variable as usize]);
        let mut sum = BigInt::zero();
        for literal in [modelled, !modelled] {
            if self.learner.decide(literal) {
                sum += self.product(part, literal == modelled)?.unwrap_or_default();
            } else {
                self.nodes += 1;
            }
            self.learner.undo();
        }
        Ok(sum)
    }

    /// The weight of the variables that the last split left out of all parts.
    fn settled_weight(&self) -> BigInt {
        let shown = self.settled.iter().copied().filter(|&own| self.problem.is_shown[own as usize]);
        let Some(weights) = &self.problem.weights else {
            return BigInt::one() << shown.filter(|&own| self.learner.is_free(own)).count();
        };
        let weight = |variable: u32| match &weights[variable as usize] {
            [positive, negative] if self.learner.is_free(variable) => positive + negative,
            pair => pair[usize::from(self.learner.is_true(Lit::new(variable, true)))].clone(),
        };
        product(shown.map(weight).filter(|weight| !weight.is_one()).collect())
    }

    /// All assignments but one satisfy a single clause. Branching would take quadratic time.
    fn of_one_clause(&self, part: &Part) -> Option<BigInt> {
        let ([clause], false) = (&part.long[..], part.has_binaries) else { return None };
        let free = self
            .splitter
            .long
            .clause(*clause as usize)
            .iter()
            .filter(|own| self.learner.is_free(own.variable()));
        let shown: Vec<Lit> =
            free.filter(|own| self.problem.is_shown[own.variable() as usize]).copied().collect();
        let can_fail = shown.len() == part.variables.len();
        let Some(weights) = &self.problem.weights else {
            return Some((BigInt::one() << shown.len()) - u8::from(can_fail));
        };
        let pair = |literal: &Lit| &weights[literal.variable() as usize];
        let all = product(shown.iter().map(|own| pair(own).iter().sum()).collect());
        let falsified = |own: &Lit| pair(own)[usize::from(!own.is_negative())].clone();
        Some(if can_fail { all - product(shown.iter().map(falsified).collect()) } else { all })
    }
}

/// In pairs, so that many factors don't take quadratic time.
pub(crate) fn product(mut factors: Vec<BigInt>) -> BigInt {
    while factors.len() > 16 {
        factors = factors.chunks(2).map(|pair| pair.iter().product()).collect();
    }
    factors.into_iter().product()
}

/// Sets the negations of failed literals. False if that refutes the formula.
fn probe(learner: &mut Learner, formula: &Formula, limit: &Limit) -> Result<bool, Error> {
    let end = learner.steps + PROBING * formula.literal_count() as u64;
    // A literal that a successful probe implied would succeed too.
    let mut has_passed = vec![false; 2 * formula.variables() as usize];
    for literal in (0..has_passed.len()).map(Lit::from_index) {
        if has_passed[literal.index()]
            || !learner.is_free(literal.variable())
            || learner.steps > end
        {
            continue;
        }
        limit.check()?;
        let (start, passes) = (learner.assigned().len(), learner.decide(literal));
        learner.assigned()[start..].iter().for_each(|own| has_passed[own.index()] |= passes);
        learner.undo();
        if !passes && !learner.force(!literal) {
            return Ok(false);
        }
    }
    Ok(true)
}
