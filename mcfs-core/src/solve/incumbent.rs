//! The best solution of the framework's own walk, what it prunes by, and the bound that it has proved.

use std::sync::Mutex;

use super::found::Best;
use super::lock;
use super::report::{Answer, Report};
use super::start::StartValue;
use crate::domain::{Sense, Solution};

/// So that rounding leaves no gap a little above the one that was asked for.
const JUST_BELOW_ONE: f64 = 1.0 - 1e-9;

/// All threads share it. Its objectives are ones to minimize.
pub(super) struct Incumbent {
    sense: Sense,
    gap: f64,
    start: Option<StartValue>,
    best: Mutex<Option<(Best, Solution)>>,
    bound: Mutex<Option<f64>>,
}

impl Default for Incumbent {
    fn default() -> Self {
        Self::new(Sense::Minimize, 0.0, None)
    }
}

impl Incumbent {
    pub fn new(sense: Sense, gap: f64, start: Option<StartValue>) -> Self {
        Self { sense, gap, start, best: Mutex::default(), bound: Mutex::default() }
    }

    pub fn offer(&self, new: Best, solution: Solution) {
        let mut best = lock(&self.best);
        if best.as_ref().is_none_or(|(old, _)| new.signed < old.signed) {
            *best = Some((new, solution));
        }
    }

    /// The best solution that the search itself has found.
    pub fn best(&self) -> Option<Best> {
        lock(&self.best).as_ref().map(|(best, _)| best.clone())
    }

    /// Only a solution below this is still of interest.
    pub fn cutoff(&self) -> f64 {
        let by_start = match self.start {
            Some(StartValue::Checked { signed, .. }) => self.within_gap(signed),
            Some(StartValue::Claimed { below }) => below,
            None => f64::INFINITY,
        };
        match &*lock(&self.best) {
            Some((best, _)) => self.within_gap(best.signed).min(by_start),
            None => by_start,
        }
    }

    /// The bound at which a solution of this objective has the [gap](Report::gap) that is allowed.
    fn within_gap(&self, signed: f64) -> f64 {
        let ratio = 1.0 - JUST_BELOW_ONE * self.gap;
        if signed > 0.0 { signed * ratio } else { signed / ratio }
    }

    /// No open job holds a solution below `signed`. What was pruned holds none below the cutoff.
    pub fn raise_bound(&self, signed: f64) {
        self.prove(signed.min(self.cutoff()));
    }

    /// The whole tree holds no solution below `signed`.
    pub fn prove(&self, signed: f64) {
        let mut bound = lock(&self.bound);
        if signed > bound.unwrap_or(f64::MIN) && signed < f64::MAX {
            *bound = Some(signed);
        }
    }

    /// The answer if the search ended now.
    pub fn report(&self) -> Report {
        let bound = *lock(&self.bound);
        let (signed, solution) = match (&*lock(&self.best), &self.start) {
            (Some((best, solution)), _) => (best.signed, solution.clone()),
            (None, Some(StartValue::Checked { signed, numbers })) => {
                (*signed, Solution::Numbers(numbers.clone()))
            }
            (None, _) => {
                return Report {
                    bound: bound.map(|own| self.sense.signed(own)),
                    ..Report::default()
                };
            }
        };
        Report {
            answer: Answer::Feasible,
            solution: Some(solution),
            objective: Some(self.sense.signed(signed)),
            bound: bound.map(|own| self.sense.signed(own.min(signed))),
            ..Report::default()
        }
    }
}
