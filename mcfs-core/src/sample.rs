use serde::{Deserialize, Serialize};

use crate::Observation;

/// What self-play learned about one state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// The state.
    pub observation: Observation,
    /// The number of decisions above it.
    pub depth: u32,
    /// The actions that the search tried. Empty in a sample for the value head alone.
    pub trials: Vec<Trial>,
    /// The value head's target: the base-2 logarithm of the cost of the state's tree.
    pub log2_cost: Option<f32>,
}

impl Sample {
    /// A sample with these fields.
    pub fn new(
        observation: Observation,
        depth: u32,
        trials: Vec<Trial>,
        log2_cost: Option<f32>,
    ) -> Self {
        Self { observation, depth, trials, log2_cost }
    }
}

/// What the search found for one action.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// The action's column in the observation.
    pub column: u32,
    /// How many simulations took it: at least one.
    pub visits: u32,
    /// Their mean estimate of the cost of the state's tree.
    pub cost: f32,
}

impl Trial {
    /// A trial with these fields.
    pub fn new(column: u32, visits: u32, cost: f32) -> Self {
        Self { column, visits, cost }
    }
}
