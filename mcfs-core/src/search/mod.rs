//! Forest search. An [`episode`] commits to actions from the root down; before a decision it may
//! run a [`forest`] search, whose statistics live in a [`graph`]. Both reach the domain through a
//! [`world`], which counts and caches.

mod episode;
mod estimate;
mod forest;
mod fork;
mod graph;
mod prior;
mod probe;
mod store;
mod world;

pub use episode::{Episode, play, self_play};
pub use estimate::{Estimate, estimate};

pub(crate) use estimate::mean_and_error;
pub(crate) use fork::check_followed;
pub(crate) use world::World;
