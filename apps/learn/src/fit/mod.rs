//! The second step of a round: fitting the network to the samples.

pub mod remote;
pub mod replay;
