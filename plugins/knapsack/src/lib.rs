//! Branch and bound for the 0/1 knapsack problem: proves that no packing beats a claimed value.
//!
//! ```
//! use mcfs_core::{Limit, Ruled, measure};
//! use mcfs_knapsack::{Item, Knapsack, State};
//!
//! let items = [Item::new(3, 5), Item::new(4, 6), Item::new(5, 7)];
//! let root = State::new(&items, 6, 7)?;
//! let proof = measure(&Knapsack, &Ruled::subsolver(0), &root, 0, &Limit::default())?;
//! assert_eq!(proof.cost, 5.0);
//! # Ok::<(), mcfs_core::Error>(())
//! ```

mod instances;
mod observer;
mod state;

use mcfs_core::{Action, Domain, Generator, Observer, Reader, Rng, Rule, Subsolver, derive_seed};

pub use state::{Item, State};

/// The domain. An action names an item: one child takes it, and the other leaves it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Knapsack;

impl Domain for Knapsack {
    type State = State;

    fn name(&self) -> &'static str {
        "knapsack"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.is_refuted() || state.beats_claim()
    }

    fn is_solution(&self, state: &State) -> bool {
        state.beats_claim()
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.free_items().map(|(action, _)| action).collect()
    }

    fn children(&self, state: &State, item: Action, _: &mut Rng) -> Vec<State> {
        vec![state.take(item), state.leave(item)]
    }

    fn key(&self, state: &State) -> u64 {
        [state.free, state.room, state.needed as u64].into_iter().fold(0, derive_seed)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        vec![Rule::new("heaviest", |state| {
            state.free_items().max_by_key(|(_, item)| item.weight).map_or(0, |(action, _)| action)
        })]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(self)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(self)
    }
}

/// The textbook rule: branch on the item that the relaxation takes only in part.
impl Subsolver<State> for Knapsack {
    fn name(&self) -> &'static str {
        "fractional"
    }

    fn choose(&self, state: &State) -> Action {
        state.relaxation.split.map_or(0, |(item, _)| item)
    }
}

/// Compiles and runs the code in the guides.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/new-domain.md")]
#[doc = include_str!("../../../docs/new-policy.md")]
struct Guides;
