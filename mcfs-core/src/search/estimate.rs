//! The size of a policy's tree, without building it.

use super::fork::Fork;
use super::store::Memo;
use super::world::World;
use crate::policy::{KnuthEstimator, KnuthStep};
use crate::{
    Brancher, Cursor, Decision, Domain, Error, Limit, Recipe, check_range, default_action,
};

/// Samples share the top of the tree, so this many bytes of decisions are kept.
const DECISION_BYTES: usize = 16 << 20;

/// The estimated size of a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of the samples' estimates of its cost.
    pub mean: f64,
    /// The standard error of that mean, infinite after a single sample. It tends to be too small
    /// where a few rare paths hold most of the tree.
    pub standard_error: f64,
    /// How many samples were finished.
    pub samples: usize,
    /// The estimated number of decisions that the brancher makes, rather than the subsolver.
    pub decisions: f64,
}

/// Estimates what [`measure`](crate::measure) would find, from random paths, as Knuth did.
///
/// At the limit, whose largest cost bounds the work, the paths so far are used.
///
/// # Errors
/// [`Error::Stopped`] if no path was finished, [`Error::Solution`] at a leaf that ends the search,
/// [`Error::Invalid`] for no samples, and any error of the brancher or the subsolver.
pub fn estimate<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    root: &D::State,
    samples: usize,
    seed: u64,
    limit: &Limit,
) -> Result<Estimate, Error> {
    let (step, estimator) = (Box::<KnuthStep>::default(), Box::new(KnuthEstimator {}));
    Recipe { step, estimator, ..Recipe::default() }
        .estimate(domain, brancher, root, samples, seed, limit)
}

impl Recipe {
    /// As [`estimate`], with this recipe's estimator and its step policy's way of drawing children,
    /// all the way down to the leaves.
    ///
    /// # Errors
    /// As [`estimate`], and if the recipe is not valid.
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
        check_range("samples", samples, 1..=usize::MAX)?;
        let world = World::new(domain, None, &self.search, seed, limit);
        if let Some(mean) = world.leaf_cost(root)? {
            return Ok(Estimate { mean, samples, ..Estimate::default() });
        }
        let mut walker =
            Sampler { world, recipe: self, brancher, known: Memo::new(DECISION_BYTES) };
        let (mut costs, mut decisions) = (Vec::new(), 0.0);
        while costs.len() < samples {
            match walker.sample(root) {
                Ok(sample) => {
                    costs.push(sample.0);
                    decisions += sample.1;
                }
                Err(Error::Stopped) if !costs.is_empty() => break,
                Err(error) => return Err(error),
            }
        }
        let ((mean, standard_error), samples) = (mean_and_error(&costs), costs.len());
        Ok(Estimate { mean, standard_error, samples, decisions: decisions / samples as f64 })
    }
}

/// The mean of `values`, and its standard error.
pub(crate) fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, if count > 1.0 { (squares / (count - 1.0) / count).sqrt() } else { f64::INFINITY })
}

struct Sampler<'a, D: Domain> {
    world: World<'a, D>,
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

impl<D: Domain> Sampler<'_, D> {
    /// One estimate of the cost, and of the brancher's decisions.
    fn sample(&mut self, root: &D::State) -> Result<(f64, f64), Error> {
        let mut path: Vec<Pending<D::State>> = Vec::new();
        let mut decisions = 0.0;
        let mut next = Some((root.clone(), 1.0, Cursor::ROOT));
        loop {
            let cost = if let Some((state, weight, cursor)) = next {
                let depth = cursor.depth();
                let (decided, below) = cursor.advance(|depth| self.decide(&state, depth))?;
                if decided.is_none() && self.world.is_opaque() {
                    Some(self.world.solve(&state, depth)?)
                } else {
                    decisions += decided.map_or(0.0, |_| weight);
                    let action =
                        decided.unwrap_or_else(|| default_action(self.world.domain, &state));
                    let fork =
                        Fork::new(&mut self.world, &*self.recipe.step, &state, depth, action)?;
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
            next = child.map(|(state, drawn)| (state, last.weight / drawn.probability, last.below));
        }
    }

    fn decide(&mut self, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let key = (self.world.domain.key(state), depth);
        if let Some(decision) = self.known.get(&key) {
            return Ok(decision);
        }
        let decision = self.brancher.decide(self.world.domain, state, depth)?;
        self.known.insert(key, decision);
        Ok(decision)
    }
}
