//! The fast counter: one assignment, changed in place, with learned clauses and a cache.
//!
//! It enters a side of a branch only once that is known to have a model. Every component that is
//! waiting is then satisfiable, so what a learned clause implies in one component holds for that
//! component alone, and no cached count is ever wrong.

mod counting;
mod knobs;
mod problem;
mod split;
mod terms;
mod worker;

pub(crate) use counting::{Counted, STACK_MARGIN, STACK_PIECE, count, product};
pub(crate) use knobs::{KNOBS, Knobs};
pub(crate) use problem::{Options, Problem, probed};
pub(crate) use terms::Terms;
pub(crate) use worker::{CountWorker, Hint, root_frontier};
