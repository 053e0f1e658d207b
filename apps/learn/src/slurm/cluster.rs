//! The trainer's executor, for the tasks of another command.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::Limit;
use mcfs_eval::Monitor;

use crate::config::tables::Slurm;
use crate::error::{Error, Result};
use crate::run::folder::Folder;
use crate::slurm::arrays::{Arrays, Batch};
use crate::slurm::queue::Queue;

/// Runs numbered tasks as Slurm job arrays, and submits again those that end unfinished. Tasks that
/// an earlier process left in the queue for the same folder are adopted.
pub struct Cluster {
    settings: Slurm,
    program: PathBuf,
    monitor: Arc<dyn Monitor>,
}

impl Cluster {
    /// A cluster whose tasks run `program`, under the keys of a config's `[slurm]` table.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a key or a value that the table doesn't take.
    pub fn new(
        program: PathBuf,
        settings: &toml::Table,
        monitor: Arc<dyn Monitor>,
    ) -> Result<Self> {
        let invalid = |error: toml::de::Error| {
            Error::invalid(format!("[slurm]: {}", error.to_string().trim().replace('\n', " ")))
        };
        let settings: Slurm = settings.clone().try_into().map_err(invalid)?;
        settings.check()?;
        Ok(Self { settings, program, monitor })
    }

    /// Runs the program with `arguments`, a task's number and `--threads N`, for each task that is
    /// `pending`, until none is. Then it cancels whatever still runs. Logs go below `folder`.
    ///
    /// # Errors
    /// [`Error::Stopped`] at `limit`, which leaves the jobs running; [`Error::Cluster`] if Slurm
    /// refuses them or they fail too often; and that of `pending`.
    pub fn run(
        &self,
        folder: &Path,
        arguments: &[OsString],
        pending: &dyn Fn() -> Result<Vec<u32>, mcfs_core::Error>,
        limit: &Limit,
    ) -> Result<()> {
        self.run_resumable(folder, arguments, pending, &|_| 0, limit)
    }

    /// As [`run`](Self::run), for tasks that go on where they were ended. `stored` gives a number
    /// that grows with a task's work, and a try that adds to it doesn't count as failed.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_resumable(
        &self,
        folder: &Path,
        arguments: &[OsString],
        pending: &dyn Fn() -> Result<Vec<u32>, mcfs_core::Error>,
        stored: &dyn Fn(u32) -> u64,
        limit: &Limit,
    ) -> Result<()> {
        let arrays = Arrays::new(folder, &self.settings, Some(&self.program), &*self.monitor)?;
        arrays.run(&Batch {
            round: 0,
            noun: "task",
            arguments: arguments.to_vec(),
            pending: &|| Ok(pending()?),
            stored,
            submitting: limit.clone(),
            waiting: limit.clone(),
        })?;
        if !pending()?.is_empty() {
            return Err(Error::Stopped);
        }
        arrays.cancel();
        Ok(())
    }

    /// How long it waits between two looks at the queue.
    pub fn poll_interval(&self) -> std::time::Duration {
        std::time::Duration::from_secs_f64(self.settings.poll_seconds)
    }

    /// Cancels the jobs of `folder`, or warns that it can't.
    pub fn cancel(&self, folder: &Path) {
        match Queue::of(&Folder::new(folder)) {
            Ok(queue) => queue.cancel(&*self.monitor),
            Err(error) => self.monitor.warn(&format!("can't cancel the jobs: {error}")),
        }
    }
}
