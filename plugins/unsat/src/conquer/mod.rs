//! The search in pieces: cube and conquer, and any search that must be stored or shared out.
//!
//! A [`Job`] is a subtree, named by the decisions that lead to it. A [`dive`] searches it on one
//! thread for a while, and hands back what it didn't reach as new jobs. Only counts of work decide
//! that, so the pieces are the same on any number of threads, and in any order.

mod crew;
mod dive;
mod gauge;
mod ground;
mod guide;
mod job;
mod neighbours;
mod whole;

pub(crate) use crew::{conclude, pool, subtree, work_off};
pub(crate) use dive::{Dived, End, Quota, dive, split};
pub(crate) use gauge::Gauge;
pub(crate) use ground::{Base, Ground, Stop};
pub(crate) use guide::Guide;
pub(crate) use job::{Job, Ledger, Literals};
pub(crate) use whole::Whole;
