//! What the framework's own walk finds, for each goal.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::job::Finding;
use super::lock;
use super::report::{Answer, Report};
use crate::domain::{Sense, Solution, Step};

/// The first two are stored as an `Option` of a path is, which is what checkpoints of version 2 hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Found {
    #[default]
    Nothing,
    Solution(Vec<Step>),
    Best(Best),
    Count {
        count: u64,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Best {
    /// Its objective, as one to minimize.
    pub signed: f64,
    pub path: Vec<Step>,
}

impl Found {
    pub fn best(&self) -> Option<&Best> {
        if let Self::Best(best) = self { Some(best) } else { None }
    }

    pub fn count(&self) -> u64 {
        if let Self::Count { count } = self { *count } else { 0 }
    }
}

impl Finding for Found {
    fn merge(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Count { count }, Self::Count { count: more }) => *count += more,
            (Self::Best(own), Self::Best(other)) if other.signed < own.signed => *own = other,
            (Self::Nothing, other) => *self = other,
            _ => {}
        }
    }

    fn is_final(&self) -> bool {
        matches!(self, Self::Solution(_))
    }
}

/// The best solution of all threads, and the bound that is proved.
#[derive(Default)]
pub(super) struct Incumbent {
    best: Mutex<Option<(Best, Sense, Solution)>>,
    /// As one to minimize.
    bound: Mutex<Option<(f64, Sense)>>,
}

impl Incumbent {
    pub fn offer(&self, new: Best, sense: Sense, solution: Solution) {
        let mut best = lock(&self.best);
        if best.as_ref().is_none_or(|(old, ..)| new.signed < old.signed) {
            *best = Some((new, sense, solution));
        }
    }

    /// No open job holds a solution below `signed`.
    pub fn raise_bound(&self, signed: f64, sense: Sense) {
        let mut bound = lock(&self.bound);
        if signed > bound.map_or(f64::MIN, |(old, _)| old) {
            *bound = Some((signed, sense));
        }
    }

    pub fn best(&self) -> Option<Best> {
        lock(&self.best).as_ref().map(|(best, ..)| best.clone())
    }

    /// The answer if the search ended now.
    pub fn report(&self) -> Report {
        let (bound, best) = (*lock(&self.bound), lock(&self.best));
        let least = best.as_ref().map_or(f64::INFINITY, |(best, ..)| best.signed);
        let bound = bound.map(|(signed, sense)| sense.signed(signed.min(least)));
        let Some((_, sense, solution)) = &*best else {
            return Report { bound, ..Report::default() };
        };
        Report {
            answer: Answer::Feasible,
            solution: Some(solution.clone()),
            objective: Some(sense.signed(least)),
            bound,
            ..Report::default()
        }
    }
}
