//! Refuting a formula as a [`Domain`](mcfs_core::Domain), with its families and its config keys.

mod families;
mod options;
mod unsat;

pub(crate) use families::FAMILIES;
pub(crate) use options::Learning;
pub use unsat::Unsat;
pub(crate) use unsat::work_of_nodes;
