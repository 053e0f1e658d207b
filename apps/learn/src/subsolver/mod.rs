//! The first stage: the race of a domain's methods on whole instances, and the tuning of the winner.

pub mod options;
pub mod phase;
pub mod race;
