//! The size of a tree by a recipe's own step policy and estimator, to see how well those do.

use super::fork::Fork;
use super::simulator::Simulator;
use super::store::Memo;
use crate::{Brancher, Cursor, Decision, Domain, Error, Estimate, Limit, Recipe, default_action};

/// Samples share the top of the tree, so this many bytes of decisions are kept.
const DECISION_BYTES: usize = 16 << 20;

impl Recipe {
    /// As [`estimate`](crate::estimate()), with this recipe's estimator and its step policy's way of drawing children,
    /// all the way down to the leaves.
    ///
    /// # Errors
    /// As [`estimate`](crate::estimate()), and if the recipe is not valid.
    pub fn estimate<D: Domain>(
        &self,
        domain: &D,
        brancher: &dyn Brancher<D>,
        root: &D::State,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error> {
        self.check()?;
        let simulator = Simulator::new(domain, None, &self.search, seed, limit);
        if let Some(cost) = simulator.leaf_cost(root)? {
            let estimate = Estimate::of(samples, || Ok((cost, 0.0)))?;
            return Ok(Estimate { standard_error: 0.0, ..estimate });
        }
        let mut estimation =
            Estimation { simulator, recipe: self, brancher, known: Memo::new(DECISION_BYTES) };
        Estimate::of(samples, || estimation.sample(root))
    }
}

struct Estimation<'a, D: Domain> {
    simulator: Simulator<'a, D>,
    recipe: &'a Recipe,
    brancher: &'a dyn Brancher<D>,
    known: Memo<(u64, u32), Option<Decision>>,
}

/// A decision on the way down.
struct Pending<S> {
    fork: Fork<S>,
    /// The inverse of the probability of getting here.
    weight: f64,
    below: Cursor,
}

impl<D: Domain> Estimation<'_, D> {
    /// One estimate of the cost, and of the brancher's decisions.
    fn sample(&mut self, root: &D::State) -> Result<(f64, f64), Error> {
        let mut path: Vec<Pending<D::State>> = Vec::new();
        let mut decisions = 0.0;
        let mut next = Some((root.clone(), 1.0, Cursor::ROOT));
        loop {
            let cost = if let Some((state, weight, cursor)) = next {
                let (depth, domain) = (cursor.depth(), self.simulator.domain);
                let (decided, below) = cursor.advance(
                    |depth| self.decide(&state, depth),
                    |own| own.choose(domain, &state),
                )?;
                if decided.is_none() && self.simulator.is_opaque() {
                    Some(self.simulator.solve(&state, depth)?)
                } else {
                    decisions += decided.map_or(0.0, |_| weight);
                    let action =
                        decided.unwrap_or_else(|| default_action(self.simulator.domain, &state));
                    let fork =
                        Fork::new(&mut self.simulator, &*self.recipe.step, &state, depth, action)?;
                    path.push(Pending { fork, weight, below });
                    None
                }
            } else {
                path.pop().map(|done| done.fork.cost(&*self.recipe.estimator))
            };
            let Some(last) = path.last_mut() else {
                return Ok((cost.unwrap_or_default(), decisions));
            };
            if let Some(cost) = cost {
                last.fork.record(cost);
            }
            let child = last.fork.next_child();
            next = child
                .map(|(state, drawn)| (state, last.weight / drawn.probability, last.below.clone()));
        }
    }

    fn decide(&mut self, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let key = (self.simulator.domain.key(state), depth);
        if let Some(decision) = self.known.get(&key) {
            return Ok(decision);
        }
        let decision = self.brancher.decide(self.simulator.domain, state, depth)?;
        self.known.insert(key, decision.clone());
        Ok(decision)
    }
}
