//! The engine for long clauses, and for formulas of mostly binary ones.
//!
//! The nodes of a subtree share one [`matrix::Matrix`], which has for each literal the set of its
//! clauses as bits. A node owns only its assignment and each clause's length, sliced into one set
//! for each binary digit, so setting a literal updates 256 clauses with a few vector instructions.
//! The matrix is copied anew once most of its clauses are satisfied.

mod block;
mod copy;
mod look;
mod matrix;
mod node;
mod propagate;
mod rank;
mod work;

pub(crate) use matrix::fits;
pub(crate) use node::Node;
