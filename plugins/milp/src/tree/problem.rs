//! What all the nodes of one tree share.

use mcfs_core::{Error, Limit};

use crate::form::StandardForm;
use crate::highs::Presolved;
use crate::objective::Objective;
use crate::scaling::{Presolve, Scaled};

pub(crate) struct Problem {
    pub presolved: Presolved,
    /// For each row, one over its largest coefficient. Rules and features see rows at that scale.
    pub row_scales: Vec<f64>,
    /// Ends a long LP, whose node then fails.
    pub limit: Limit,
    objective: Objective,
}

impl Problem {
    /// `None` if there is no tree to build: presolve has decided it, or left no integer.
    pub fn of(program: &Scaled, limit: &Limit) -> Result<Option<Self>, Error> {
        let has_integers = |form: &StandardForm| form.is_integer.contains(&true);
        if !has_integers(&program.form) && program.presolve != Presolve::Off {
            return Ok(None);
        }
        let Some(presolved) = Presolved::of(program, limit)? else { return Ok(None) };
        let form = &presolved.form;
        if !has_integers(form) && program.presolve != Presolve::Off {
            return Ok(None);
        }
        let mut largest = vec![f64::MIN_POSITIVE; form.rows()];
        for (row, value) in (0..form.columns()).flat_map(|column| form.entries(column)) {
            largest[row] = value.abs().max(largest[row]);
        }
        let row_scales = largest.into_iter().map(f64::recip).collect();
        Ok(Some(Self { presolved, row_scales, limit: limit.clone(), objective: program.objective }))
    }

    pub fn form(&self) -> &StandardForm {
        &self.presolved.form
    }

    /// The objective above which no solution is better than one of this objective.
    pub fn cutoff(&self, incumbent: f64) -> f64 {
        self.objective.cutoff(incumbent)
    }
}
