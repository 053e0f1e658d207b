//! Finishing a whole tree: on all threads, with a checkpoint, or on a cluster.
//!
//! A [`Job`] is a subtree, named by the path to it. A [`Worker`] searches a job on one thread, and hands
//! back what it didn't reach as new jobs. The open jobs and what has been found so far are the
//! [`Frontier`], which is plain data. So the core can share it out among threads ([`Scheduler`]), store
//! it ([`Checkpoint`]) and cut it into tasks for other processes ([`TaskRunner`]).
//!
//! [`Solver`] does all that for any [`Domain`](crate::Domain). A domain that has a faster way to search
//! a subtree, a result to merge or a proof to write implements [`Worker`] itself.

mod best_first;
mod checkpoint;
mod context;
mod drawing;
mod job;
mod log;
mod opening;
mod partition;
mod progress;
mod resources;
mod scheduler;
mod solver;
mod state_file;
mod tasks;
mod walker;

pub use checkpoint::Checkpoint;
pub use context::{JobContext, Worker};
pub use drawing::{EdgeLabel, draw_tree};
pub use job::{Finding, Frontier, Job, Tally};
pub use log::Log;
pub use progress::Progress;
pub use resources::{Pending, Resources, TaskRunner};
pub use scheduler::Scheduler;
pub use solver::{Answer, Report, Solver};
pub use state_file::{Identity, Migration, Summary, fingerprint};
pub use tasks::task_folder;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic on another thread ends the whole search anyway.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
