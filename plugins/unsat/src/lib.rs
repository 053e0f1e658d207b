//! A SAT solver as an MCFS domain: look-ahead, CDCL, and cube and conquer, with DRAT proofs.
//!
//! [`Solver`] answers formulas. [`Unsat`] is the same search as a tree MDP, for training and
//! comparing policies: both make the same deductions at every node, and count the same nodes.
//!
//! The modules are layers, and each uses only those before it: `engines` (one node), `proof`, `search`
//! (one job), `domain`, `selection` (the choice of a method) and `solver` (a whole formula). Threads,
//! checkpoints and tasks come from [`mcfs_core::solve`].

mod domain;
mod engines;
mod proof;
mod search;
mod selection;
mod solver;

pub use domain::Unsat;
pub use engines::{External, Method, Reply, SplitVariables, State};
/// An earlier name of [`TaskRunner`](mcfs_core::solve::TaskRunner).
pub use mcfs_core::solve::TaskRunner as Farm;
pub use mcfs_core::solve::{Pending, Progress};
pub use proof::ProofFormat;
pub use solver::{
    Answer, Cubes, Forecast, Report, Sieved, Solver, draw_tree, fingerprint, run_task,
    search_split, sieve_cubes, write_cubes, write_split,
};
