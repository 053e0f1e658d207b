//! The search for an optimum that nobody knows yet.
//!
//! The core's scheduler takes the open nodes best first, and all threads prune by one incumbent.

mod heuristics;
mod incumbent;
mod interleaving;
mod optimum;
mod pace;
mod polish;
mod rival;
mod worker;

pub(crate) use incumbent::Incumbent;
pub(crate) use interleaving::{Interleaved, Interleaving, MethodChoice, Setup, Stored};
pub(crate) use optimum::search_briefly;
pub(crate) use polish::without_slack;
pub(crate) use rival::{Rival, TurnEnd};
pub(crate) use worker::{Branching, Search, SearchFrontier, unsearched};
