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
mod look;
mod node;
mod probe;
mod reduce;
mod score;
mod survey;
mod weights;

pub(crate) use node::Node;
pub(crate) use survey::SCHEMA;

/// A literal in a node's own numbering: twice the variable, plus one if negative.
pub(crate) type Local = u16;

/// A table that any [`Local`] indexes without a bounds check. Only the used part is ever touched.
type Table<T> = [T; 1 << 16];

#[expect(clippy::unnecessary_box_returns, reason = "a table is too large for the stack")]
fn new_table<T: Clone + Default>() -> Box<Table<T>> {
    let table = vec![T::default(); 1 << 16].into_boxed_slice().try_into();
    table.unwrap_or_else(|_| unreachable!("the length is that of a table"))
}

/// The most variables of a node.
pub(crate) const MAX_VARIABLES: usize = 4096;
/// The most literals of a node.
pub(crate) const MAX_LITERALS: usize = 200_000;

/// Whether a formula of this size suits the engine. A path holds a copy of the formula at each
/// level, so the product bounds its memory.
pub(crate) fn fits(variables: usize, literals: usize) -> bool {
    variables <= MAX_VARIABLES && literals <= MAX_LITERALS && variables * literals <= 1 << 28
}
