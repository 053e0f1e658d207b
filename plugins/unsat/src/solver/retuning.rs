//! A look-ahead search that a tuner may retune on the way.
//!
//! The subtrees are taken one after the other, each on all threads, and the tuner is asked between
//! them. The work done by then is the same on any number of threads, and so is the tree.

use std::sync::{Arc, Mutex, PoisonError};

use mcfs_core::estimate::seems_to_cost;
use mcfs_core::solve::Scheduler;
use mcfs_core::{Error, Limit, OnlineTuner, Settings, Work};

use crate::domain::Unsat;
use crate::engines::State;
use crate::search::{Frontier, Job, SearchContext};

/// The search begins with this much, so that an easy formula pays for no estimate.
const OPENING: Work = Work::millis(100.0);
/// A subtree is taken whole unless it seems to exceed both this and the work so far.
const LEAST_SPLIT: Work = Work::seconds(1.0);
/// An estimate has a path for each such amount of work so far, up to a number.
const WORK_A_PATH: Work = Work::millis(500.0);
const MOST_PATHS: usize = 32;

/// The tuner's latest settings, which the thread that samples for the time left reads too.
#[derive(Default)]
pub(super) struct Advice(Mutex<Option<Arc<Settings>>>);

impl Advice {
    pub fn get(&self) -> Option<Arc<Settings>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, settings: Settings) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(settings));
    }
}

/// Searches the tree of `context` until it is finished, or `limit`, which is the scheduler's, is reached.
pub(super) fn run<'a>(
    scheduler: &Scheduler<SearchContext<'a>>,
    context: &SearchContext<'a>,
    (tuner, advice): (&dyn OnlineTuner<State>, &Advice),
    limit: &Limit,
) -> Result<Frontier, Error> {
    let mut all = scheduler.run_within(context.root_job(), OPENING)?;
    // The first node of each open job.
    let mut states: Vec<State> = Vec::new();
    while !all.is_finished() && limit.check_cost(all.tally.nodes as f64).is_ok() {
        let done = all.tally.work();
        states.extend(all.open[states.len()..].iter().map(|job| context.state_at(job)));
        match tuner.advise(done.as_micros(), &states) {
            Err(Error::Stopped) => break,
            advised => advised?.into_iter().for_each(|settings| advice.set(settings)),
        }
        let Some((mut job, mut state)) = all.open.pop().zip(states.pop()) else { break };
        // Under other settings, the states below would not be those that forest search chose for.
        let is_searched = context.searched_action(&state).is_some();
        if !is_searched && advice.get().is_some_and(|settings| retune(&mut job, settings)) {
            state = context.state_at(&job);
        }
        if is_searched || seems_large(&state, done) {
            all.merge(scheduler.split(job)?);
            continue;
        }
        let subtree = scheduler.run(Frontier::of(vec![job]))?;
        let is_cut_short = !subtree.is_finished();
        all.merge(subtree);
        if is_cut_short {
            break;
        }
    }
    Ok(all)
}

/// Has `job` take `settings` at its first node, unless it has them.
fn retune(job: &mut Job, settings: Arc<Settings>) -> bool {
    let is_new = job.hint.retunings.last().is_none_or(|(_, last)| *last != settings);
    job.hint.retunings.extend(is_new.then_some((job.path.len(), settings)));
    is_new
}

fn seems_large(state: &State, done: Work) -> bool {
    let paths = (1 + (done / WORK_A_PATH) as usize).min(MOST_PATHS);
    seems_to_cost(&Unsat::default(), state, State::work, done.max(LEAST_SPLIT).as_micros(), paths)
}
