//! The paper's rollout policy: the value network, as far as it has proved right.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{RolloutPolicy, Subproblem, check_range};
use crate::{Error, Rng};

/// Calls the subsolver with probability `error / threshold`, and measures the error when it does.
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Gated {
    /// The mean of `|ln(true / predicted)|` from which the network is not used at all.
    threshold: f64,
    /// The least share of subsolver calls, which keeps the error current.
    floor: f64,
    /// Without the gate the share is `floor`, whatever the error.
    gate: bool,
    #[serde(skip)]
    record: Record,
}

#[derive(Debug, Default, Serialize)]
struct Record {
    trusted: u64,
    compared: u64,
    summed_error: f64,
}

impl Default for Gated {
    fn default() -> Self {
        Self { threshold: 0.5, floor: 0.05, gate: true, record: Record::default() }
    }
}

impl Gated {
    fn subsolver_share(&self) -> f64 {
        // One imagined comparison at the threshold makes the network start as unreliable.
        let error = (self.threshold + self.record.summed_error) / (1 + self.record.compared) as f64;
        if self.gate { (error / self.threshold).max(self.floor) } else { self.floor }
    }
}

#[typetag::serde(name = "gated")]
impl RolloutPolicy for Gated {
    fn cost(&mut self, state: &mut dyn Subproblem, rng: &mut Rng) -> Result<f64, Error> {
        if let Some(cost) = state.known() {
            return Ok(cost);
        }
        let Some(predicted) = state.predict()? else {
            return state.solve();
        };
        if rng.random::<f64>() >= self.subsolver_share() {
            self.record.trusted += 1;
            return Ok(predicted);
        }
        let cost = state.solve()?;
        if cost > 0.0 {
            self.record.compared += 1;
            self.record.summed_error += (cost / predicted).ln().abs();
        }
        Ok(cost)
    }

    fn check(&self) -> Result<(), Error> {
        check_range("rollout.threshold", self.threshold, 1e-6..=1e6)?;
        check_range("rollout.floor", self.floor, 0.0..=1.0)
    }

    fn statistics(&self) -> Option<&dyn erased_serde::Serialize> {
        Some(&self.record)
    }
}
