//! Finding and proving an optimum.

mod builder;
mod portfolio;
mod report;
mod scope;
mod session;

pub use builder::Solver;
pub use report::{Answer, Report};
