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

    /// The deadline, if there is one.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The largest cost allowed, infinite if there is no such bound.
    pub fn max_cost(&self) -> f64 {
        self.max_cost.unwrap_or(f64::INFINITY)
    }

    /// Checks the flag and the deadline. It may read the clock, so hot loops call it sparingly.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the flag is set or the deadline has passed.
    pub fn check(&self) -> Result<(), Error> {
        let flagged = self.flag.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if flagged || self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::Stopped);
        }
        Ok(())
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
