//! The paper's tree policy.

use serde::{Deserialize, Serialize};

use super::{Choice, TreePolicy, check_range, lowest};
use crate::{Error, Rng};

/// Takes the action with the lowest `Q - Q_d U`. Costs grow exponentially towards the root, so
/// `Q_d`, the mean cost at the state's depth, puts the confidence term `U` on their scale.
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Puct {
    /// The paper's `c_PUCT`.
    exploration: f64,
}

impl Default for Puct {
    fn default() -> Self {
        Self { exploration: 0.5 }
    }
}

#[typetag::serde(name = "puct")]
impl TreePolicy for Puct {
    fn select(&mut self, choice: &Choice<'_>, _: &mut Rng) -> usize {
        let Some(first_cost) = choice.first_cost else {
            return lowest(choice.arms.iter().map(|arm| -arm.prior));
        };
        // Every arm starts with one visit at the cost that the prior's own choice found.
        let counts = (choice.visits() + choice.arms.len() as u64) as f64;
        let scale = choice.depth_cost.unwrap_or(first_cost) * self.exploration * counts.sqrt();
        lowest(choice.arms.iter().map(|arm| {
            let visits = f64::from(arm.visits);
            let count = 1.0 + visits;
            (first_cost + visits * arm.cost) / count - scale * arm.prior / (1.0 + count)
        }))
    }

    fn check(&self) -> Result<(), Error> {
        check_range("tree.exploration", self.exploration, 0.0..=1e6)
    }
}
