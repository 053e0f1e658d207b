//! The order of jobs that have a [bound](super::Worker::bound).

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

/// While more jobs than this wait, the newest goes first. That is a depth-first search, under which the queue, and
/// with it the memory and a checkpoint, hardly grow.
const MOST_WAITING: usize = 50_000;

#[derive(Default)]
pub(super) struct BestFirst {
    waiting: BTreeSet<Ranked>,
    /// The same jobs by their numbers.
    by_age: BTreeMap<u64, Ranked>,
    /// At most one for each thread.
    running: Vec<Ranked>,
}

#[derive(Clone, Copy)]
struct Ranked {
    bound: f64,
    number: u64,
}

/// Among equal bounds the newest job comes first, so that a plateau is searched depth first.
impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(other.number.cmp(&self.number))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

impl BestFirst {
    pub fn push(&mut self, number: u64, bound: f64) {
        self.waiting.insert(Ranked { bound, number });
        self.by_age.insert(number, Ranked { bound, number });
    }

    /// The number of the job whose turn it is.
    pub fn next(&self) -> Option<u64> {
        let is_full = self.waiting.len() > MOST_WAITING;
        let job = if is_full { self.by_age.values().next_back() } else { self.waiting.first() };
        job.map(|job| job.number)
    }

    /// The job of this number runs now, if it has a bound.
    pub fn start(&mut self, number: u64) {
        if let Some(job) = self.by_age.remove(&number) {
            self.waiting.remove(&job);
            self.running.push(job);
        }
    }

    #[cfg(test)]
    fn take(&mut self) -> Option<u64> {
        self.next().inspect(|&number| self.start(number))
    }

    pub fn finish(&mut self, number: u64) {
        self.running.retain(|job| job.number != number);
    }

    pub fn least_bound(&self) -> Option<f64> {
        self.waiting.first().into_iter().chain(&self.running).min().map(|job| job.bound)
    }
}

#[test]
fn the_least_bound_goes_first_and_counts_until_it_is_finished() {
    let mut jobs = BestFirst::default();
    for (number, bound) in (0..).zip([2.0, -1.0, 2.0]) {
        jobs.push(number, bound);
    }
    assert_eq!((jobs.take(), jobs.take(), jobs.least_bound()), (Some(1), Some(2), Some(-1.0)));
    jobs.finish(1);
    assert_eq!((jobs.least_bound(), jobs.take(), jobs.take()), (Some(2.0), Some(0), None));
}

#[test]
fn the_queue_stops_growing() {
    // A full binary tree of depth 30, whose bounds ask for breadth first.
    let (mut jobs, mut depths) = (BestFirst::default(), vec![0]);
    jobs.push(0, 0.0);
    for _ in 0..4 * MOST_WAITING {
        let number = jobs.take().unwrap();
        let depth = depths[number as usize] + 1;
        for _ in 0..if depth < 30 { 2 } else { 0 } {
            jobs.push(depths.len() as u64, f64::from(depth));
            depths.push(depth);
        }
        jobs.finish(number);
        assert!(jobs.waiting.len() <= MOST_WAITING + 30);
    }
}
