//! How much of a best-first search is left, by the pace of its bound.
//!
//! The nodes below a bound grow about exponentially with it, so each doubling of the work raises the bound
//! by about as much as the last. That costs no sample, unlike Knuth's estimate.

use mcfs_core::Work;

/// The pace is taken over this many of the last readings, since a bound moves in steps.
const SPAN: usize = 2;

/// The bound after several amounts of work.
#[derive(Default)]
pub(crate) struct BoundPace(Vec<(Work, f64)>);

impl BoundPace {
    pub fn record(&mut self, work: Work, bound: f64) {
        self.0.push((work, bound));
    }

    /// The work until the bound passes `cutoff`, once there are enough readings. It is unlimited where the
    /// bound stands still or there is no solution yet.
    pub fn work_left(&self, cutoff: f64) -> Option<Work> {
        let [(earlier_work, earlier), .., (work, bound)] = *self.0.last_chunk::<{ SPAN + 1 }>()?;
        let growth = (work / earlier_work).powf((cutoff - bound) / (bound - earlier).max(0.0));
        Some(if growth.is_nan() { Work::UNLIMITED } else { (growth - 1.0).max(0.0) * work })
    }
}

#[test]
fn a_steady_pace_is_carried_on_and_a_standstill_has_no_end() {
    let after = |bounds: [f64; 3]| {
        let mut pace = BoundPace::default();
        for (seconds, bound) in [1.0, 2.0, 4.0].into_iter().zip(bounds) {
            assert_eq!(pace.work_left(15.0), None);
            pace.record(Work::seconds(seconds), bound);
        }
        pace.work_left(15.0).unwrap()
    };
    assert_eq!(after([10.0, 11.0, 12.0]), Work::seconds(28.0));
    assert_eq!(after([10.0; 3]), Work::UNLIMITED);
}
