//! The one way to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::Error;

/// When a search must give up. The default never does.
///
/// ```
/// let limit = mcfs_core::Limit::default().with_max_cost(100.0);
/// assert!(limit.check_cost(100.0).is_ok());
/// assert!(limit.check_cost(101.0).is_err());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Limit {
    flag: Option<Arc<AtomicBool>>,
    deadline: Option<Instant>,
    max_cost: Option<f64>,
    halt: Option<Arc<Halt>>,
}

/// The switch of a [child](Limit::child), and those of its ancestors.
#[derive(Debug)]
struct Halt {
    is_set: AtomicBool,
    parent: Option<Arc<Halt>>,
}

impl Limit {
    /// Stops once `flag` is set, by a signal handler for example.
    #[must_use]
    pub fn with_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { flag: Some(flag), ..self }
    }

    /// Stops at `deadline`, or at an earlier one that is set already.
    #[must_use]
    pub fn with_deadline(self, deadline: Instant) -> Self {
        let deadline = Some(self.deadline.map_or(deadline, |old| old.min(deadline)));
        Self { deadline, ..self }
    }

    /// Stops once the tree costs more than `cost`. Unlike a deadline, this is reproducible.
    #[must_use]
    pub fn with_max_cost(self, cost: f64) -> Self {
        Self { max_cost: Some(cost), ..self }
    }

    /// A limit that is reached when this one is, and also once it is [halted](Self::halt). With it one
    /// thread ends the others, and the caller's own limit is left alone.
    ///
    /// ```
    /// let limit = mcfs_core::Limit::default();
    /// let child = limit.child();
    /// let (shared, grandchild) = (child.clone(), child.child());
    /// child.halt();
    /// assert!(shared.is_reached() && grandchild.is_reached() && !limit.is_reached());
    /// ```
    #[must_use]
    pub fn child(&self) -> Self {
        let halt = Halt { is_set: AtomicBool::new(false), parent: self.halt.clone() };
        Self { halt: Some(Arc::new(halt)), ..self.clone() }
    }

    /// Makes a [child](Self::child) reached, with its clones and its own children. It does nothing to
    /// any other limit.
    pub fn halt(&self) {
        self.halt.iter().for_each(|halt| halt.is_set.store(true, Ordering::Relaxed));
    }

    /// Whether the flag is set, the deadline has passed, or it was halted. It may read the clock.
    pub fn is_reached(&self) -> bool {
        let mut halts = std::iter::successors(self.halt.as_deref(), |halt| halt.parent.as_deref());
        self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
            || halts.any(|halt| halt.is_set.load(Ordering::Relaxed))
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// The deadline, if there is one.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The largest cost allowed, infinite if there is no such bound.
    pub fn max_cost(&self) -> f64 {
        self.max_cost.unwrap_or(f64::INFINITY)
    }

    /// Checks all but the cost. It may read the clock, so hot loops call it sparingly.
    ///
    /// # Errors
    /// [`Error::Stopped`] if it [is reached](Self::is_reached).
    pub fn check(&self) -> Result<(), Error> {
        if self.is_reached() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Checks the cost so far as well.
    ///
    /// # Errors
    /// [`Error::Stopped`] if any part of the limit is reached.
    pub fn check_cost(&self, cost: f64) -> Result<(), Error> {
        if cost > self.max_cost() {
            return Err(Error::Stopped);
        }
        self.check()
    }
}
