//! CDCL beside a tree, for as long as it might win.
//!
//! CDCL's time has a heavy tail: each doubling of it has about the same chance to end the search. If that
//! chance is p, another doubling pays until CDCL has had p times the tree's work.

use std::sync::{Mutex, MutexGuard, PoisonError};

use mcfs_core::{Error, Work};
use serde::{Deserialize, Serialize};

use crate::search::PlainCdcl;

/// That share where CDCL lost the trials clearly, and where it didn't.
pub(super) const UNLIKELY: f64 = 0.02;
pub(super) const PLAUSIBLE: f64 = 0.25;
/// And where it lost, but is still making the formula smaller.
const SIMPLIFYING: f64 = 0.06;
/// A search that has taken this multiple of its estimate is not what the trials measured. A few samples of a random
/// formula's tree are often off by half as much.
const OVERRUN: f64 = 10.0;
/// A turn comes after this share of the tree's work so far, and this much at least.
const SPACING: f64 = 0.05;
const SHORTEST_SPACING: Work = Work::millis(40.0);

/// What CDCL gets beside a tree. A checkpoint keeps it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct HedgePlan {
    /// Its work for each unit of the tree's, until it has had its share.
    pub rate: f64,
    /// That share of the tree's work.
    pub share: f64,
    /// The tree's work, which is finite so that it can be stored.
    estimate: Work,
}

impl HedgePlan {
    /// Where the tree is there only because it can be stored.
    pub const CDCL_FIRST: Self = Self { rate: 4.0, share: 4.0, estimate: Work::ZERO };

    pub fn is_cdcl_first(self) -> bool {
        self.share > 1.0
    }

    /// The plan for a tree that has become `gain` times smaller.
    pub fn shrunk(self, gain: f64) -> Self {
        Self { estimate: self.estimate / gain, ..self }
    }

    pub fn new(share: f64, estimate: Work) -> Self {
        Self { rate: 0.5, share, estimate: estimate.min(Work::seconds(1e12)) }
    }
}

pub(crate) struct Hedge<'a, 'b> {
    plan: HedgePlan,
    /// What CDCL had done when the tree began.
    head_start: Work,
    /// With the tree's work at which its next turn is due.
    state: Mutex<(&'a mut PlainCdcl<'b>, Work)>,
}

impl<'a, 'b> Hedge<'a, 'b> {
    pub fn new(cdcl: &'a mut PlainCdcl<'b>, plan: HedgePlan) -> Self {
        // CDCL has one thread, and must keep up with all the others.
        let others = rayon::current_num_threads() - 1;
        let rate = if others == 0 || plan.is_cdcl_first() {
            plan.rate
        } else {
            plan.rate.min(0.7 / others as f64)
        };
        let plan = HedgePlan { rate, ..plan };
        Self { plan, head_start: cdcl.work(), state: Mutex::new((cdcl, SHORTEST_SPACING)) }
    }

    /// Gives CDCL a turn in place of this thread, if one is due after `done` work of the tree. Fails with
    /// [`Error::Stopped`] if CDCL has the answer.
    pub fn check(&self, done: Work) -> Result<(), Error> {
        self.state.try_lock().map_or(Ok(()), |mut state| self.turn(&mut state, done).map(drop))
    }

    /// Gives CDCL the turns that were due before the tree was refuted, so that the same one wins however
    /// the threads ran. One that is there for a checkpoint's sake has no need of that.
    pub fn catch_up(&self, done: Work) -> Result<(), Error> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        while !self.plan.is_cdcl_first() && self.turn(&mut state, done)? {}
        Ok(())
    }

    fn turn(
        &self,
        state: &mut MutexGuard<(&mut PlainCdcl, Work)>,
        done: Work,
    ) -> Result<bool, Error> {
        let ((cdcl, due), HedgePlan { rate, share, estimate }) = (&mut **state, self.plan);
        let is_due = done >= *due;
        if is_due {
            let share = if *due > OVERRUN * estimate.max(Work::millis(100.0)) {
                share.max(PLAUSIBLE)
            } else if cdcl.is_simplifying() {
                share.max(SIMPLIFYING)
            } else {
                share
            };
            cdcl.run_until((self.head_start + rate * *due).min(share * estimate.max(*due)))?;
            *due += (SPACING * *due).max(SHORTEST_SPACING);
        }
        if cdcl.frontier.is_finished() { Err(Error::Stopped) } else { Ok(is_due) }
    }
}
