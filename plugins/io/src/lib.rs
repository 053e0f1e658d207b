//! Other solvers as processes, for the domains and the commands that run them.

mod process;

pub use process::{Finished, run};
