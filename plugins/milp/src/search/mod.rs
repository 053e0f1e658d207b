//! The search for an optimum that nobody knows yet.
//!
//! The core's scheduler takes the open nodes best first, and all threads prune by one incumbent.

mod forecast;
mod handover;
mod heuristics;
mod optimum;
mod race;
mod rival;
mod standing;
mod worker;

pub(crate) use handover::hand_over;
pub(crate) use optimum::best_objective;
pub(crate) use race::{Race, Raced, Setup, Stored, Trust};
pub use standing::{Standing, gap};
pub(crate) use worker::{Branching, Search};
