//! A run's results, for people and for scripts.

pub mod metrics;
pub mod page;
