//! The way in, and the order of the stages.

pub mod builder;
pub mod finals;
pub mod open;
mod resume;
pub mod rounds;
