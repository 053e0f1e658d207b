//! Runs a frontier's jobs on all threads.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::best_first::BestFirst;
use super::context::{Due, JobContext, Order, Review, Shared, Worker};
use super::job::{Finding, Frontier, Job};
use super::lock;
use super::log::Log;
use super::progress::Progress;
use super::resources::Resources;
use crate::error::Error;
use crate::work::Work;

const BETWEEN_SAVES: Duration = Duration::from_secs(1);
/// A job that is stored or has a bound is handed back after this, so that a save has nearly all that is done, and
/// the search's bound is fresh.
const LONGEST_STORED_JOB: Duration = Duration::from_millis(300);
/// Saving takes at most one part in this many of a thread's time.
const SAVING_SHARE: u32 = 50;

pub(super) type FrontierOf<W> = Frontier<<W as Worker>::Hint, <W as Worker>::Finding>;

/// Stores a frontier, with all of the log so far.
pub(super) type Save<'a, W> = dyn Fn(FrontierOf<W>) -> Result<(), Error> + Sync + 'a;

/// Shares out jobs among the threads of the current rayon pool.
///
/// A thread takes the last job that it made, and so goes on depth first. An idle one takes the oldest,
/// which is the largest, and if none waits, a running job is asked to hand its rest back. Jobs that have a
/// [bound](Worker::bound) are taken in their worker's [order](Worker::order).
#[must_use]
pub struct Scheduler<'a, W: Worker> {
    worker: &'a W,
    resources: &'a Resources<'a>,
    log: Option<&'a Log>,
    review: Option<&'a Review<'a>>,
    /// Whether its jobs are all of the search's, and not one task's.
    is_whole: bool,
    unwatched: Progress,
    memories: Vec<Mutex<W::Memory>>,
}

/// One call of [`Scheduler::run`].
struct Run<'a, W: Worker> {
    scheduler: &'a Scheduler<'a, W>,
    shared: Shared<'a>,
    save: Option<&'a Save<'a, W>>,
    state: Mutex<RunState<W>>,
}

struct RunState<W: Worker> {
    /// All but the open jobs.
    done: FrontierOf<W>,
    /// The jobs that wait or run, in the order of their making.
    open: BTreeMap<u64, Job<W::Hint>>,
    best_first: BestFirst,
    made: u64,
    next_save: Instant,
    failure: Option<Error>,
}

impl<'a, W: Worker> Scheduler<'a, W> {
    /// A scheduler of `worker`'s jobs, under the limit and the progress of `resources`.
    pub fn new(worker: &'a W, resources: &'a Resources<'a>) -> Self {
        let memories = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self {
            worker,
            resources,
            log: None,
            review: None,
            is_whole: true,
            unwatched: Progress::default(),
            memories,
        }
    }

    /// Gives the jobs this log to write to, if there is one.
    pub fn log(self, log: Option<&'a Log>) -> Self {
        Self { log, ..self }
    }

    /// Calls `review` with the work so far whenever a job reports some, on that job's thread.
    /// [`Error::Stopped`] from it ends the search as the limit does.
    pub fn review(self, review: &'a (dyn Fn(Work) -> Result<(), Error> + Sync + 'a)) -> Self {
        Self { review: Some(review), ..self }
    }

    /// Says whether the search has no jobs in other tasks.
    pub(super) fn whole(self, is_whole: bool) -> Self {
        Self { is_whole, ..self }
    }

    /// Takes `frontier` to its end, or as far as the limit lets it.
    ///
    /// # Errors
    /// The first error of a job, unless a finding has ended the search.
    pub fn run(&self, frontier: FrontierOf<W>) -> Result<FrontierOf<W>, Error> {
        self.run_saving(frontier, None)
    }

    /// Runs one job on this thread until it has taken `work`. What it leaves doesn't depend on the
    /// number of threads, nor on the clock.
    ///
    /// # Errors
    /// That of the job.
    pub fn run_within(&self, job: Job<W::Hint>, work: Work) -> Result<FrontierOf<W>, Error> {
        self.run_alone(job, Due::After(work))
    }

    /// Branches once at the job's first node.
    ///
    /// # Errors
    /// That of the job.
    pub fn split(&self, job: Job<W::Hint>) -> Result<FrontierOf<W>, Error> {
        self.run_alone(job, Due::AfterOneBranching)
    }

    fn run_alone(&self, job: Job<W::Hint>, due: Due) -> Result<FrontierOf<W>, Error> {
        let (left, output) = self.run_job(job, &self.shared(), due)?;
        self.commit(output)?;
        Ok(left)
    }

    fn commit(&self, mut output: Vec<u8>) -> Result<(), Error> {
        self.log.map_or(Ok(()), |log| log.drain(&mut output))
    }

    pub(super) fn worker(&self) -> &W {
        self.worker
    }

    pub(super) fn progress(&self) -> &Progress {
        self.resources.progress.unwrap_or(&self.unwatched)
    }

    fn shared(&self) -> Shared<'_> {
        Shared {
            limit: self.resources.limit.child(),
            progress: self.progress(),
            log: self.log,
            review: self.review,
            earlier: self.progress().at_start(),
            threads: self.memories.len(),
            jobs: 0.into(),
            least_bound: Mutex::default(),
        }
    }

    /// As [`run`](Self::run), and calls `save` about every second.
    pub(super) fn run_saving(
        &self,
        mut frontier: FrontierOf<W>,
        save: Option<&Save<'_, W>>,
    ) -> Result<FrontierOf<W>, Error> {
        if frontier.is_finished() {
            return Ok(frontier);
        }
        let jobs = std::mem::take(&mut frontier.open);
        let (open, next_save) = (BTreeMap::new(), Instant::now() + BETWEEN_SAVES);
        let mut state = RunState {
            done: frontier,
            open,
            best_first: BestFirst::default(),
            made: 0,
            next_save,
            failure: None,
        };
        let jobs = state.enter(self.worker, jobs);
        let run = Run { scheduler: self, shared: self.shared(), save, state: Mutex::new(state) };
        run.shared.jobs.store(jobs.len(), Relaxed);
        rayon::scope(|scope| run.start(scope, jobs));
        let mut state = lock(&run.state);
        match state.failure.take() {
            Some(error) if !state.done.finding.is_final() => Err(error),
            _ => {
                let open = std::mem::take(&mut state.open).into_values().collect();
                Ok(Frontier { open, ..std::mem::take(&mut state.done) })
            }
        }
    }

    fn run_job(
        &self,
        job: Job<W::Hint>,
        shared: &Shared,
        due: Due,
    ) -> Result<(FrontierOf<W>, Vec<u8>), Error> {
        // A thread that waits inside a job may run another, which then finds no memory.
        let slot = &self.memories[rayon::current_thread_index().unwrap_or(0) % self.memories.len()];
        let mut memory = std::mem::take(&mut *lock(slot));
        let mut context = JobContext::new(shared, due);
        let mut left = match self.worker.run(&job, &mut memory, &mut context) {
            // All of it is searched again, so nothing of it counts.
            Err(Error::Stopped) => {
                shared.limit.halt();
                return Ok((Frontier::of(vec![job]), Vec::new()));
            }
            left => left?,
        };
        *lock(slot) = memory;
        left.tally = context.tally();
        left.note_split(job.path, self.log.is_some_and(Log::is_proof));
        Ok((left, context.output))
    }
}

impl<W: Worker> RunState<W> {
    /// Gives the number of each new job, or `None` for one that waits its turn by its bound.
    fn enter(&mut self, worker: &W, jobs: Vec<Job<W::Hint>>) -> Vec<Option<u64>> {
        let enter = |job| {
            let (number, bound) = (self.made, worker.bound(&job));
            self.made += 1;
            self.open.insert(number, job);
            let Some(bound) = bound else { return Some(number) };
            self.best_first.push(number, bound);
            (worker.order() == Order::DepthFirst).then_some(number)
        };
        jobs.into_iter().map(enter).collect()
    }

    /// The job of this number, or else the one with the least bound.
    fn take(&mut self, number: Option<u64>) -> Option<(u64, Job<W::Hint>)> {
        let number = number.or_else(|| self.best_first.next())?;
        self.best_first.start(number);
        Some((number, self.open[&number].clone()))
    }

    fn frontier(&self) -> FrontierOf<W> {
        Frontier { open: self.open.values().cloned().collect(), ..self.done.clone() }
    }
}

impl<W: Worker> Run<'_, W> {
    fn start<'s>(&'s self, scope: &rayon::Scope<'s>, jobs: Vec<Option<u64>>) {
        for number in jobs {
            scope.spawn(move |scope| {
                if self.shared.limit.is_reached() {
                    return;
                }
                let Some((number, job)) = lock(&self.state).take(number) else { return };
                let is_timed = self.save.is_some() || self.scheduler.worker.bound(&job).is_some();
                let due = if is_timed {
                    Due::At(Instant::now() + LONGEST_STORED_JOB)
                } else {
                    Due::Never
                };
                let left = self.scheduler.run_job(job, &self.shared, due);
                match left.and_then(|(left, output)| self.record(number, left, output)) {
                    Ok(jobs) => self.start(scope, jobs),
                    Err(error) => {
                        self.shared.limit.halt();
                        lock(&self.state).failure.get_or_insert(error);
                    }
                }
            });
        }
    }

    /// Puts what a job `left` in its place.
    fn record(
        &self,
        number: u64,
        mut left: FrontierOf<W>,
        output: Vec<u8>,
    ) -> Result<Vec<Option<u64>>, Error> {
        // Under the lock, so that each save has the output of just the jobs that it has as done.
        let mut state = lock(&self.state);
        self.scheduler.commit(output)?;
        state.open.remove(&number);
        state.best_first.finish(number);
        let jobs = state.enter(self.scheduler.worker, std::mem::take(&mut left.open));
        if self.scheduler.is_whole {
            *lock(&self.shared.least_bound) = state.best_first.least_bound();
        }
        state.done.merge(left);
        self.shared.jobs.store(state.open.len(), Relaxed);
        if state.done.finding.is_final() {
            self.shared.limit.halt();
        }
        let now = Instant::now();
        if let Some(save) = self.save.filter(|_| now >= state.next_save) {
            save(state.frontier())?;
            state.next_save = now + BETWEEN_SAVES.max(now.elapsed() * SAVING_SHARE);
        }
        Ok(jobs)
    }
}
