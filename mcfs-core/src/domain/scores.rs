//! What one call of a network leaves for the subtree below it.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::contract::{Domain, default_action};
use super::solution::Action;

/// The logits by which the subsolver's choice leads the other actions.
const LEAD: f32 = 2.0;

/// A bonus for each action, from a network's logits at one state. Further down, the action with the highest bonus is
/// taken with no call, though the subsolver's choice there has a lead. Clones share the bonuses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Scores(Arc<Bonuses>);

#[derive(Debug, PartialEq)]
struct Bonuses {
    of: FxHashMap<Action, f32>,
    /// Stands in for an action that the network wasn't shown.
    mean: f32,
    last_depth: u32,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    bonuses: Vec<(Action, f32)>,
    last_depth: u32,
}

impl Scores {
    /// Scores that serve down to the decisions at `last_depth`.
    pub(crate) fn new(mut bonuses: Vec<(Action, f32)>, last_depth: u32) -> Self {
        // In one order, so that the mean is the same after a checkpoint.
        bonuses.sort_unstable_by_key(|&(action, _)| action);
        let mean = bonuses.iter().map(|&(_, bonus)| bonus / bonuses.len() as f32).sum();
        Self(Arc::new(Bonuses { of: bonuses.into_iter().collect(), mean, last_depth }))
    }

    pub(super) fn serve(&self, depth: u32) -> bool {
        depth <= self.0.last_depth
    }

    /// The action at a state that is no leaf.
    pub fn choose<D: Domain>(&self, domain: &D, state: &D::State) -> Action {
        let (choice, Bonuses { of, mean, .. }) = (default_action(domain, state), &*self.0);
        let mut best = (f32::NEG_INFINITY, choice);
        for action in domain.actions(state) {
            let score = quick_hint(action, choice) + of.get(&action).unwrap_or(mean);
            if score > best.0 {
                best = (score, action);
            }
        }
        best.1
    }
}

/// What the subsolver thinks of `action` where it takes `choice`. The real hints would need an observation, which
/// costs about as much as a call.
pub(crate) fn quick_hint(action: Action, choice: Action) -> f32 {
    if action == choice { 0.0 } else { -LEAD }
}

impl From<Stored> for Scores {
    fn from(Stored { bonuses, last_depth }: Stored) -> Self {
        Self::new(bonuses, last_depth)
    }
}

impl From<Scores> for Stored {
    fn from(Scores(own): Scores) -> Self {
        let mut bonuses: Vec<_> = own.of.iter().map(|(&action, &bonus)| (action, bonus)).collect();
        bonuses.sort_unstable_by_key(|&(action, _)| action);
        Self { bonuses, last_depth: own.last_depth }
    }
}
