//! How far a search has come, and how long the rest will take.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::job::Tally;
use super::lock;
use super::report::Report;
use crate::limit::Limit;

/// A search that has outrun its forecast is taken to have come this far.
const NEARLY: f64 = 0.95;
/// The thread that samples the tree rests this many times as long as it works.
const REST: u32 = 30;
const FIRST_REST: Duration = Duration::from_millis(500);

/// How far a search has come, for another thread to watch. It lags a little.
#[derive(Default)]
pub struct Progress {
    forecasts: bool,
    standing: Mutex<Option<Box<dyn Fn() -> Report + Send + Sync>>>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    tally: Tally,
    /// The nodes of the whole search.
    expected: Option<f64>,
    is_finished: bool,
    /// When this process began to search, and what had been done by then.
    start: Option<(Instant, Tally)>,
}

impl State {
    fn fraction_of(&self, tally: Tally) -> f64 {
        match self.expected {
            _ if self.is_finished => 1.0,
            Some(expected) => (tally.nodes as f64 / expected).min(NEARLY),
            None => tally.share.min(1.0),
        }
    }
}

impl Progress {
    /// One for which the solver samples its tree, on a further thread that works 3% of the time.
    pub fn forecasting() -> Self {
        Self { forecasts: true, ..Self::default() }
    }

    /// The nodes so far.
    pub fn nodes(&self) -> u64 {
        lock(&self.state).tally.nodes
    }

    /// The answer if the search ended now. One that optimizes has its best solution and its bound there.
    pub fn so_far(&self) -> Report {
        let standing = lock(&self.standing).as_ref().map(|report| report());
        Report { nodes: self.nodes(), ..standing.unwrap_or_default() }
    }

    /// Has [`so_far`](Self::so_far) ask `standing` for the best solution and the bound.
    pub fn follow(&self, standing: impl Fn() -> Report + Send + Sync + 'static) {
        *lock(&self.standing) = Some(Box::new(standing));
    }

    /// The share of the tree that is finished. Without a [forecast](Self::forecasting), it takes
    /// the children of a node to be alike.
    pub fn fraction(&self) -> f64 {
        let state = lock(&self.state);
        state.fraction_of(state.tally)
    }

    /// The time that the rest will take at the pace of this process, if an end is in sight.
    pub fn time_left(&self) -> Option<Duration> {
        let state = lock(&self.state);
        let (start, before) = state.start?;
        let (before, now) = (state.fraction_of(before), state.fraction_of(state.tally));
        let left = start.elapsed().as_secs_f64() * (1.0 - now) / (now - before);
        Duration::try_from_secs_f64(left).ok()
    }

    /// A search begins, or goes on, with this much done.
    pub fn restart(&self, done: Tally) {
        let mut state = lock(&self.state);
        (state.tally, state.start) = (done, Some((Instant::now(), done)));
    }

    /// The whole tree has been searched.
    pub fn finish(&self) {
        lock(&self.state).is_finished = true;
    }

    /// Runs `search`. If this is [forecasting](Self::forecasting), another thread calls `sample` now
    /// and then, which gives the expected nodes of the whole search, or `None` to give up.
    pub fn while_sampling<T>(
        &self,
        limit: &Limit,
        mut sample: impl FnMut(&Limit) -> Option<f64> + Send,
        search: impl FnOnce() -> T,
    ) -> T {
        if !self.forecasts {
            return search();
        }
        let limit = &limit.child();
        std::thread::scope(|scope| {
            let (_searching, done) = mpsc::channel::<()>();
            // Without the thread, the display falls back on equal shares.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                let mut rest = FIRST_REST;
                while done.recv_timeout(rest) == Err(RecvTimeoutError::Timeout) {
                    let start = Instant::now();
                    let Some(nodes) = sample(limit) else { break };
                    lock(&self.state).expected = Some(nodes);
                    rest = REST * start.elapsed();
                }
            });
            let found = search();
            limit.halt();
            found
        })
    }

    /// Adds `more`, and gives the sum.
    pub(super) fn advance(&self, more: Tally) -> Tally {
        let mut state = lock(&self.state);
        state.start.get_or_insert_with(|| (Instant::now(), Tally::default()));
        state.tally += more;
        state.tally
    }

    /// What had been done when the search began.
    pub(super) fn at_start(&self) -> Tally {
        lock(&self.state).start.map(|(_, done)| done).unwrap_or_default()
    }

    /// Other processes have come this far.
    pub(super) fn set(&self, tally: Tally) {
        lock(&self.state).tally = tally;
    }
}

#[test]
fn the_time_left_leaves_out_what_an_earlier_process_did() {
    let (progress, share) = (Progress::default(), |share| {
        let mut tally = Tally::default();
        tally.share = share;
        tally
    });
    progress.restart(share(0.5));
    assert_eq!(progress.time_left(), None);
    lock(&progress.state).start =
        Instant::now().checked_sub(Duration::from_secs(10)).zip(Some(share(0.5)));
    progress.advance(share(0.1));
    assert!((40..60).contains(&progress.time_left().unwrap().as_secs()));
}
