//! The default learner, whose settings are the recipe's.

use serde::{Deserialize, Serialize};

use super::contract::{Learner, RoundSchedule};
use crate::{Environment, Error, SearchSettings};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ForestSearch {}

#[typetag::serde(name = "mcfs")]
impl Learner for ForestSearch {
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
        environment.forest_search()
    }

    /// Where probes follow the network, a round is one step of policy iteration. From a poor rule, many small steps
    /// get much further than a few exact ones.
    fn schedule(&self, search: &SearchSettings) -> RoundSchedule {
        if search.on_policy {
            RoundSchedule { rounds: 14, replayed: 5 }
        } else {
            RoundSchedule::STEADY
        }
    }
}

impl Default for Box<dyn Learner> {
    fn default() -> Self {
        Box::new(ForestSearch {})
    }
}
