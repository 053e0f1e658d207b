//! The best solution and the best bound so far.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mcfs_core::solve::Finding;
use serde::{Deserialize, Serialize};

use crate::program::{Program, Solution};

/// The incumbent and the bound of a solve, which another thread may read while it runs. `Display` gives both,
/// and their gap.
#[derive(Debug, Default)]
pub struct Standing(Mutex<Best>);

/// Objectives are those of the standard form, which minimizes.
#[derive(Clone, Debug)]
struct Best {
    sign: f64,
    solution: Option<Arc<Solution>>,
    /// The same over the presolved columns, if our own tree has found it.
    presolved: Option<Arc<[f64]>>,
    /// Of that solution, or of a better one that only a checkpoint has.
    objective: f64,
    bound: f64,
}

/// A solution as a checkpoint keeps it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Found {
    /// That of the standard form. `None` if there is no solution yet.
    objective: Option<f64>,
    nonzeros: Vec<(u32, f64)>,
}

/// The distance between an objective and a bound, as a share of the larger of the two.
pub fn gap(objective: f64, bound: f64) -> f64 {
    (objective - bound).abs() / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE)
}

impl Default for Best {
    fn default() -> Self {
        Self {
            sign: 1.0,
            solution: None,
            presolved: None,
            objective: f64::INFINITY,
            bound: f64::NEG_INFINITY,
        }
    }
}

impl Finding for Found {
    fn merge(&mut self, other: Self) {
        if other.objective.unwrap_or(f64::INFINITY) < self.objective.unwrap_or(f64::INFINITY) {
            *self = other;
        }
    }
}

impl Standing {
    /// The best solution so far.
    pub fn solution(&self) -> Option<Solution> {
        self.best().solution.as_deref().cloned()
    }

    /// No solution has a better objective than this. `None` until the first relaxation is solved.
    pub fn bound(&self) -> Option<f64> {
        let best = self.best();
        Some(best.sign * best.bound.min(best.objective) + 0.0).filter(|bound| bound.is_finite())
    }

    /// The [`gap`] between the two, if there are both.
    pub fn gap(&self) -> Option<f64> {
        let Best { objective, bound, .. } = *self.best();
        (objective - bound).is_finite().then(|| gap(objective, bound.min(objective)))
    }

    /// Forgets any earlier solve.
    pub(crate) fn begin(&self, program: &Program) {
        *self.best() = Best { sign: program.signed(1.0), ..Best::default() };
    }

    pub(crate) fn objective(&self) -> f64 {
        self.best().objective
    }

    pub(crate) fn minimizing_bound(&self) -> f64 {
        self.best().bound
    }

    pub(crate) fn presolved_values(&self) -> Option<Arc<[f64]>> {
        self.best().presolved.clone()
    }

    /// Says whether `values` are a solution, and keeps them if they are the best so far.
    pub(crate) fn offer(
        &self,
        program: &Program,
        mut values: Vec<f64>,
        presolved: Option<&[f64]>,
    ) -> bool {
        program.form.round(&mut values);
        let Ok(solution) = program.check(values) else { return false };
        let (objective, mut best) = (program.signed(solution.objective), self.best());
        if best.solution.as_ref().is_none_or(|old| objective < program.signed(old.objective)) {
            (best.solution, best.presolved) = (Some(Arc::new(solution)), presolved.map(Into::into));
            best.objective = best.objective.min(objective);
        }
        true
    }

    /// A solution of this objective is known elsewhere.
    pub(crate) fn hear_of(&self, objective: f64) {
        let mut best = self.best();
        best.objective = best.objective.min(objective);
    }

    pub(crate) fn raise_bound(&self, bound: f64) {
        let mut best = self.best();
        best.bound = best.bound.max(bound);
    }

    pub(crate) fn found(&self) -> Found {
        let Best { sign, solution: Some(solution), .. } = self.best().clone() else {
            return Found::default();
        };
        let nonzeros =
            (0..).zip(solution.values.iter().copied()).filter(|&(_, value)| value != 0.0);
        Found { objective: Some(sign * solution.objective), nonzeros: nonzeros.collect() }
    }

    /// Takes in what a checkpoint or a task has found. False if that is no solution.
    pub(crate) fn adopt(&self, program: &Program, found: &Found) -> bool {
        let mut values = vec![0.0; program.form.columns()];
        for &(column, value) in &found.nonzeros {
            values.get_mut(column as usize).into_iter().for_each(|place| *place = value);
        }
        found.objective.is_none() || self.offer(program, values, None)
    }

    fn best(&self) -> MutexGuard<'_, Best> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Seven digits, as an `f32` prints them.
        let Best { sign, objective, .. } = *self.best();
        if objective.is_finite() {
            write!(out, "best {}", (sign * objective + 0.0) as f32)?;
        } else {
            write!(out, "no solution yet")?;
        }
        self.bound().iter().try_for_each(|&bound| write!(out, ", bound {}", bound as f32))?;
        self.gap().iter().try_for_each(|gap| write!(out, ", gap {:.2}%", 100.0 * gap))
    }
}
