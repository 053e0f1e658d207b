//! Finding and proving an optimum.

mod builder;
mod confirmation;
mod portfolio;
mod report;
mod scope;
mod session;
mod stored;

pub use builder::Solver;
pub use report::{Answer, Report};
