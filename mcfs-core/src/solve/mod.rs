//! Solving an instance: on all threads, with a checkpoint, or on a cluster.
//!
//! [`Solver`] is the one call for every domain and [goal](crate::Goal), and [`Report`] its answer.
//!
//! A [`Job`] is a subtree, named by the path to it. A [`Worker`] searches a job on one thread, and hands
//! back what it didn't reach as new jobs. The open jobs and what has been found so far are the
//! [`Frontier`], which is plain data. So the core can share it out among threads ([`Scheduler`]), store
//! it ([`Checkpoint`]) and cut it into tasks for other processes ([`TaskRunner`]).
//!
//! Every [`Domain`](crate::Domain) has a worker that walks its tree. One with a faster search, a proof to write
//! or options of its own implements [`OwnSolver`] and [`Instance`].

mod best_first;
mod call;
mod checkpoint;
mod claim;
mod context;
mod drawing;
mod found;
mod incumbent;
mod instance;
mod interface;
mod job;
mod log;
mod opening;
mod partition;
mod progress;
mod report;
mod resources;
mod sampling;
mod scheduler;
mod solver;
mod start;
mod state_file;
mod tasks;
mod walk;
mod walker;

pub use checkpoint::Checkpoint;
pub use claim::Claim;
pub use context::{JobContext, Order, Worker};
pub use drawing::{EdgeLabel, draw_tree};
pub use instance::{Instance, Method, OwnSolver, Root};
pub use interface::{Command, FileKind, Flag, Interface, Takes};
pub use job::{Finding, Frontier, Job, Tally};
pub use log::Log;
pub use progress::Progress;
pub use report::{Answer, Report, relative_gap};
pub use resources::{Output, Pending, Resources, TaskRunner};
pub use scheduler::Scheduler;
pub use solver::Solver;
pub use start::Start;
pub use state_file::{Identity, Migration, Summary, fingerprint};
pub use tasks::task_folder;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic on another thread ends the whole search anyway.
fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
