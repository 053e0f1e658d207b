//! Selection: which action a simulation takes, and which one a search commits to.

use std::fmt::Debug;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::lowest;
use crate::{Action, Error, Rng, SearchSettings};

/// Chooses among a state's actions by their counts, costs and priors. A config names it in `[tree]`.
///
/// Each episode works on its own copy, made by writing the settings and reading them again. So
/// fields marked `#[serde(skip)]` hold state that starts afresh in each episode.
#[typetag::serde(tag = "type")]
pub trait TreePolicy: Debug + Send + Sync {
    /// The index of the arm that this simulation takes.
    fn select(&mut self, choice: &Choice<'_>, rng: &mut Rng) -> usize;

    /// The index of the arm to commit to after a search: by default the most visited one.
    fn commit(&mut self, choice: &Choice<'_>) -> usize {
        choice.most_visited()
    }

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

    /// Counters for [`Statistics::plugins`](crate::Statistics::plugins), as a struct of numbers.
    fn statistics(&self) -> Option<&dyn erased_serde::Serialize> {
        None
    }
}

/// What the search knows about one action of a state.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Arm {
    /// The action.
    pub action: Action,
    /// Its share of the prior. The shares of a state's arms add up to one.
    pub prior: f64,
    /// How many simulations took it.
    pub visits: u32,
    /// Their mean estimate of the cost of the state's tree, or 0 before the first.
    pub cost: f64,
    /// Whether a further simulation would only find the same cost again.
    pub is_exact: bool,
}

/// A state as a [`TreePolicy`] sees it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Choice<'a> {
    /// One arm for each legal action: at least one.
    pub arms: &'a [Arm],
    /// The cost that the first simulation through this state found.
    pub first_cost: Option<f64>,
    /// The mean cost found at this depth so far, the paper's `Q_d`.
    pub depth_cost: Option<f64>,
    /// How far the search is, if the state is its root.
    pub root: Option<RootProgress>,
}

/// How far the search at a root has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RootProgress {
    /// The simulations made: 0 at the start of each search.
    pub done: u32,
    /// The simulations that it makes in all.
    pub total: u32,
    /// The index of the arm that the subsolver would take.
    pub subsolver_arm: usize,
}

impl Choice<'_> {
    /// The visits of all arms together.
    pub fn visits(&self) -> u64 {
        self.arms.iter().map(|arm| u64::from(arm.visits)).sum()
    }

    /// The index of the arm with the most visits, and of those the cheapest.
    pub fn most_visited(&self) -> usize {
        let most = self.arms.iter().map(|arm| arm.visits).max();
        self.cheapest_of(|arm| Some(arm.visits) == most)
    }

    /// The index of the visited arm with the lowest cost.
    pub fn cheapest(&self) -> usize {
        self.cheapest_of(|arm| arm.visits > 0)
    }

    fn cheapest_of(&self, counts: impl Fn(&Arm) -> bool) -> usize {
        lowest(self.arms.iter().map(|arm| if counts(arm) { arm.cost } else { f64::INFINITY }))
    }
}

/// Takes every action equally often, on average, and commits to the cheapest.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct UniformTree {}

#[typetag::serde(name = "uniform")]
impl TreePolicy for UniformTree {
    fn select(&mut self, choice: &Choice<'_>, rng: &mut Rng) -> usize {
        rng.random_range(0..choice.arms.len())
    }

    fn commit(&mut self, choice: &Choice<'_>) -> usize {
        choice.cheapest()
    }
}
