//! Finding and proving an optimum.

mod confirmation;
mod instance;
mod rivals;
mod scope;
mod session;
mod solution_file;
mod start;
mod stored;
mod values;

pub use instance::ProgramInstance;
