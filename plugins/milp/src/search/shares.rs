//! How our tree and HiGHS share the time.
//!
//! Where cuts help, HiGHS has soon raised the bound far above the root's, and the tree may never end. Where they don't,
//! the tree raises it faster, and ends several times sooner. So the time goes to whichever has raised it more.

use mcfs_core::Work;

/// The leader gets at most this many times the time of the other, since the lead can change.
const LONGEST_ODDS: f64 = 10.0;
/// The odds are even where the tree has raised the bound this many times as far, since HiGHS has yet to branch. They are
/// steep around that, as an even share loses half of the time whoever wins.
const EVEN_LEAD: f64 = 2.0;
/// A tree that has won a training's race is trusted this many times as much.
const TRUST: f64 = 4.0;

/// A bound stands still unless it rises by this share of its rise so far, and by more than an LP's noise.
const LEAST_STEP: f64 = 0.01;
const LP_NOISE: f64 = 1e-7;

/// How far the tree has raised its bound, and when it last did.
#[derive(Default)]
pub(super) struct BoundProgress {
    height: f64,
    time: Work,
}

impl BoundProgress {
    /// After so much `time`, the tree has this `bound` and that of its `root`.
    pub fn record(&mut self, time: Work, bound: f64, root: f64) {
        if bound - root > (1.0 + LEAST_STEP) * self.height + LP_NOISE * (1.0 + root.abs()) {
            *self = Self { height: bound - root, time };
        }
    }

    /// It counts for nothing once the bound has stood still for half of the tree's `time`. What is missing then is
    /// usually a solution, and HiGHS is better at finding one.
    pub fn at(&self, time: Work) -> f64 {
        if time <= 2.0 * self.time { self.height } else { 0.0 }
    }
}

/// How far the tree is trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MethodChoice {
    /// Nothing is known of the problem, so HiGHS begins.
    Plain,
    /// The tree has won a training's race on problems like it, or the user wants something that only it can do.
    Trusted,
    /// The method is fixed, so HiGHS gets the problem only if an LP fails.
    Fixed,
}

impl MethodChoice {
    /// The tree's time over HiGHS's, when each has raised the bound by so much.
    pub(super) fn odds_of_tree(self, by_tree: f64, by_highs: f64) -> f64 {
        let lead = if by_tree > 0.0 { by_tree / by_highs.max(0.0) } else { 0.0 };
        let trust = match self {
            Self::Plain => 1.0,
            Self::Trusted => TRUST,
            Self::Fixed => return f64::INFINITY,
        };
        (trust * (lead / EVEN_LEAD).powi(4)).clamp(1.0 / LONGEST_ODDS, trust * LONGEST_ODDS)
    }
}

#[test]
fn the_time_goes_to_the_side_that_raises_the_bound() {
    let odds = |by_tree, by_highs| MethodChoice::Plain.odds_of_tree(by_tree, by_highs);
    assert!(odds(1.0, 10.0) < 0.2 && odds(10.0, 1.0) > 5.0);
    assert!(odds(1.0, f64::NEG_INFINITY) > 5.0 && odds(0.0, 0.0) < 0.2);
    assert!(MethodChoice::Trusted.odds_of_tree(2.0, 1.0) > odds(2.0, 1.0));
}

#[test]
fn a_bound_that_stands_still_is_no_lead() {
    let mut rise = BoundProgress::default();
    for (seconds, bound, height) in
        [(1.0, 12.0, 2.0), (2.0, 12.0, 2.0), (3.0, 12.0, 0.0), (4.0, 13.0, 3.0)]
    {
        rise.record(Work::seconds(seconds), bound, 10.0);
        assert!((rise.at(Work::seconds(seconds)) - height).abs() < 1e-9);
    }
}
