//! The order of jobs that have a [bound](super::Worker::bound).

use std::cmp::Ordering;
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct BestFirst {
    waiting: BTreeSet<Ranked>,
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
    }

    /// The number of the best job that waits, which then runs.
    pub fn take(&mut self) -> Option<u64> {
        self.waiting.pop_first().inspect(|&job| self.running.push(job)).map(|job| job.number)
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
