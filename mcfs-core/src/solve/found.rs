//! What the framework's own walk finds, for each goal.

use serde::{Deserialize, Serialize};

use super::job::Finding;
use crate::domain::Step;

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
