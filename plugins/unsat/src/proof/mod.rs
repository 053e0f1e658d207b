//! DRAT proofs, streamed from any number of threads.
//!
//! Every step is a clause that unit propagation confirms, guarded by the negated decisions above
//! its node. So the steps of different threads may interleave in any order, as long as each comes
//! after those that it rests on.

mod format;
mod outlet;
mod pen;
mod tree;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use format::ProofFormat;
pub(crate) use outlet::Outlet;
pub(crate) use pen::Pen;
pub(crate) use tree::{Guard, Proof};

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
