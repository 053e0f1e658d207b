//! The `[search]` table of a recipe.

use serde::{Deserialize, Serialize};

use crate::{Error, check_range};

/// Where an episode goes on after a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Follow {
    /// In every child, searching each state above the step policy's depth.
    All,
    /// In every child too, but only the root is searched, and the actions below are those that its search found best.
    Root,
    /// In one child, drawn by size, searching the states on the way.
    Path,
    /// As on a path, and then in every child of a small subtree. Small states are cheap to search, and are most of
    /// a tree, so this suits a network that is called far down.
    Subtree,
}

/// Which action an episode takes at a state that it has searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Commit {
    /// The tree policy's result.
    Search,
    /// The network's own, as at any other state, or the subsolver's if there is no network.
    Policy,
}

/// The `[search]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
#[expect(clippy::struct_excessive_bools, reason = "they are independent keys of a table")]
pub struct SearchSettings {
    /// The simulations of one search.
    pub simulations: u32,
    /// Where an episode goes on after a decision.
    pub follow: Follow,
    /// Which action it takes after a search.
    pub commit: Commit,
    /// The paths of one episode, unless it follows all children.
    pub paths: u32,
    /// On a path, a state is searched only if its subsolver's tree seems to cost at least this.
    pub min_cost: f64,
    /// On a path, a state is searched only if its subsolver's tree seems to cost at most this. Without it, rollouts that
    /// [end early](crate::RolloutPolicy::ends_early) search the top of any tree, and others trees of up to 1,000.
    pub max_cost: Option<f64>,
    /// Whether probes follow the network, once there is one, and not the subsolver. Each round then improves on
    /// the last, which pays where a call is cheap beside a node.
    pub on_policy: bool,
    /// Whether a state that is reached in several ways has one set of statistics.
    pub transpositions: bool,
    /// Whether the states below a search's root use its prior, rather than call the network.
    pub shared_prior: bool,
    /// Logits are divided by this to make a prior. A trained network's are too sharp to draw candidates from.
    pub prior_temperature: f64,
    /// Without a network, whether the observation's hints are the logits. If not, the prior is flat.
    pub hint_prior: bool,
    /// With no network, and for a new one: the length of its [shortlist](crate::Evaluator::shortlist).
    /// With 0 it sees every state whole, which suits a domain whose hints say little.
    pub shortlist: usize,
    /// The most samples of an episode that teach the value head alone.
    pub value_samples: usize,
    /// The most megabytes that an episode's statistics and caches take.
    pub memory_mb: f64,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            simulations: 16,
            follow: Follow::Path,
            commit: Commit::Policy,
            paths: 16,
            min_cost: 25.0,
            max_cost: None,
            on_policy: false,
            transpositions: true,
            shared_prior: true,
            prior_temperature: 2.0,
            hint_prior: true,
            shortlist: 32,
            value_samples: 16,
            memory_mb: 256.0,
        }
    }
}

impl SearchSettings {
    /// The largest tree that full rollouts can afford, unless `max_cost` says otherwise.
    pub const AFFORDABLE: f64 = 1000.0;

    pub(super) fn check(&self) -> Result<(), Error> {
        check_range("search.shortlist", self.shortlist, 0..=1_000_000)?;
        check_range("search.simulations", self.simulations, 1..=1_000_000_000)?;
        check_range("search.paths", self.paths, 1..=1_000_000)?;
        check_range("search.min_cost", self.min_cost, 0.0..=f64::INFINITY)?;
        check_range(
            "search.max_cost",
            self.max_cost.unwrap_or(f64::INFINITY),
            self.min_cost..=f64::INFINITY,
        )?;
        check_range("search.prior_temperature", self.prior_temperature, 1e-3..=1e6)?;
        check_range("search.value_samples", self.value_samples, 0..=1_000_000)?;
        check_range("search.memory_mb", self.memory_mb, 0.0..=1e7)
    }
}
