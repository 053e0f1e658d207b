//! The default learner, whose settings are the recipe's.

use serde::{Deserialize, Serialize};

use super::contract::{Learner, Pace};
use crate::{Error, Playground, SearchSettings};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ForestSearch {}

#[typetag::serde(name = "mcfs")]
impl Learner for ForestSearch {
    fn play(&self, ground: &mut dyn Playground) -> Result<(), Error> {
        ground.forest_search()
    }

    /// Where probes follow the network, a round is one step of policy iteration. From a poor rule, many small steps
    /// get much further than a few exact ones.
    fn pace(&self, search: &SearchSettings) -> Pace {
        if search.on_policy { Pace { rounds: 14, replayed: 5 } } else { Pace::STEADY }
    }
}

impl Default for Box<dyn Learner> {
    fn default() -> Self {
        Box::new(ForestSearch {})
    }
}
