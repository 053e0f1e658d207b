//! The nodes of branch and bound, which the domain and the solver share.

mod node;
mod problem;
mod propagation;
mod relaxation;
mod root;
mod subproblem;

pub(crate) use node::{Node, NodeStatus, Restriction};
pub(crate) use problem::Problem;
pub(crate) use relaxation::linear_programs;
pub(crate) use root::Tree;
pub(crate) use subproblem::Column;
