//! What one call of a network leaves for the subtree below it.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::contract::{Domain, default_action};
use super::solution::Action;

/// Where a domain has no quick [hints](crate::Observer::hints), the subsolver's choice leads the others by this.
const LEAD: f32 = 2.0;

/// A bonus for each action: the network's logit, less the action's hint at the state of the call. Further down, the
/// action with the highest sum of its bonus and its hint there is taken, with no call. Clones share the bonuses.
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
        let (actions, Bonuses { of, mean, .. }) = (domain.actions(state), &*self.0);
        let mut best = (f32::NEG_INFINITY, actions.first().copied().unwrap_or_default());
        for (&action, hint) in actions.iter().zip(hints(domain, state, &actions)) {
            let score = hint + of.get(&action).unwrap_or(mean);
            if score > best.0 {
                best = (score, action);
            }
        }
        best.1
    }
}

/// What the subsolver thinks of each of a state's `actions`, without a network's observation.
pub(crate) fn hints<D: Domain>(domain: &D, state: &D::State, actions: &[Action]) -> Vec<f32> {
    let own = domain.observer().and_then(|observer| observer.hints(state));
    own.filter(|hints| hints.len() >= actions.len()).unwrap_or_else(|| {
        let choice = default_action(domain, state);
        actions.iter().map(|&action| if action == choice { 0.0 } else { -LEAD }).collect()
    })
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
