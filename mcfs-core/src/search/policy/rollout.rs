//! Simulation: what the subsolver's tree costs where the search's own decisions end.

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

use super::check_range;
use crate::{Error, Rng, SearchSettings};

/// Prices the states at which a simulation stops. A config names it in `[rollout]`.
///
/// Each episode works on its own copy, made by writing the settings and reading them again. So
/// fields marked `#[serde(skip)]` hold state that starts afresh in each episode.
#[typetag::serde(tag = "type")]
pub trait RolloutPolicy: Debug + Send + Sync {
    /// Estimates the cost of the subsolver's tree from `state`, that node included.
    ///
    /// # Errors
    /// Every error of `state` must be passed on.
    fn cost(&mut self, state: &mut dyn Subproblem, rng: &mut Rng) -> Result<f64, Error>;

    /// Whether a value function ends its rollouts, so that they are cheap and precise enough for the top of
    /// any tree. Self-play then searches there, and otherwise only in small subtrees.
    fn ends_early(&self) -> bool {
        false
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

/// The reach of a guided probe, unless a recipe has its own.
pub(crate) const USUAL_REACH: f64 = 0.7;

impl Default for Box<dyn RolloutPolicy> {
    fn default() -> Self {
        Box::new(Probe { reach: Some(USUAL_REACH), ..Probe::default() })
    }
}

/// A state that is no leaf, as a [`RolloutPolicy`] sees it. Each cost is that of the subsolver's
/// tree. Exact costs and predictions are cached for the episode.
///
/// The methods fail with [`Error::Stopped`] at the episode's limit, with [`Error::Solution`] at a
/// leaf that ends the search, and when the subsolver or the network does.
#[allow(clippy::missing_errors_doc)]
pub trait Subproblem {
    /// The exact cost, if it is cached.
    fn known(&self) -> Option<f64>;

    /// A rough cost of the search's root, which is above this state, if one was probed.
    fn root_size(&self) -> Option<f64>;

    /// The exact cost, from the subsolver.
    fn solve(&mut self) -> Result<f64, Error>;

    /// The exact cost, or `None` if the subsolver gave up on passing `cost`.
    fn solve_within(&mut self, cost: f64) -> Result<Option<f64>, Error>;

    /// An unbiased estimate, from at most `width` nodes of each level of the tree. It is Knuth's
    /// probe at width 1, and exact where the tree is narrow. An opaque subsolver solves instead.
    fn probe(&mut self, width: usize) -> Result<f64, Error>;

    /// A probe that is steered by a value function, which is fitted on the instance's own subtrees. It goes
    /// the share `reach` of the way from the search's root to the leaves, and the value function prices the
    /// rest. Below 1 that cuts the noise many times over, and gives up being unbiased.
    fn guided_probe(&mut self, width: usize, _reach: f64) -> Result<f64, Error> {
        self.probe(width)
    }

    /// The value network's prediction, or `None` if there is no network or it can't see the state.
    fn predict(&mut self) -> Result<Option<f64>, Error>;
}

/// Calls the subsolver.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Exact {}

#[typetag::serde(name = "exact")]
impl RolloutPolicy for Exact {
    fn cost(&mut self, state: &mut dyn Subproblem, _: &mut Rng) -> Result<f64, Error> {
        state.solve()
    }
}

/// Solves small trees, and samples the others.
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Probe {
    width: usize,
    exact_below: f64,
    /// With this, the probe is [guided](Subproblem::guided_probe).
    #[serde(skip_serializing_if = "Option::is_none")]
    reach: Option<f64>,
}

impl Default for Probe {
    fn default() -> Self {
        Self { width: 8, exact_below: 200.0, reach: None }
    }
}

#[typetag::serde(name = "probe")]
impl RolloutPolicy for Probe {
    fn cost(&mut self, state: &mut dyn Subproblem, _: &mut Rng) -> Result<f64, Error> {
        // The probe's own result never decides whether to solve: that would bias it.
        let may_be_small = state.root_size().is_none_or(|size| size <= 2.0 * self.exact_below);
        if self.exact_below > 0.0
            && may_be_small
            && let Some(cost) = state.solve_within(self.exact_below)?
        {
            return Ok(cost);
        }
        match self.reach {
            Some(reach) => state.guided_probe(self.width, reach),
            None => state.probe(self.width),
        }
    }

    fn ends_early(&self) -> bool {
        self.reach.is_some_and(|reach| reach < 1.0)
    }

    fn check(&self) -> Result<(), Error> {
        check_range("rollout.width", self.width, 1..=1_000_000)?;
        check_range("rollout.reach", self.reach.unwrap_or(1.0), 0.0..=1.0)?;
        check_range("rollout.exact_below", self.exact_below, 0.0..=f64::INFINITY)
    }
}

/// Asks the value network, and the subsolver only where there is none.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Value {}

#[typetag::serde(name = "value")]
impl RolloutPolicy for Value {
    fn cost(&mut self, state: &mut dyn Subproblem, _: &mut Rng) -> Result<f64, Error> {
        state.predict()?.map_or_else(|| state.solve(), Ok)
    }
}
