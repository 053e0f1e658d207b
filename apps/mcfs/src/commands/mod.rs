//! One module for each command that every domain has.

pub mod collect;
pub mod compare;
pub mod estimate;
pub mod experiment;
pub mod generate;
pub mod solve;
pub mod train;

mod compare_ending;
