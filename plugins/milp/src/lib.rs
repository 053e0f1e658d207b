//! Mixed-integer linear programs for MCFS, on HiGHS's LP solver and presolve.
//!
//! [`read`] makes a [`Program`] of an MPS or LP file, and the framework's solver finds and proves the
//! optimum of a [`ProgramInstance`]. The domain
//! [`Milp`] is the tree of that proof, on which branching policies are trained and compared.

mod branching;
mod cliques;
mod domain;
mod form;
mod format;
mod generate;
mod highs;
mod objective;
mod program;
mod scaling;
mod search;
mod solver;
mod tree;

pub use domain::{Method, Milp, State};
pub use format::{ParseError, Parsed, parse, read, to_mps};
pub use generate::generate;
pub use program::{Program, Solution};
pub use solver::ProgramInstance;
