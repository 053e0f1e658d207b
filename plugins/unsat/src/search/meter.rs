//! Counts nodes on each thread apart, and passes them on to the shared [`Progress`] in batches.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Progress;
use crate::progress::WHOLE;

const NODES_A_BATCH: u64 = 64;

/// Only its own thread writes a tally, so plain loads and stores are enough.
#[derive(Default)]
#[repr(align(128))]
struct Tally {
    nodes: AtomicU64,
    share: AtomicU64,
    /// In whole nanoseconds, so that the order of adding changes nothing.
    work: AtomicU64,
}

pub(super) struct Meter<'a> {
    pub progress: &'a Progress,
    /// What the progress held before this search.
    earlier_nodes: u64,
    tallies: Vec<Tally>,
    decisions: AtomicU64,
}

impl<'a> Meter<'a> {
    pub fn new(progress: &'a Progress, threads: usize) -> Self {
        let tallies = (0..threads).map(|_| Tally::default()).collect();
        Self { progress, earlier_nodes: progress.nodes(), tallies, decisions: AtomicU64::new(0) }
    }

    /// Counts `nodes`, which finish a subtree at depth `finished` if that is given. Returns all
    /// nodes so far whenever it passes a batch on, which `at_once` forces.
    pub fn count(&self, nodes: u64, finished: Option<u32>, at_once: bool) -> Option<u64> {
        let tally = &self.tallies[rayon::current_thread_index().unwrap_or(0)];
        let share = finished.and_then(|depth| WHOLE.checked_shr(depth)).unwrap_or(0);
        let nodes = tally.nodes.load(Relaxed).saturating_add(nodes);
        tally.nodes.store(nodes, Relaxed);
        tally.share.store(tally.share.load(Relaxed) + share, Relaxed);
        (at_once || nodes >= NODES_A_BATCH).then(|| self.pass_on(tally))
    }

    pub fn count_work(&self, microseconds: f64) {
        let work = &self.tallies[rayon::current_thread_index().unwrap_or(0)].work;
        work.store(work.load(Relaxed) + (microseconds * 1e3) as u64, Relaxed);
    }

    /// The microseconds of work so far. It is exact while no other thread is searching.
    pub fn work(&self) -> f64 {
        self.tallies.iter().map(|tally| tally.work.load(Relaxed)).sum::<u64>() as f64 / 1e3
    }

    pub fn count_decision(&self) {
        self.decisions.fetch_add(1, Relaxed);
    }

    fn pass_on(&self, tally: &Tally) -> u64 {
        self.progress.advance(tally.nodes.swap(0, Relaxed), tally.share.swap(0, Relaxed));
        self.progress.nodes() - self.earlier_nodes
    }

    /// The nodes and the decisions, once the search has ended.
    pub fn totals(&self) -> (u64, u64) {
        let nodes = self.tallies.iter().map(|tally| self.pass_on(tally)).max().unwrap_or(0);
        (nodes, self.decisions.load(Relaxed))
    }
}
