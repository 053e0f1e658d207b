//! The third step of a round, and the end of a run: judging a model on held-out instances.

pub mod baseline;
pub mod network_gain;
pub mod trees;
pub mod verdict;
