//! Stepping: how deep a simulation goes, and into which children.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

use super::check_range;
use crate::random::draw_index;
use crate::{Error, Rng, SearchSettings};

/// Decides how much of the tree a simulation sees. A config names it in `[step]`.
#[typetag::serde(tag = "type")]
pub trait StepPolicy: Debug + Send + Sync {
    /// How many more decisions a simulation makes from a state at `depth`, in a search whose root
    /// is at `root_depth`. At 0 the rollout policy takes over, and `None` is no bound.
    fn decisions_left(&self, depth: u32, root_depth: u32) -> Option<u32>;

    /// The children to go into, none of them twice.
    fn follow(&self, children: &Children<'_>, rng: &mut Rng) -> Vec<Followed>;

    /// How [`follow`](Self::follow) draws, which decides the estimators that fit.
    fn sampling(&self) -> Sampling;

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

impl Default for Box<dyn StepPolicy> {
    fn default() -> Self {
        Box::new(FullStep { depth: None, horizon: Some(1) })
    }
}

/// How a [`StepPolicy`] draws children.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// It follows them all.
    All,
    /// It follows a fixed number of them, and all are equally likely.
    Uniform,
    /// Each has its own probability. Only then does the search work out [`Children::sizes`].
    Weighted,
}

/// The children of a decision that are not leaves. Leaves are always counted exactly.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Children<'a> {
    /// The number of decisions above them.
    pub depth: u32,
    /// For each of them, and there is at least one, a positive guess at the cost of its tree.
    /// All are 1 unless the sampling is [`Sampling::Weighted`].
    pub sizes: &'a [f64],
}

/// A child that a simulation goes into.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Followed {
    /// Its index in [`Children::sizes`].
    pub child: usize,
    /// The probability that it had of being followed.
    pub probability: f64,
}

impl Followed {
    /// A followed child with these fields.
    pub fn new(child: usize, probability: f64) -> Self {
        Self { child, probability }
    }
}

/// Follows every child.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct FullStep {
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    horizon: Option<u32>,
}

#[typetag::serde(name = "full")]
impl StepPolicy for FullStep {
    fn decisions_left(&self, depth: u32, root_depth: u32) -> Option<u32> {
        nearer_bound(self.depth, self.horizon, root_depth).map(|end| end.saturating_sub(depth))
    }

    fn follow(&self, children: &Children<'_>, _: &mut Rng) -> Vec<Followed> {
        (0..children.sizes.len()).map(|child| Followed::new(child, 1.0)).collect()
    }

    fn sampling(&self) -> Sampling {
        Sampling::All
    }

    fn check(&self) -> Result<(), Error> {
        check_bounds(self.depth, self.horizon)
    }

    fn warnings(&self, _: &SearchSettings) -> Vec<String> {
        if self.depth.is_some() || self.horizon.is_some() {
            return Vec::new();
        }
        let warning = "the step policy `full` has neither `step.horizon` nor `step.depth`, so every \
                       simulation builds the whole tree: a config with no `[step]` has `horizon = 1`";
        vec![warning.into()]
    }
}

/// Follows one child, so that a simulation is a single path.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct KnuthStep {
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    horizon: Option<u32>,
    /// Draws the child in proportion to its size.
    weighted: bool,
}

#[typetag::serde(name = "knuth")]
impl StepPolicy for KnuthStep {
    fn decisions_left(&self, depth: u32, root_depth: u32) -> Option<u32> {
        nearer_bound(self.depth, self.horizon, root_depth).map(|end| end.saturating_sub(depth))
    }

    fn follow(&self, children: &Children<'_>, rng: &mut Rng) -> Vec<Followed> {
        let child = draw_index(children.sizes, rng);
        vec![Followed::new(child, children.sizes[child] / children.sizes.iter().sum::<f64>())]
    }

    fn sampling(&self) -> Sampling {
        if self.weighted { Sampling::Weighted } else { Sampling::Uniform }
    }

    fn check(&self) -> Result<(), Error> {
        check_bounds(self.depth, self.horizon)
    }
}

/// The depth at which decisions end: `depth` counts from the instance's root, `horizon` from the
/// search's.
fn nearer_bound(depth: Option<u32>, horizon: Option<u32>, root_depth: u32) -> Option<u32> {
    depth.into_iter().chain(horizon.map(|horizon| root_depth.saturating_add(horizon))).min()
}

fn check_bounds(depth: Option<u32>, horizon: Option<u32>) -> Result<(), Error> {
    check_range("step.depth", depth.unwrap_or(1), 1..=1_000_000)?;
    check_range("step.horizon", horizon.unwrap_or(1), 1..=1_000_000)
}
