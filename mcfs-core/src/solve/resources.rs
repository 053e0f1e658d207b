//! What a solve may use: threads, time, a folder, a cluster and its outputs.

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use super::lock;
use super::progress::Progress;
use super::start::Start;
use crate::error::Error;
use crate::limit::Limit;
use crate::monitor::{Monitor, Silent};
use crate::work::Work;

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

/// Where a solve writes a proof, a list of solutions or the like.
pub trait Output: Write + Send {
    /// Says that it is complete. A file takes its place only now.
    ///
    /// # Errors
    /// If it can't be written.
    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }

    /// The name that the user gave it.
    fn path(&self) -> Option<&Path> {
        None
    }

    /// The file that it would replace, unless that is empty.
    fn replaces(&self) -> Option<&Path> {
        None
    }

    /// Writes `contents` and finishes.
    ///
    /// # Errors
    /// If it can't be written.
    fn put(&mut self, contents: &[u8]) -> Result<(), Error> {
        self.write_all(contents).and_then(|()| self.finish()).map_err(Error::plugin)
    }
}

impl Output for Vec<u8> {}
impl Output for std::fs::File {}
impl Output for io::Stdout {}

/// The threads, the limit, the checkpoint, the cluster and the outputs of one solve, in any domain.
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
    /// A solver with [methods](super::OwnSolver::methods) also gives up after about this much counted work.
    pub most_work: Work,
    /// An optimization may end once its [gap](super::Report::gap) is no wider.
    pub gap: f64,
    /// A solution that an optimization begins with.
    pub start: Option<&'a Start>,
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
    /// In such a process, the one task of the checkpoint that it does.
    pub task: Option<u32>,
    outputs: Vec<(&'static str, &'a Mutex<dyn Output>)>,
}

impl Default for Resources<'_> {
    fn default() -> Self {
        Self {
            threads: 1,
            limit: Limit::default(),
            gap: 0.0,
            start: None,
            progress: None,
            monitor: &Silent,
            checkpoint: None,
            attachments: &[],
            runner: None,
            most_work: Work::UNLIMITED,
            task: None,
            outputs: Vec::new(),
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

    /// Lets an optimization end once its [gap](super::Report::gap) is at most this fraction, from 0 to below 1.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// Has an optimization begin with this solution.
    pub fn start(self, start: &'a Start) -> Self {
        Self { start: Some(start), ..self }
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

    /// Does only this task of the search in the [checkpoint](Self::checkpoint()).
    pub fn task(self, index: u32) -> Self {
        Self { task: Some(index), ..self }
    }

    /// Asks for the output called `name`: `solutions` for a list, or one of the domain's own, such as `proof`.
    pub fn output(mut self, name: &'static str, output: &'a Mutex<dyn Output>) -> Self {
        self.outputs.push((name, output));
        self
    }

    /// Whether that output is asked for.
    pub fn has_output(&self, name: &str) -> bool {
        self.outputs.iter().any(|(own, _)| *own == name)
    }

    /// That output, for this thread to write.
    pub fn output_named(&self, name: &str) -> Option<MutexGuard<'a, dyn Output + 'static>> {
        self.outputs.iter().find(|(own, _)| *own == name).map(|(_, output)| lock(output))
    }

    /// Runs `solve` on a rayon pool of these threads.
    ///
    /// # Errors
    /// That of `solve`, if the threads can't be started, and for a runner with no checkpoint.
    pub fn install<T: Send>(
        &self,
        solve: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        if (self.runner.is_some() || self.task.is_some()) && self.checkpoint.is_none() {
            return Err(Error::Invalid("a task runner needs a checkpoint".into()));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.max(1));
        let pool = pool.stack_size(STACK_BYTES).build();
        pool.map_err(|error| Error::plugin(format!("no thread: {error}")))?.install(solve)
    }
}
