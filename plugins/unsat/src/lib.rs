//! A look-ahead SAT solver as an MCFS domain, with DRAT proofs and cubes.
//!
//! [`Solver`] answers formulas. [`Unsat`] is the same search as a tree MDP, for training and
//! comparing policies: both make the same deductions at every node, and count the same nodes.

mod compact;
mod cubes;
mod domain;
mod drawing;
mod external;
mod families;
mod knobs;
mod large;
mod options;
mod plan;
mod presets;
mod sliced;
mod tables;
mod walk;

mod progress;
mod proof;
mod scorer;
mod search;

mod solver;
mod state;
mod trace;

pub use cubes::{Cubes, write_cubes};
pub use domain::Unsat;
pub use drawing::draw_tree;
pub use external::External;
pub use progress::Progress;
pub use solver::{Answer, Report, Solver};
pub use state::State;
