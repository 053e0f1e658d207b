//! A smaller program with the same optimum, and the way back from its solutions.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use mcfs_core::Limit;

use super::binding::Highs;
use crate::form::StandardForm;

pub(crate) struct Presolved {
    pub form: StandardForm,
    highs: Mutex<Highs>,
}

impl Presolved {
    /// `None` if presolve decides the problem, fails, or meets the deadline of `limit`.
    pub fn of(original: &StandardForm, limit: &Limit) -> Option<Self> {
        let mut highs = Highs::new();
        if let Some(deadline) = limit.deadline() {
            highs.set(
                c"time_limit",
                deadline.saturating_duration_since(Instant::now()).as_secs_f64(),
            );
        }
        highs.pass(original).ok()?;
        Some(Self { form: highs.presolve()?, highs: Mutex::new(highs) })
    }

    /// The original's values for these of the smaller program.
    pub fn postsolve(&self, values: &[f64]) -> Option<Vec<f64>> {
        self.highs.lock().unwrap_or_else(PoisonError::into_inner).postsolve(values)
    }
}
