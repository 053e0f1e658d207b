//! What all the nodes of one tree share.

use mcfs_core::Limit;

use crate::form::StandardForm;
use crate::highs::Presolved;

/// An optimum is proven to within this, and this share of itself.
const ABSOLUTE_GAP: f64 = 1e-6;
const RELATIVE_GAP: f64 = 1e-9;

pub(crate) struct Problem {
    pub presolved: Presolved,
    /// For each row, one over its largest coefficient. Rules and features see rows at that scale.
    pub row_scales: Vec<f64>,
    objective_step: Option<f64>,
}

impl Problem {
    /// `None` if there is no tree to build: presolve has decided it, or left no integer.
    pub fn of(original: &StandardForm, limit: &Limit) -> Option<Self> {
        let presolved =
            original.is_integer.contains(&true).then(|| Presolved::of(original, limit))??;
        let form = &presolved.form;
        let mut largest = vec![f64::MIN_POSITIVE; form.rows()];
        for (row, value) in (0..form.columns()).flat_map(|column| form.entries(column)) {
            largest[row] = value.abs().max(largest[row]);
        }
        let row_scales = largest.into_iter().map(f64::recip).collect();
        let objective_step = original.objective_step().or_else(|| form.objective_step());
        form.is_integer.contains(&true).then_some(()).map(|()| Self {
            presolved,
            row_scales,
            objective_step,
        })
    }

    pub fn form(&self) -> &StandardForm {
        &self.presolved.form
    }

    /// The objective above which no solution is better than one of this objective.
    pub fn cutoff(&self, incumbent: f64) -> f64 {
        if incumbent.is_infinite() {
            return incumbent;
        }
        let gap = ABSOLUTE_GAP + RELATIVE_GAP * incumbent.abs();
        // Half a step would be safest, but the nearer to a whole one, the more is pruned.
        incumbent - self.objective_step.map_or(gap, |step| (0.999 * step - 10.0 * gap).max(gap))
    }
}
