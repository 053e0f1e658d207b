//! A smaller program with the same optimum, and the way back from its solutions.

use std::sync::{Arc, Mutex, PoisonError};

use mcfs_core::{Error, Limit};

use super::background::Background;
use super::binding::Highs;
use crate::cliques;
use crate::form::StandardForm;
use crate::scaling::{Presolve, Scaled};

/// The presolve rules whose faults HiGHS 1.16.1 has corrected, by their numbers in its `PresolveRuleType`: forcing
/// rows, parallel rows and columns, sparsification, probing, enumeration and column stuffing. They go together,
/// since with forcing rows off, sparsification can corrupt the heap.
const FAULTY_RULES: [u32; 6] = [6, 13, 14, 15, 16, 19];

pub(crate) struct Presolved {
    pub form: Arc<StandardForm>,
    /// `None` if that is the program itself.
    highs: Option<Mutex<Highs>>,
}

impl Presolved {
    /// `None` if presolve decides the problem, or fails. [`Error::Stopped`] at the limit.
    pub fn of(program: &Scaled, limit: &Limit) -> Result<Option<Self>, Error> {
        let (form, presolve) = (Arc::clone(&program.form), program.presolve);
        if presolve == Presolve::Off {
            return Ok(Some(Self { form, highs: None }));
        }
        let presolving = Background::spawn(limit, move |limit, result| {
            let mut highs = solver(presolve, limit);
            let reduced = highs.pass(&form).ok().and_then(|()| highs.presolve());
            let reduced =
                if presolve == Presolve::Sound { reduced.map(cliques::merged) } else { reduced };
            let own = |form| Self { form: Arc::new(form), highs: Some(Mutex::new(highs)) };
            drop(result.send(reduced.map(own)));
        })?;
        let presolved = presolving.receive()?;
        limit.check().map(|()| presolved)
    }

    /// The original's values for these of the smaller program.
    pub fn postsolve(&self, values: &[f64]) -> Option<Vec<f64>> {
        match &self.highs {
            Some(highs) => highs.lock().unwrap_or_else(PoisonError::into_inner).postsolve(values),
            None => Some(values.to_vec()),
        }
    }
}

/// A solver with these rules, which gives up soon after the deadline of `limit`.
pub(super) fn solver(presolve: Presolve, limit: &Limit) -> Highs {
    let mut highs = Highs::new();
    match presolve {
        Presolve::Off => highs.set(c"presolve", "off"),
        Presolve::Sound => {
            highs.set(c"presolve_rule_off", FAULTY_RULES.iter().map(|rule| 1 << rule).sum::<u32>());
        }
        Presolve::All => {}
    }
    if let Some(deadline) = limit.deadline() {
        let left = deadline.saturating_duration_since(std::time::Instant::now());
        highs.set(c"time_limit", left.as_secs_f64());
    }
    highs
}
