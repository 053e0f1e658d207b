//! A SAT solver as an MCFS domain: look-ahead, CDCL, and cube and conquer, with DRAT proofs.
//!
//! The framework's solver answers a [`FormulaInstance`]. [`Unsat`] is the same search as a tree MDP, for training and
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
pub use engines::{External, Method, State};
pub use solver::FormulaInstance;
