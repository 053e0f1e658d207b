//! The way in, and the order of the stages.

pub mod builder;
pub mod finals;
pub mod open;
pub mod rounds;
