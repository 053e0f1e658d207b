//! The fast engine, for formulas of up to some thousand variables.
//!
//! Every node owns its reduced formula, with the variables renumbered. Nothing is undone on
//! backtracking and nothing is shared, so a subtree can't depend on its siblings, any thread can
//! take any node, and all loops run over short, dense arrays.

mod chains;
mod clauses;
mod effort;
mod groups;
mod lanes;
mod late;
mod look;
mod node;
mod probe;
mod reduce;
mod score;
mod step;
mod survey;
mod weights;
mod work;

pub(crate) use node::Node;
pub(crate) use survey::SCHEMA;

use crate::engines::tables::{Local, Table, new_table};

/// The most variables of a node.
pub(crate) const MAX_VARIABLES: usize = 4096;
/// The most literals of a node.
pub(crate) const MAX_LITERALS: usize = 200_000;

/// Whether a formula of this size suits the engine. A path holds a copy of the formula at each
/// level, so the product bounds its memory.
pub(crate) fn fits(variables: usize, literals: usize) -> bool {
    variables <= MAX_VARIABLES && literals <= MAX_LITERALS && variables * literals <= 1 << 28
}
