//! Imitation (Gasse et al., 2019): fit an expert's action by cross-entropy.
//!
//! Their states come from trees that mix the expert with the plain rule. From the second round on, the network takes
//! the plain rule's place, so that it also learns to recover from its own mistakes.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::contract::Learner;
use crate::{ActionValue, Environment, Error, check_range};

#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Imitation {
    expert: String,
    /// The chance that the walk takes the expert's action.
    expert_share: f64,
}

impl Default for Imitation {
    fn default() -> Self {
        Self { expert: "strong".into(), expert_share: 0.5 }
    }
}

#[typetag::serde(name = "imitation")]
impl Learner for Imitation {
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
        environment.walk(&mut |environment, node| {
            let action = environment.expert_action(node)?;
            let Some(view) = environment.view(node)? else { return Ok(action) };
            let own = view.greedy_action();
            if let Some(column) = view.actions.iter().position(|&shown| shown == action) {
                environment.keep(view.sample(vec![ActionValue::new(column as u32, 1, 1.0)]));
            }
            Ok(if environment.rng().random_bool(self.expert_share) { action } else { own })
        })
    }

    fn expert(&self) -> Option<&str> {
        Some(&self.expert)
    }

    /// The expert costs the same in a tree of any size, and its samples have no costs for the Q head.
    fn preferences(&self) -> &[&str] {
        &["fit.policy_loss=visits", "fit.q_weight=0.0", "search.max_cost=1e18"]
    }

    fn check(&self) -> Result<(), Error> {
        check_range("learner.expert_share", self.expert_share, 0.0..=1.0)
    }
}
