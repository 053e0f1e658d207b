//! Works off a ledger's jobs on all threads.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use mcfs_core::{Error, Limit};

use super::dive::{Dived, End, Quota, dive};
use super::ground::{Base, Ground, Stop};
use super::job::{Job, Ledger, Literals};
use crate::proof::{Outlet, lock};
use crate::{Progress, State, Unsat};

/// The microseconds of work after which a job shares out its rest.
const JOB: f64 = 3e5;
const BETWEEN_SAVES: Duration = Duration::from_secs(1);
/// Saving takes at most one part in this many of a thread's time.
const SAVING_SHARE: u32 = 50;

/// Stores a ledger, with all the proof's steps so far.
pub(crate) type Keeper<'a> = dyn Fn(&Ledger) -> Result<(), Error> + Sync + 'a;

struct Crew<'a> {
    ground: &'a Ground<'a>,
    progress: &'a Progress,
    keeper: Option<&'a Keeper<'a>>,
    books: Mutex<Books>,
}

struct Books {
    ledger: Ledger,
    /// The jobs that wait or run, by the order of their making.
    open: BTreeMap<u64, Job>,
    made: u64,
    next_save: Instant,
    failure: Option<Error>,
}

/// Threads for any search.
pub(crate) fn pool(threads: usize) -> Result<rayon::ThreadPool, Error> {
    /// Look-ahead recurses once a level, and stolen work may nest on top of that.
    const STACK_BYTES: usize = 16 << 20;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).stack_size(STACK_BYTES);
    pool.build().map_err(|error| Error::plugin(format!("no thread: {error}")))
}

/// Takes `ledger` to its end, or as far as the ground's stop lets it, on the current rayon pool.
pub(crate) fn work_off(
    ground: &Ground,
    mut ledger: Ledger,
    progress: &Progress,
    keeper: Option<&Keeper>,
) -> Result<Ledger, Error> {
    if ledger.is_finished() {
        return Ok(ledger);
    }
    let jobs = std::mem::take(&mut ledger.open);
    let next_save = Instant::now() + BETWEEN_SAVES;
    let mut books = Books { ledger, open: BTreeMap::new(), made: 0, next_save, failure: None };
    let jobs = books.enter(jobs);
    let crew = Crew { ground, progress, keeper, books: Mutex::new(books) };
    rayon::scope(|scope| crew.start(scope, jobs));
    let mut books = lock(&crew.books);
    if let Some(error) = books.failure.take() {
        return Err(error);
    }
    let ledger = books.whole();
    keeper.map_or(Ok(()), |keep| keep(&ledger)).map(|()| ledger)
}

/// Ends the proof of a ledger whose jobs are all refuted.
pub(crate) fn conclude(ledger: &Ledger, outlet: &Outlet) -> Result<(), Error> {
    let mut pen = outlet.pen();
    ledger.split.iter().rev().for_each(|path| pen.add(&path.0, &[]));
    pen.flush()
}

impl Books {
    fn enter(&mut self, jobs: Vec<Job>) -> Vec<(u64, Job)> {
        let numbered: Vec<_> = (self.made..).zip(jobs).collect();
        self.made += numbered.len() as u64;
        self.open.extend(numbered.iter().cloned());
        numbered
    }

    fn whole(&self) -> Ledger {
        Ledger { open: self.open.values().cloned().collect(), ..self.ledger.clone() }
    }
}

impl Crew<'_> {
    /// A thread takes its own last job first, and an idle one the first, which is the largest.
    fn start<'s>(&'s self, scope: &rayon::Scope<'s>, jobs: Vec<(u64, Job)>) {
        for (number, job) in jobs {
            scope.spawn(move |scope| {
                if self.ground.stop.is_reached() {
                    return;
                }
                let dived = dive(self.ground, &job, Quota::soft(JOB));
                match dived.and_then(|dived| self.record(number, job, dived)) {
                    Ok(left) => self.start(scope, left),
                    Err(error) => {
                        self.ground.stop.halt();
                        lock(&self.books).failure.get_or_insert(error);
                    }
                }
            });
        }
    }

    fn record(&self, number: u64, job: Job, dived: Dived) -> Result<Vec<(u64, Job)>, Error> {
        let mut books = lock(&self.books);
        books.open.remove(&number);
        books.ledger.nodes += dived.nodes;
        books.ledger.decisions += dived.decisions;
        self.progress.advance(dived.nodes, 0);
        let left = match dived.end {
            End::Refuted => Vec::new(),
            End::Open(jobs) => {
                books.ledger.split.extend(self.ground.outlet.map(|_| job.path));
                books.enter(jobs)
            }
            End::Model(model) => {
                books.ledger.model.get_or_insert(Literals(model));
                Vec::new()
            }
        };
        let Ledger { nodes, ref model, .. } = books.ledger;
        if model.is_some() || nodes as f64 > self.ground.stop.limit.max_cost() {
            self.ground.stop.halt();
        }
        let now = Instant::now();
        if let Some(keep) = self.keeper.filter(|_| now >= books.next_save) {
            keep(&books.whole())?;
            books.next_save = now + BETWEEN_SAVES.max(now.elapsed() * SAVING_SHARE);
        }
        Ok(left)
    }
}

/// The nodes and the work of the domain's subsolver from `state`, on this thread, within `most` work.
pub(crate) fn subtree(
    domain: &Unsat,
    state: &State,
    limit: &Limit,
    most: f64,
) -> Result<(u64, f64), Error> {
    let ground = Ground::new(domain, Base::at(state.clone()), &Stop::new(limit));
    let Dived { end, nodes, work, .. } =
        dive(&ground, &Job::new(Vec::new(), ground.gauge()), Quota::hard(most))?;
    match end {
        End::Refuted => Ok((nodes, state.work() + work)),
        End::Open(_) => Err(Error::Stopped),
        End::Model(_) => Err(Error::Solution),
    }
}
