//! Whole formulas: a solve, its forecast, its cubes and its drawing.
//!
//! [`Solver`] collects a [`Request`](request::Request), and a `session` carries it out.

mod builder;
mod cube_file;
mod features;
mod forecast;
mod portfolio;
mod report;
mod request;
mod retuning;
mod session;
mod sieve;
mod stored;
mod top;

use mcfs_core::{Brancher, Error, Limit, Step};

pub use builder::Solver;
pub use cube_file::{Cubes, search_split, write_cubes, write_split};
pub use forecast::Forecast;
pub use report::{Answer, Report};
pub use sieve::{Sieved, sieve_cubes};
pub use stored::{fingerprint, run_task};

use crate::domain::Unsat;
use crate::engines::State;
use crate::engines::state::decision;

/// The top four levels of the tree that `brancher` builds, in Graphviz's DOT language. A node shows
/// the cost of its subtree, and is blue where the brancher decided. An edge shows a DIMACS literal.
///
/// Measuring the subtrees searches the whole tree, on rayon's threads.
///
/// # Errors
/// As [`mcfs_core::measure`], so [`Error::Solution`] if `root` is satisfiable.
pub fn draw_tree(
    unsat: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    root: &State,
    limit: &Limit,
) -> Result<String, Error> {
    let label =
        |step: Step| (decision(step).to_string(), if step.child == 0 { "t" } else { "f" }.into());
    mcfs_core::solve::draw_tree(unsat, brancher, root, label, limit)
}
