//! DRAT proofs, streamed from any number of threads.
//!
//! Every step is a clause that unit propagation confirms, guarded by the negated decisions above its
//! node. A job rests on no step of another, and ends with the clause that its own decisions fail. So
//! the steps of different jobs may interleave in any order, and [`conclude`] joins them at the end.
//!
//! The one exception is CDCL alone, which begins by defining the variables of its [factoring](mcfs_cnf::Factored). No
//! job knows those variables, so these steps too are valid wherever they fall.
//!
//! Each step repeats the decisions above it, so a tree that is thousands of levels deep has a far larger proof.

mod buffer;
mod format;
mod guard;

pub(crate) use buffer::{ProofBuffer, conclude};
pub use format::ProofFormat;
pub(crate) use guard::Guard;
