//! A branching rule with a setting, as in `--policy sparsest:window=5`.

use mcfs_core::{Action, BranchingRule};
use serde::Deserialize;

use crate::State;

/// Of the last `window` candidates, takes the one with the fewest neighbours.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sparsest {
    window: usize,
}

impl Default for Sparsest {
    fn default() -> Self {
        Self { window: 2 }
    }
}

impl BranchingRule<State> for Sparsest {
    fn choose(&self, state: &State) -> Action {
        let last = state.candidates().rev().take(self.window);
        last.min_by_key(|&vertex| state.neighbours(vertex).count()).unwrap_or(state.last().0)
    }
}
