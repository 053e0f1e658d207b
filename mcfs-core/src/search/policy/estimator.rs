//! Backup: the cost of all children, from the cost of those that a simulation followed.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

use super::Sampling;
use crate::{Error, SearchSettings};

/// Makes up for the children that a simulation left out. A config names it in `[estimator]`.
///
/// [`Recipe::estimate`](crate::Recipe::estimate) gives any estimator's mean and standard error.
#[typetag::serde(tag = "type")]
pub trait Estimator: Debug + Send + Sync {
    /// Estimates the summed cost of the trees of `children` states from those that were followed.
    fn total(&self, children: usize, followed: &[ChildCost]) -> f64;

    /// Whether the estimate is unbiased when children are drawn in this way.
    fn accepts(&self, sampling: Sampling) -> bool;

    /// Checks the settings.
    ///
    /// # Errors
    /// If one is out of range.
    fn check(&self) -> Result<(), Error> {
        Ok(())
    }

    /// What is valid but unlikely to be meant, in a search with these settings: a sentence each.
    fn warnings(&self, _search: &SearchSettings) -> Vec<String> {
        Vec::new()
    }
}

impl Default for Box<dyn Estimator> {
    fn default() -> Self {
        Box::new(KnuthEstimator {})
    }
}

/// What a simulation found in a child that it followed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChildCost {
    /// The estimated cost of the child's tree, its own node included.
    pub cost: f64,
    /// The probability that the child had of being followed.
    pub probability: f64,
}

impl ChildCost {
    /// An outcome with these fields.
    pub fn new(cost: f64, probability: f64) -> Self {
        Self { cost, probability }
    }
}

/// The plain sum.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ExactEstimator {}

#[typetag::serde(name = "exact")]
impl Estimator for ExactEstimator {
    fn total(&self, _: usize, followed: &[ChildCost]) -> f64 {
        followed.iter().map(|child| child.cost).sum()
    }

    fn accepts(&self, sampling: Sampling) -> bool {
        sampling == Sampling::All
    }
}

/// Takes the other children to be like the followed ones.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct KnuthEstimator {}

#[typetag::serde(name = "knuth")]
impl Estimator for KnuthEstimator {
    fn total(&self, children: usize, followed: &[ChildCost]) -> f64 {
        let share = children as f64 / followed.len().max(1) as f64;
        share * followed.iter().map(|child| child.cost).sum::<f64>()
    }

    fn accepts(&self, sampling: Sampling) -> bool {
        matches!(sampling, Sampling::All | Sampling::Uniform)
    }
}

/// Divides each cost by its probability.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ImportanceEstimator {}

#[typetag::serde(name = "importance")]
impl Estimator for ImportanceEstimator {
    fn total(&self, _: usize, followed: &[ChildCost]) -> f64 {
        followed.iter().map(|child| child.cost / child.probability).sum()
    }

    fn accepts(&self, _: Sampling) -> bool {
        true
    }
}
