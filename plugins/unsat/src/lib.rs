//! A SAT solver as an MCFS domain: look-ahead, CDCL, and cube and conquer, with DRAT proofs.
//!
//! [`Solver`] answers formulas. [`Unsat`] is the same search as a tree MDP, for training and
//! comparing policies: both make the same deductions at every node, and count the same nodes.

mod checkpoint;
mod compact;
mod conquer;
mod cubes;
mod domain;
mod drawing;
mod external;
mod families;
mod farm;
mod forecast;
mod knobs;
mod large;
mod local_search;
mod method;
mod options;
mod plan;
mod predict;
mod presets;
mod progress;
mod proof;
mod scorer;
mod search;
mod session;
mod sliced;
mod solver;
mod state;
mod tables;
mod trace;
mod walk;

pub use cubes::{Cubes, write_cubes, write_split};
pub use domain::Unsat;
pub use drawing::draw_tree;
pub use external::External;
pub use farm::{Farm, Pending, run_task};
pub use forecast::Forecast;
pub use method::Method;
pub use progress::Progress;
pub use proof::ProofFormat;
pub use solver::{Answer, Report, Solver};
pub use state::State;
