//! The ways to get samples for a network: forest search, imitation and the tree policy gradient.

mod contract;
mod forest_search;
mod imitation;
mod policy_gradient;

pub use contract::{EpisodeSetup, Learner, RoundSchedule};
