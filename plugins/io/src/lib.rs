//! Other solvers as processes, for the domains and the commands that run them.

mod outside;
mod process;

pub use outside::OutsideSolver;
pub use process::{Finished, run};
