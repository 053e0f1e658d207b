//! Branch and bound as a tree MDP.

mod method;
mod milp;
mod state;

pub use method::Method;
pub use milp::Milp;
pub use state::State;
