//! The search for an optimum that nobody knows yet.
//!
//! The core's scheduler takes the open nodes best first, and all threads prune by one incumbent.

mod forecast;
mod heuristics;
mod optimum;
mod polish;
mod race;
mod rival;
mod standing;
mod worker;

pub(crate) use optimum::search_briefly;
pub(crate) use polish::without_slack;
pub(crate) use race::{Race, Raced, Setup, Stored, Trust};
pub(crate) use rival::{Rival, TurnEnd};
pub use standing::{Standing, gap};
pub(crate) use worker::{Branching, Search, SearchFrontier, unsearched};
