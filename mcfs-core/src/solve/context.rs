//! What a domain implements to search a job in its own way, and what it is given for that.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::job::{Finding, Frontier, Job, Tally};
use super::lock;
use super::log::Log;
use super::progress::Progress;
use crate::error::Error;
use crate::limit::Limit;
use crate::work::Work;

/// Searches jobs. One worker serves all threads.
pub trait Worker: Sync {
    /// What a job carries beside its path.
    type Hint: Clone + Send + Serialize + DeserializeOwned;
    /// What jobs find.
    type Finding: Finding;
    /// What a thread keeps from one job to the next, such as the states on the last path.
    type Memory: Default + Send;

    /// Searches `job` on this thread until it is finished, or `context` [asks for it
    /// back](JobContext::should_hand_back). Gives what it found, and what is left as new jobs.
    ///
    /// It reports its nodes to the context, and leaves the frontier's tally alone.
    ///
    /// # Errors
    /// Any error ends the search. The limit is none: the job is handed back.
    fn run(
        &self,
        job: &Job<Self::Hint>,
        memory: &mut Self::Memory,
        context: &mut JobContext<'_>,
    ) -> Result<Frontier<Self::Hint, Self::Finding>, Error>;

    /// A number that grows with the size of the job's tree. The hardest jobs are split first when a
    /// search is cut into tasks. By default those are the ones nearest to the root.
    fn difficulty(&self, job: &Job<Self::Hint>) -> f64 {
        -(job.path.len() as f64)
    }

    /// In a search that minimizes, a number that nothing in the job's tree is below. The
    /// [least](JobContext::least_bound) of them is the bound of the whole search.
    fn bound(&self, _job: &Job<Self::Hint>) -> Option<f64> {
        None
    }

    /// The order of the jobs that have a bound. Those with none are always taken depth first.
    fn order(&self) -> Order {
        Order::BestFirst
    }
}

/// Which waiting job a thread takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The one with the least bound.
    BestFirst,
    /// The last that it made.
    DepthFirst,
}

/// A job that has output is handed back once that is so large, or has waited so long.
const MOST_OUTPUT: usize = 1 << 16;
const OUTPUT_DELAY: Duration = Duration::from_millis(300);

/// Is told the work of a search so far, on the thread that has just added to it.
pub(super) type Review<'a> = dyn Fn(Work) -> Result<(), Error> + Sync + 'a;

/// What all the jobs of one search share.
pub(super) struct Shared<'a> {
    pub limit: Limit,
    pub progress: &'a Progress,
    pub log: Option<&'a Log>,
    pub review: Option<&'a Review<'a>>,
    /// What the progress held before this search.
    pub earlier: Tally,
    pub threads: usize,
    /// The jobs that wait or run.
    pub jobs: AtomicUsize,
    /// The least bound among them.
    pub least_bound: Mutex<Option<f64>>,
}

/// When a job must be handed back, whether or not a thread is idle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Due {
    Never,
    /// So that a checkpoint has its progress, or the bound rises.
    At(Instant),
    /// So that it can be cut into tasks.
    AfterOneBranching,
    /// At a count of work, and then alone: the rest is the same on any number of threads.
    After(Work),
}

/// A running job's link to the rest of the search.
pub struct JobContext<'a> {
    shared: &'a Shared<'a>,
    due: Due,
    start: Instant,
    tally: Tally,
    pub(super) output: Vec<u8>,
}

impl<'a> JobContext<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, due: Due) -> Self {
        Self { shared, due, start: Instant::now(), tally: Tally::default(), output: Vec::new() }
    }

    /// Reached once the user's limit is, or another job has ended the search.
    pub fn limit(&self) -> &'a Limit {
        &self.shared.limit
    }

    /// Where the search writes its proof, if it writes one. A job must have written all its steps
    /// when it ends.
    pub fn log(&self) -> Option<&'a Log> {
        self.shared.log
    }

    /// Bytes that reach the log only when this job is recorded as done, so that they are there exactly once,
    /// even if a kill has the job run again. A list's solutions go here.
    pub fn output(&mut self) -> &mut Vec<u8> {
        &mut self.output
    }

    /// The least [bound](Worker::bound) of the whole search's open jobs, this one included. `None` where some of
    /// them are in other tasks.
    pub fn least_bound(&self) -> Option<f64> {
        *lock(&self.shared.least_bound)
    }

    /// What this job has reported so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// Reports more nodes. It takes a lock, so cheap nodes come in batches.
    ///
    /// # Errors
    /// That of the search's [review](super::Scheduler::review).
    pub fn report(&mut self, more: Tally) -> Result<(), Error> {
        let Shared { limit, progress, review, earlier, .. } = self.shared;
        self.tally += more;
        let all = progress.advance(more);
        let reviewed = review.map_or(Ok(()), |review| review(all.work() - earlier.work()));
        let nodes = all.nodes.saturating_sub(earlier.nodes);
        match reviewed {
            Ok(()) if nodes as f64 <= limit.max_cost() => {}
            Ok(()) | Err(Error::Stopped) => limit.halt(),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Whether the job must end after its first branching, since the search is being cut into tasks.
    pub fn is_partitioning(&self) -> bool {
        self.due == Due::AfterOneBranching
    }

    /// Whether the rest of the job is wanted now: at the limit, for a thread that is idle, or for a
    /// checkpoint. Short of the limit, a worker first does enough to be worth the way to its first node.
    /// It reads the clock.
    pub fn should_hand_back(&self) -> bool {
        let is_starved = || self.shared.jobs.load(Relaxed) < self.shared.threads;
        let has_waited = || !self.output.is_empty() && self.start.elapsed() > OUTPUT_DELAY;
        self.limit().is_reached()
            || self.output.len() > MOST_OUTPUT
            || has_waited()
            || match self.due {
                Due::Never => is_starved(),
                Due::At(time) => is_starved() || Instant::now() >= time,
                Due::AfterOneBranching => true,
                Due::After(work) => self.tally.work() >= work,
            }
    }
}
