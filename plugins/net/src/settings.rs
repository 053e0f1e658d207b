//! The tables of a config that describe the network and its fitting.

use mcfs_core::{Observation, Work};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The size of a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Architecture {
    /// The number of channels, from 4 to 512. The CPU computes them 16 at a time.
    pub width: usize,
    /// The number of exchangeable layers, from 0 to 16.
    /// With 0, a column sees its own rows but not its neighbours in them.
    pub layers: usize,
}

impl Default for Architecture {
    fn default() -> Self {
        Self::new(16, 3)
    }
}

impl Architecture {
    pub(crate) const MAX_WIDTH: usize = 512;

    /// An architecture with these fields.
    pub const fn new(width: usize, layers: usize) -> Self {
        Self { width, layers }
    }

    /// About the time of one call. Passing messages grows with the width, and a node's own layer with its square.
    pub(crate) fn work(self, observation: &Observation) -> Work {
        /// In microseconds, at the default size.
        const AN_ENTRY: f64 = 0.1;
        const A_NODE: f64 = 0.05;
        let usual = Self::default();
        let wider = self.width.next_multiple_of(16) as f64 / usual.width as f64;
        let deeper = (self.layers + 1) as f64 / (usual.layers + 1) as f64;
        let nodes = (observation.columns() + observation.rows()) as f64;
        let entries = observation.entries().len() as f64;
        Work::micros(deeper * wider * (AN_ENTRY * entries + A_NODE * nodes * (wider - 1.0)))
    }

    /// Checks each field against its range.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming the first field that is out of range.
    pub fn check(&self) -> Result<(), Error> {
        require((4..=Self::MAX_WIDTH).contains(&self.width), "width", "from 4 to 512")?;
        require(self.layers <= 16, "layers", "at most 16")
    }
}

/// How the policy head learns from a sample's trials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PolicyLoss {
    /// The paper's: cross-entropy to the normalized visit counts.
    Visits,
    /// The squared error of the logits, read as relative costs.
    Regression,
    /// The policy's expected relative cost, less its entropy. It is linear in the measured costs,
    /// so their noise averages out.
    ExpectedCost,
    /// REINFORCE on each sample's [draw](mcfs_core::Draw), with an entropy bonus. It is clipped as in PPO, so that
    /// a fit may pass over its samples several times.
    PolicyGradient,
}

/// How the auxiliary Q head learns from a sample's trials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum QLoss {
    /// The paper's: cross-entropy to the normalized costs.
    CrossEntropy,
    /// The squared error of the relative costs.
    Regression,
}

/// A config's `[fit]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FitSettings {
    /// How many times one fit passes over its samples. It may be a fraction.
    pub epochs: f64,
    /// How many samples make one step.
    pub batch_size: usize,
    /// Adam's step size at the start of a fit. It falls linearly to zero.
    pub learning_rate: f64,
    /// The share of each weight that a step removes, as a multiple of the step size.
    pub weight_decay: f64,
    /// The policy head's loss.
    pub policy_loss: PolicyLoss,
    /// The Q head's loss.
    pub q_loss: QLoss,
    /// The weight of the Q head's loss beside the policy's. 0 turns the head off.
    pub q_weight: f64,
    /// The weight of the [later trials](mcfs_core::Sample::later), which teach a call's scores to serve the
    /// subtree below it. 0 leaves them out.
    pub reuse_weight: f64,
    /// The difference in relative cost that one unit of logit stands for.
    pub temperature: f64,
}

impl Default for FitSettings {
    fn default() -> Self {
        Self {
            epochs: 4.0,
            batch_size: 32,
            learning_rate: 0.003,
            weight_decay: 0.01,
            policy_loss: PolicyLoss::ExpectedCost,
            q_loss: QLoss::Regression,
            q_weight: 1.0,
            reuse_weight: 0.0,
            temperature: 0.02,
        }
    }
}

impl FitSettings {
    /// Checks each field against its range.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming the first field that is out of range.
    pub fn check(&self) -> Result<(), Error> {
        for (name, value) in [
            ("epochs", self.epochs),
            ("batch_size", self.batch_size as f64),
            ("learning_rate", self.learning_rate),
            ("temperature", self.temperature),
        ] {
            require(value.is_finite() && value > 0.0, name, "a number above 0")?;
        }
        for (name, value) in [
            ("weight_decay", self.weight_decay),
            ("q_weight", self.q_weight),
            ("reuse_weight", self.reuse_weight),
        ] {
            require(value.is_finite() && value >= 0.0, name, "a number of 0 or more")?;
        }
        Ok(())
    }
}

pub(crate) fn require(holds: bool, name: &str, range: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(format!("`{name}` must be {range}"))) }
}
