//! Branch and bound for the 0/1 knapsack problem.
//!
//! ```
//! use mcfs_core::{Solution, solve::Solver};
//! use mcfs_knapsack::{Item, Knapsack, State};
//!
//! let items = [Item::new(3, 5), Item::new(4, 6), Item::new(5, 7)];
//! let report = Solver::new(&Knapsack).solve(&State::of(&items, 8)?)?;
//! assert_eq!((report.objective, report.solution), (Some(12.0), Some(Solution::Numbers(vec![1, 3]))));
//! # Ok::<(), mcfs_core::Error>(())
//! ```

mod instances;
mod observer;
mod state;

use mcfs_core::{
    Action, Domain, Generator, Goal, Objective, Observer, Reader, Rng, Rule, Sense, Solution,
    Subsolver, derive_seed,
};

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
        state.is_refuted() || state.free == 0
    }

    fn is_solution(&self, state: &State) -> bool {
        state.free == 0 && !state.is_refuted()
    }

    fn solution(&self, state: &State) -> Option<Solution> {
        Some(Solution::Numbers(state.packed()))
    }

    fn objective(&self) -> Option<&dyn Objective<State>> {
        Some(self)
    }

    fn goals(&self) -> &'static [Goal] {
        &[Goal::Optimize, Goal::Find, Goal::Count, Goal::List]
    }

    /// Of a claim, the question is whether anything beats it.
    fn usual_goal(&self, root: &State) -> Goal {
        if root.claim.is_some() { Goal::Find } else { Goal::Optimize }
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.free_items().map(|(action, _)| action).collect()
    }

    fn children(&self, state: &State, item: Action, _: &mut Rng) -> Vec<State> {
        vec![state.take(item), state.leave(item)]
    }

    fn key(&self, state: &State) -> u64 {
        let needed = state.claim.unwrap_or(-1) + 1 - state.value;
        [state.free, state.room, needed as u64].into_iter().fold(0, derive_seed)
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

impl Objective<State> for Knapsack {
    fn sense(&self) -> Sense {
        Sense::Maximize
    }

    fn value(&self, state: &State) -> f64 {
        state.value as f64
    }

    fn bound(&self, state: &State) -> f64 {
        state.bound() as f64
    }

    fn check(&self, root: &State, places: &[i64]) -> Option<Result<f64, String>> {
        Some(root.worth(places).map(|value| value as f64))
    }
}

/// The textbook rule: branch on the item that the relaxation takes only in part.
impl Subsolver<State> for Knapsack {
    fn name(&self) -> &'static str {
        "fractional"
    }

    fn choose(&self, state: &State) -> Action {
        state.relaxation.split.map_or(state.free.trailing_zeros(), |(item, _)| item)
    }
}

/// Compiles and runs the code in the guides.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/extend.md")]
struct Guides;
