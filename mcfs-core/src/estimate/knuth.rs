//! Knuth's estimate: the mean over random paths.

use rustc_hash::FxHashMap;

use super::stratified::{Strata, StratifiedSample};
use crate::domain::{Brancher, Cursor, Decision, Domain, branch, is_opaque, subsolve};
use crate::error::{Error, check_range};
use crate::limit::Limit;
use crate::random::{Rng, seeded};

/// Paths share the top of the tree, so this many of a brancher's decisions are kept.
const KEPT_DECISIONS: usize = 200_000;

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

impl Estimate {
    /// The mean of up to `samples` calls of `sample`, which gives a cost and a number of decisions.
    pub(crate) fn of(
        samples: usize,
        mut sample: impl FnMut() -> Result<(f64, f64), Error>,
    ) -> Result<Self, Error> {
        check_range("samples", samples, 1..=usize::MAX)?;
        let (mut costs, mut decisions) = (Vec::new(), 0.0);
        while costs.len() < samples {
            match sample() {
                Ok(sample) => {
                    costs.push(sample.0);
                    decisions += sample.1;
                }
                Err(Error::Stopped) if !costs.is_empty() => break,
                Err(error) => return Err(error),
            }
        }
        let ((mean, standard_error), samples) = (mean_and_error(&costs), costs.len());
        Ok(Self { mean, standard_error, samples, decisions: decisions / samples as f64 })
    }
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
    let mut paths = Paths {
        domain,
        brancher,
        limit,
        rng: seeded(seed),
        decided: FxHashMap::default(),
        solved: FxHashMap::default(),
        spent: 0.0,
    };
    let estimate = Estimate::of(samples, || paths.follow_one(root))?;
    Ok(if domain.is_leaf(root) { Estimate { standard_error: 0.0, ..estimate } } else { estimate })
}

/// Whether so many random `paths` find, on average, that `price` adds up to `least` over the subsolver's
/// tree. They depend on the state alone, and end as soon as the answer is yes.
pub fn seems_to_cost<D: Domain>(
    domain: &D,
    root: &D::State,
    price: impl Fn(&D::State) -> f64,
    least: f64,
    paths: usize,
) -> bool {
    let (total, mut sum, mut rng) = (paths as f64 * least, 0.0, seeded(domain.key(root)));
    (0..paths).any(|_| {
        sum += path_estimate(domain, root, &price, total - sum, &mut rng);
        sum >= total
    })
}

/// The sum of `price` over the subsolver's tree, as one random path estimates it. The path ends as soon
/// as that has reached `total`.
fn path_estimate<D: Domain>(
    domain: &D,
    root: &D::State,
    price: impl Fn(&D::State) -> f64,
    total: f64,
    rng: &mut Rng,
) -> f64 {
    let mut sum = price(root);
    let mut path = StratifiedSample::new(root.clone(), Strata::ByDepth, 1);
    while let Some(parent) = path.pop(rng).filter(|open| sum < total && !domain.is_leaf(&open.node))
    {
        let (_, mut children) = branch(domain, &parent.node, rng);
        sum += parent.weight * children.iter().map(&price).sum::<f64>();
        children.retain(|child| !domain.is_leaf(child));
        path.push_children(&parent, children, |_| 1.0, rng);
    }
    sum
}

/// The mean of `values`, and its standard error.
pub(crate) fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, if count > 1.0 { (squares / (count - 1.0) / count).sqrt() } else { f64::INFINITY })
}

struct Paths<'a, D: Domain> {
    domain: &'a D,
    brancher: &'a dyn Brancher<D>,
    limit: &'a Limit,
    rng: Rng,
    decided: FxHashMap<(u64, u32), Option<Decision>>,
    /// The costs that an opaque subsolver has given.
    solved: FxHashMap<u64, f64>,
    /// The nodes made so far, and the cost of what was solved.
    spent: f64,
}

impl<D: Domain> Paths<'_, D> {
    /// One estimate of the cost, and of the brancher's decisions.
    fn follow_one(&mut self, root: &D::State) -> Result<(f64, f64), Error> {
        let domain = self.domain;
        if domain.is_leaf(root) {
            return subsolve(domain, root, &mut self.rng, self.limit).map(|cost| (cost, 0.0));
        }
        let (mut cost, mut decisions) = (0.0, 0.0);
        let mut path = StratifiedSample::new((root.clone(), Cursor::ROOT), Strata::ByDepth, 1);
        while let Some(parent) = path.pop(&mut self.rng) {
            self.limit.check_cost(self.spent)?;
            let (state, cursor) = &parent.node;
            let (decided, below) = cursor
                .advance(|depth| self.decide(state, depth), |own| own.choose(domain, state))?;
            let children = match decided {
                Some(action) => {
                    decisions += parent.weight;
                    domain.children(state, action, &mut self.rng)
                }
                None if is_opaque(domain) => {
                    return Ok((cost + parent.weight * self.solve(state)?, decisions));
                }
                None => branch(domain, state, &mut self.rng).1,
            };
            self.spent += children.len() as f64;
            let (mut settled, mut open) = (domain.cost(state), Vec::new());
            for child in children {
                if !domain.is_leaf(&child) {
                    open.push((child, below.clone()));
                } else if domain.is_solution(&child) {
                    return Err(Error::Solution);
                } else {
                    settled += domain.cost(&child);
                }
            }
            cost += parent.weight * settled;
            path.push_children(&parent, open, |_| 1.0, &mut self.rng);
        }
        Ok((cost, decisions))
    }

    fn decide(&mut self, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let key = (self.domain.key(state), depth);
        if let Some(decision) = self.decided.get(&key) {
            return Ok(decision.clone());
        }
        let decision = self.brancher.decide(self.domain, state, depth)?;
        if self.decided.len() < KEPT_DECISIONS {
            self.decided.insert(key, decision.clone());
        }
        Ok(decision)
    }

    fn solve(&mut self, state: &D::State) -> Result<f64, Error> {
        let (key, chance) = (self.domain.key(state), self.rng.clone());
        if let Some(&cost) = self.solved.get(&key) {
            return Ok(cost);
        }
        let rest = self.limit.clone().with_max_cost(self.limit.max_cost() - self.spent);
        let cost = subsolve(self.domain, state, &mut self.rng, &rest)?;
        self.spent += cost;
        if self.rng == chance && self.solved.len() < KEPT_DECISIONS {
            self.solved.insert(key, cost);
        }
        Ok(cost)
    }
}
