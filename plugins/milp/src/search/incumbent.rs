//! The best solution and the best bound so far.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mcfs_core::solve::{Finding, relative_gap};
use mcfs_core::{Error, Limit};
use serde::{Deserialize, Serialize};

use super::polish::polished;
use crate::objective::Objective;
use crate::program::{Program, Solution};

/// The incumbent and the bound of a solve, which another thread may read while it runs.
#[derive(Debug, Default)]
pub(crate) struct Incumbent {
    best: Mutex<Best>,
    /// The gap that is narrow enough, and the limit that is halted there.
    enough: Option<(f64, Limit)>,
}

/// Objectives are those of the scaled program, which minimizes.
#[derive(Clone, Debug)]
struct Best {
    units: Objective,
    /// With its objective.
    solution: Option<(Arc<Solution>, f64)>,
    /// The same over the presolved columns, if our own tree has found it.
    presolved: Option<Arc<[f64]>>,
    /// Of that solution, or of a better one that only a checkpoint has.
    objective: f64,
    bound: f64,
}

/// A solution as a checkpoint keeps it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Found {
    /// That of the scaled program. `None` if there is no solution yet.
    objective: Option<f64>,
    nonzeros: Vec<(u32, f64)>,
}

impl Default for Best {
    fn default() -> Self {
        Self {
            units: Objective::default(),
            solution: None,
            presolved: None,
            objective: f64::INFINITY,
            bound: f64::NEG_INFINITY,
        }
    }
}

impl Best {
    /// The bound, in the program's own objective.
    fn proved(&self) -> Option<f64> {
        let proved = self.units.proved(self.bound, self.objective);
        match &self.solution {
            // The same number, and not one that is rounded another way.
            Some((solution, own)) if proved >= *own => Some(solution.objective),
            _ => (proved.abs() < f64::MAX).then(|| self.units.unscaled(proved)),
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

impl Incumbent {
    /// One that halts `limit` once its gap is at most `gap`, unless that is zero.
    pub fn halting_at(gap: f64, limit: &Limit) -> Self {
        Self { best: Mutex::default(), enough: (gap > 0.0).then(|| (gap, limit.clone())) }
    }

    /// The best solution so far.
    pub fn solution(&self) -> Option<Solution> {
        self.best().solution.as_ref().map(|(solution, _)| Solution::clone(solution))
    }

    /// No solution has a better objective than this. `None` until the first relaxation is solved.
    pub fn bound(&self) -> Option<f64> {
        self.best().proved()
    }

    /// Whether the gap, or the limit that it halts, has ended the search.
    pub fn has_halted(&self) -> bool {
        self.enough.as_ref().is_some_and(|(_, limit)| limit.is_reached())
    }

    /// A gap of nothing is left to the search, which is about to end with the optimum.
    fn halt_if_enough(&self, best: &Best) {
        if let Some((enough, limit)) = &self.enough
            && let Some(((solution, _), bound)) = best.solution.as_ref().zip(best.proved())
            && (f64::MIN_POSITIVE..=*enough).contains(&relative_gap(solution.objective, bound))
        {
            limit.halt();
        }
    }

    /// Forgets any earlier solve.
    pub(crate) fn begin(&self, program: &Program) {
        *self.best() = Best { units: program.scaled.objective, ..Best::default() };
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

    /// Keeps `values` if they are the best solution so far. Fails with what they break if they are none.
    pub(crate) fn offer(
        &self,
        program: &Program,
        values: Vec<f64>,
        presolved: Option<&[f64]>,
    ) -> Result<(), Error> {
        self.keep(program, polished(program, values)?, presolved);
        Ok(())
    }

    fn keep(&self, program: &Program, solution: Solution, presolved: Option<&[f64]>) {
        let (objective, mut best) = (program.scaled.form.objective(&solution.values), self.best());
        if best.solution.as_ref().is_none_or(|&(_, old)| objective < old) {
            best.solution = Some((Arc::new(solution), objective));
            best.presolved = presolved.map(Into::into);
            best.objective = best.objective.min(objective);
            self.halt_if_enough(&best);
        }
    }

    /// A solution of this objective is known elsewhere.
    pub(crate) fn hear_of(&self, objective: f64) {
        let mut best = self.best();
        best.objective = best.objective.min(objective);
    }

    pub(crate) fn raise_bound(&self, bound: f64) {
        let mut best = self.best();
        best.bound = best.bound.max(bound);
        self.halt_if_enough(&best);
    }

    /// The bound so far rests on a claim that is in doubt.
    pub(crate) fn forget_bound(&self) {
        self.best().bound = f64::NEG_INFINITY;
    }

    /// Forgets all that rests on presolve, which is in doubt. The solution stays.
    pub(crate) fn forget_presolve(&self) {
        let mut best = self.best();
        best.bound = f64::NEG_INFINITY;
        best.presolved = None;
    }

    pub(crate) fn found(&self) -> Found {
        let Some((solution, objective)) = self.best().solution.clone() else {
            return Found::default();
        };
        let nonzeros =
            (0..).zip(solution.values.iter().copied()).filter(|&(_, value)| value != 0.0);
        Found { objective: Some(objective), nonzeros: nonzeros.collect() }
    }

    /// Takes in what a checkpoint or a task has found. False if that is no solution.
    pub(crate) fn adopt(&self, program: &Program, found: &Found) -> bool {
        let mut values = vec![0.0; program.form.columns()];
        for &(column, value) in &found.nonzeros {
            values.get_mut(column as usize).into_iter().for_each(|place| *place = value);
        }
        if found.objective.is_none() {
            return true;
        }
        // A checkpoint of version 2 may hold a solution by a looser tolerance.
        let solution = program.solution(values.clone()).or_else(|_| polished(program, values));
        solution.map(|solution| self.keep(program, solution, None)).is_ok()
    }

    fn best(&self) -> MutexGuard<'_, Best> {
        self.best.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
