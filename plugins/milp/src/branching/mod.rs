//! The rules that choose a fractional column, and what a network sees of a node.

mod observation;
mod rows;
mod rules;
mod score;
mod stiffness;

pub(crate) use observation::{SCHEMA, observe};
pub(crate) use rules::{most_fractional, pseudocost, strong_branching};
pub(crate) use score::{KNOBS, Score};
