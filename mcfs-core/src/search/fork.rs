//! One decision of a simulation, from the step into its children to the estimate that comes back.

use super::simulator::{Simulator, Split};
use crate::{
    Action, ChildCost, Children, Domain, Error, Estimator, Followed, Sampling, StepPolicy,
};

pub(super) struct Fork<S> {
    settled: f64,
    children: Vec<Option<S>>,
    followed: Vec<Followed>,
    outcomes: Vec<ChildCost>,
}

impl<S> Fork<S> {
    /// Takes `action` at a state at `depth`, and lets `step` pick among the children.
    pub fn new<D: Domain<State = S>>(
        simulator: &mut Simulator<'_, D>,
        step: &dyn StepPolicy,
        state: &S,
        depth: u32,
        action: Action,
    ) -> Result<Self, Error> {
        simulator.check_limit()?;
        let Split { settled, open } = simulator.split(state, action)?;
        let mut sizes = vec![1.0; open.len()];
        if open.len() > 1 && step.sampling() == Sampling::Weighted {
            for (size, child) in sizes.iter_mut().zip(&open) {
                *size = simulator
                    .predict(child)?
                    .map_or_else(|| simulator.size(child, depth + 1), Ok)?;
            }
        }
        let mut followed = Vec::new();
        if !open.is_empty() {
            followed =
                step.follow(&Children { depth: depth + 1, sizes: &sizes }, &mut simulator.rng);
            check_followed(&followed, open.len())?;
        }
        // A deep path can't afford to keep the siblings that it will never go into.
        let is_followed = |index| followed.iter().any(|drawn| drawn.child == index);
        let children =
            open.into_iter().enumerate().map(|(index, child)| is_followed(index).then_some(child));
        let children = children.collect();
        Ok(Self { settled, children, outcomes: Vec::with_capacity(followed.len()), followed })
    }

    /// The next child to go into. Its cost must be recorded before another is asked for.
    pub fn next_child(&mut self) -> Option<(S, Followed)> {
        let followed = *self.followed.get(self.outcomes.len())?;
        Some((self.children[followed.child].take()?, followed))
    }

    pub fn record(&mut self, cost: f64) {
        self.outcomes.push(ChildCost::new(cost, self.followed[self.outcomes.len()].probability));
    }

    /// Whether no child was left to chance.
    pub fn is_whole(&self) -> bool {
        self.followed.len() == self.children.len()
            && self.followed.iter().all(|followed| followed.probability >= 1.0)
    }

    /// The estimated cost of the whole tree of the state that was split.
    pub fn cost(&self, estimator: &dyn Estimator) -> f64 {
        match self.children.len() {
            0 => self.settled,
            children => self.settled + estimator.total(children, &self.outcomes),
        }
    }
}

/// Checks a step policy's answer for a decision with this many open `children`.
pub(crate) fn check_followed(followed: &[Followed], children: usize) -> Result<(), Error> {
    for (index, &Followed { child, probability }) in followed.iter().enumerate() {
        let fault = if child >= children {
            format!("of only {children}")
        } else if followed[..index].iter().any(|earlier| earlier.child == child) {
            "twice".to_owned()
        } else if probability > 0.0 && probability <= 1.0 {
            continue;
        } else {
            format!("with probability {probability}")
        };
        return Err(Error::Invalid(format!("the step policy followed child {child} {fault}")));
    }
    Ok(())
}
