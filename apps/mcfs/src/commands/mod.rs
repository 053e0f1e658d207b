//! One module for each command.

pub mod collect;
pub mod compare;
pub mod conquer;
pub mod count;
pub mod cube;
pub mod estimate;
pub mod generate;
pub mod solve;
pub mod train;
