//! One linear program, with a result that has been checked.
//!
//! A warm start now and then ends at a wrong objective. So no bound is taken on trust: it is worked out again
//! from the duals, which give a valid one whatever they are. A result that fails is solved again from cold.

use std::cell::RefCell;

use mcfs_core::Work;

use super::binding::{BasisStatus, Highs, ModelStatus};
use crate::form::{StandardForm, tolerance};

/// A reduced cost or a dual with the wrong sign is taken for zero, up to this share of its terms.
const DUAL_FEASIBILITY: f64 = 2e-7;
/// No tree can be built on a linear program that takes more.
const MOST_WORK: Work = Work::seconds(5.0);

thread_local! {
    /// Passing a model clears it, so a result never depends on what was solved before.
    static WARM: RefCell<Highs> = RefCell::new(warm_solver());
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Basis {
    pub columns: Vec<BasisStatus>,
    pub rows: Vec<BasisStatus>,
}

#[derive(Debug)]
pub(crate) struct LpSolution {
    /// What the duals prove of the objective.
    pub bound: f64,
    pub values: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub activities: Vec<f64>,
    pub duals: Vec<f64>,
    pub basis: Basis,
}

#[derive(Debug)]
pub(crate) enum LpResult {
    Optimal(LpSolution),
    /// It has no solution, or none up to the cutoff.
    Pruned,
    /// It is unbounded, too large, or numerically unsound.
    Failed,
}

/// Solves `lp` from `start`, unless its objective must exceed `cutoff`. Gives its work too.
pub(crate) fn solve_lp(lp: &StandardForm, start: Option<&Basis>, cutoff: f64) -> (LpResult, Work) {
    let mut work = Work::ZERO;
    let warm = start.and_then(|start| {
        WARM.with_borrow_mut(|highs| attempt(highs, lp, Some(start), cutoff, &mut work))
    });
    let result = warm.or_else(|| attempt(&mut cold_solver(lp), lp, None, f64::INFINITY, &mut work));
    (result.unwrap_or(LpResult::Failed), work)
}

fn warm_solver() -> Highs {
    let mut highs = Highs::new();
    highs.set(c"presolve", "off");
    // From a basis that is not the last run's, exact steepest-edge weights cost more than they save.
    highs.set(c"simplex_dual_edge_weight_strategy", 1);
    highs.set(c"simplex_iteration_limit", 100_000);
    highs
}

fn cold_solver(lp: &StandardForm) -> Highs {
    let mut highs = Highs::new();
    highs.set(c"presolve", "off");
    highs.set(c"simplex_iteration_limit", (MOST_WORK / pivot_work(lp)) as u32);
    highs
}

/// `None` if the result doesn't stand the check. From cold, HiGHS is believed that there is no solution.
fn attempt(
    highs: &mut Highs,
    lp: &StandardForm,
    start: Option<&Basis>,
    cutoff: f64,
    work: &mut Work,
) -> Option<LpResult> {
    highs.pass(lp).ok()?;
    highs.set_objective_bound(cutoff);
    start.inspect(|start| highs.set_basis(&start.columns, &start.rows));
    let status = highs.run();
    *work += setup_work(lp) + highs.iterations() as f64 * pivot_work(lp);
    if status == ModelStatus::Infeasible {
        let is_proven = start.is_none() || highs.dual_ray().is_some_and(|ray| refutes(lp, ray));
        return is_proven.then_some(LpResult::Pruned);
    }
    if !matches!(status, ModelStatus::Optimal | ModelStatus::ObjectiveBound) {
        return None;
    }
    let [values, activities, mut duals] = highs.solution();
    let (bound, reduced_costs) = dual_bound(lp, &lp.costs, &mut duals);
    let (bound, objective) = (bound + lp.offset, lp.objective(&values));
    if bound > cutoff {
        return Some(LpResult::Pruned);
    }
    let is_tight = (objective - bound).abs() <= tolerance(objective, (objective - lp.offset).abs());
    (status == ModelStatus::Optimal && is_tight).then(|| {
        let [columns, rows] = highs.basis();
        LpResult::Optimal(LpSolution {
            bound,
            values,
            reduced_costs,
            activities,
            duals,
            basis: Basis { columns, rows },
        })
    })
}

/// The least value of `costs` that `duals` prove, and the reduced costs. A dual that could prove nothing
/// becomes zero.
fn dual_bound(lp: &StandardForm, costs: &[f64], duals: &mut [f64]) -> (f64, Vec<f64>) {
    let mut bound = 0.0;
    for (row, dual) in duals.iter_mut().enumerate() {
        let side = if *dual > 0.0 { lp.row_lower[row] } else { lp.row_upper[row] };
        if side.is_finite() { bound += *dual * side } else { *dual = 0.0 }
    }
    let reduced_cost = |(column, &cost): (usize, &f64)| {
        let terms = lp.entries(column).map(|(row, value)| value * duals[row]);
        let reduced = cost - terms.clone().sum::<f64>();
        let side = if reduced > 0.0 { lp.lower[column] } else { lp.upper[column] };
        let magnitude = || terms.map(f64::abs).sum::<f64>().max(1.0);
        if side.is_infinite() && reduced.abs() <= DUAL_FEASIBILITY * magnitude() {
            return 0.0;
        }
        bound += reduced * side;
        reduced
    };
    let reduced_costs = costs.iter().enumerate().map(reduced_cost).collect();
    (bound, reduced_costs)
}

/// Farkas's lemma: with no costs, `ray` proves a bound above zero.
fn refutes(lp: &StandardForm, mut ray: Vec<f64>) -> bool {
    let largest = ray.iter().fold(f64::MIN_POSITIVE, |largest, part| part.abs().max(largest));
    ray.iter_mut().for_each(|part| *part /= largest);
    dual_bound(lp, &vec![0.0; lp.columns()], &mut ray).0 > DUAL_FEASIBILITY
}

/// What a solve takes before its first pivot and after its last.
fn setup_work(lp: &StandardForm) -> Work {
    Work::micros(
        70.0 + 0.5 * lp.rows() as f64
            + 0.15 * lp.columns() as f64
            + 0.05 * lp.entry_rows.len() as f64,
    )
}

pub(super) fn pivot_work(lp: &StandardForm) -> Work {
    Work::micros(5.0 + 0.01 * lp.rows() as f64 + 0.0025 * lp.entry_rows.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Minimize x + 2y with x + y at least `demand`, both from 0 to 1.
    fn supply(demand: f64) -> StandardForm {
        let mut lp = StandardForm::default();
        lp.push_row(demand, f64::INFINITY);
        for cost in [1.0, 2.0] {
            lp.push_column(cost, (0.0, 1.0), false, [(0, 1.0)]);
        }
        lp
    }

    #[test]
    fn wrong_duals_never_prove_too_much() {
        for dual in [-3.0, 0.0, 1.0, 2.0, 50.0] {
            let (bound, _) = dual_bound(&supply(1.5), &[1.0, 2.0], &mut [dual]);
            assert!(bound <= 2.0 && (bound >= 2.0) == (dual - 2.0 == 0.0), "{dual} proves {bound}");
        }
        assert!(refutes(&supply(2.5), vec![1.0]) && !refutes(&supply(1.5), vec![1.0]));
    }

    #[test]
    fn a_failed_warm_start_is_solved_from_cold_and_is_not_pruned() {
        WARM.with_borrow_mut(|highs| highs.set(c"simplex_iteration_limit", 0));
        let slack = Basis { columns: vec![BasisStatus::Lower; 2], rows: vec![BasisStatus::Basic] };
        let (result, _) = solve_lp(&supply(1.5), Some(&slack), 10.0);
        WARM.set(warm_solver());
        assert!(
            matches!(result, LpResult::Optimal(solution) if (solution.bound - 2.0).abs() < 1e-9)
        );
    }

    #[test]
    fn an_unbounded_program_fails() {
        let mut lp = supply(1.0);
        lp.push_column(-1.0, (0.0, f64::INFINITY), false, [(0, 1.0)]);
        assert!(matches!(solve_lp(&lp, None, 0.0).0, LpResult::Failed));
    }
}
