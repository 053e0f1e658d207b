//! What a solve may use: threads, time, a folder and a cluster.

use std::path::Path;
use std::time::Duration;

use super::progress::Progress;
use crate::error::Error;
use crate::limit::Limit;
use crate::monitor::{Monitor, Silent};

/// Workers recurse once a level, and a thread that waits may take another job on top of that.
const STACK_BYTES: usize = 16 << 20;

/// Says which tasks are still needed.
pub type Pending<'a> = dyn Fn() -> Result<Vec<u32>, Error> + 'a;

/// Somewhere to run the tasks of a search, such as a cluster.
pub trait TaskRunner: Sync {
    /// How many tasks the search should be cut into.
    fn tasks(&self) -> u32;

    /// Has other processes run each task of the checkpoint in `folder` that is `pending`, until none
    /// is. Once a task has found a solution, none is, and those that still run should be ended.
    ///
    /// # Errors
    /// [`Error::Stopped`] at a limit, and if tasks can't be run.
    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error>;

    /// How long a task may run on while half of the others are done, before a part of it becomes
    /// further tasks. Their numbers go on from [`tasks`](Self::tasks). By default none is split again.
    fn patience(&self) -> Option<Duration> {
        None
    }
}

/// The threads, the limit, the checkpoint and the cluster of one solve, in any domain.
///
/// The default is one thread in memory, with no limit.
#[derive(Clone)]
#[must_use]
#[non_exhaustive]
pub struct Resources<'a> {
    /// How many threads search.
    pub threads: usize,
    /// When to give up. Its largest cost is in nodes.
    pub limit: Limit,
    /// Is kept up to date.
    pub progress: Option<&'a Progress>,
    /// Hears of what the user should know.
    pub monitor: &'a dyn Monitor,
    /// The folder that keeps the search.
    pub checkpoint: Option<&'a Path>,
    /// Further files of that folder, each with its name.
    pub attachments: &'a [(&'a str, Vec<u8>)],
    /// Runs the search in other processes.
    pub runner: Option<&'a dyn TaskRunner>,
}

impl Default for Resources<'_> {
    fn default() -> Self {
        Self {
            threads: 1,
            limit: Limit::default(),
            progress: None,
            monitor: &Silent,
            checkpoint: None,
            attachments: &[],
            runner: None,
        }
    }
}

impl<'a> Resources<'a> {
    /// Searches on this many threads, and at least one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Gives up soon after `limit` is reached.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: &'a Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Sends warnings to `monitor`.
    pub fn monitor(self, monitor: &'a dyn Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// Keeps the search in `folder` about every second, and goes on from what is there.
    pub fn checkpoint(self, folder: &'a Path) -> Self {
        Self { checkpoint: Some(folder), ..self }
    }

    /// Keeps these named files in the checkpoint once the search has begun there, for what the caller needs to
    /// go on with it, such as its policy.
    pub fn attachments(self, attachments: &'a [(&'a str, Vec<u8>)]) -> Self {
        Self { attachments, ..self }
    }

    /// Has `runner` run the search, which needs a [checkpoint](Self::checkpoint()) that its processes see.
    pub fn runner(self, runner: &'a dyn TaskRunner) -> Self {
        Self { runner: Some(runner), ..self }
    }

    /// Runs `solve` on a rayon pool of these threads.
    ///
    /// # Errors
    /// That of `solve`, if the threads can't be started, and for a runner with no checkpoint.
    pub fn install<T: Send>(
        &self,
        solve: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        if self.runner.is_some() && self.checkpoint.is_none() {
            return Err(Error::Invalid("a task runner needs a checkpoint".into()));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.max(1));
        let pool = pool.stack_size(STACK_BYTES).build();
        pool.map_err(|error| Error::plugin(format!("no thread: {error}")))?.install(solve)
    }
}
