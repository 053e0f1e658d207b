//! The search for an optimum that nobody knows yet.
//!
//! The core's scheduler takes the open nodes best first, and all threads prune by one incumbent.

mod heuristics;
mod incumbent;
mod interleaving;
mod optimum;
mod polish;
mod rival;
mod shares;
mod worker;

pub(crate) use incumbent::Incumbent;
pub(crate) use interleaving::{Interleaved, Interleaving, Setup, Stored, keeping};
pub(crate) use optimum::search_briefly;
pub(crate) use polish::without_slack;
pub(crate) use rival::{Rival, TurnEnd};
pub(crate) use shares::MethodChoice;
pub(crate) use worker::{Branching, Search, SearchFrontier, unsearched};
