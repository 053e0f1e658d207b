//! One linear program, with a result that has been checked.
//!
//! A warm start now and then ends at a wrong objective. So no bound is taken on trust: it is worked out again
//! from the duals, which give a valid one whatever they are, less what rounding may have added (Neumaier and
//! Shcherbina). A result that fails is solved again from cold.

use std::cell::RefCell;

use mcfs_core::{Limit, Work};

use super::binding::{BasisStatus, Highs, ModelStatus};
use crate::form::{ROUNDING, StandardForm, Sum, tolerance};

/// A reduced cost or a dual with the wrong sign is taken for zero, up to this share of its terms.
const DUAL_FEASIBILITY: f64 = 2e-7;
/// No tree can be built on a linear program that takes more.
const MOST_WORK: Work = Work::seconds(5.0);
/// Only a linear program with more entries takes long enough to listen for the limit, which costs each pivot.
const LONG_ENTRIES: usize = 20_000;

/// A linear program, and for each row how far rounding may have moved its bounds.
type Lp<'a> = (&'a StandardForm, &'a [f64]);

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
    /// HiGHS finds no solution, but has no proof of that.
    SeemsInfeasible,
    /// Its numbers are beyond HiGHS.
    Unsound,
    /// It is unbounded or too large, or the limit came first.
    Failed,
}

/// Solves `lp` from `start`, unless its objective must exceed `cutoff`. Gives its work too.
pub(crate) fn solve_lp(
    lp: Lp,
    start: Option<&Basis>,
    cutoff: f64,
    limit: &Limit,
) -> (LpResult, Work) {
    let mut work = Work::ZERO;
    if start.is_some() {
        let warm =
            WARM.with_borrow_mut(|highs| attempt(highs, lp, start, cutoff, limit, &mut work));
        if matches!(warm, LpResult::Optimal(_) | LpResult::Pruned) {
            return (warm, work);
        }
    }
    (attempt(&mut cold_solver(lp.0), lp, None, f64::INFINITY, limit, &mut work), work)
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

fn attempt(
    highs: &mut Highs,
    (lp, row_errors): Lp,
    start: Option<&Basis>,
    cutoff: f64,
    limit: &Limit,
    work: &mut Work,
) -> LpResult {
    if highs.pass(lp).is_err() {
        return LpResult::Failed;
    }
    highs.set_objective_bound(cutoff);
    if let Some(start) = start {
        highs.set_basis(&start.columns, &start.rows);
    }
    let is_long = lp.entry_rows.len() > LONG_ENTRIES;
    let status = if is_long { highs.run_heard(&mut |_| limit.is_reached()) } else { highs.run() };
    *work += setup_work(lp) + highs.iterations() as f64 * pivot_work(lp);
    match status {
        ModelStatus::Optimal | ModelStatus::ObjectiveBound => {}
        ModelStatus::Infeasible => {
            let is_proven = highs.dual_ray().is_some_and(|ray| refutes((lp, row_errors), ray));
            return if is_proven { LpResult::Pruned } else { LpResult::SeemsInfeasible };
        }
        ModelStatus::Failed => return LpResult::Unsound,
        _ => return LpResult::Failed,
    }
    let [values, activities, mut duals] = highs.solution();
    let (bound, reduced_costs) = dual_bound((lp, row_errors), (lp.offset, &lp.costs), &mut duals);
    if bound > cutoff {
        return LpResult::Pruned;
    }
    let objective = lp.objective(&values);
    let is_tight = (objective - bound).abs() <= tolerance(objective, (objective - lp.offset).abs());
    if status != ModelStatus::Optimal || !is_tight {
        return LpResult::Unsound;
    }
    let [columns, rows] = highs.basis();
    let basis = Basis { columns, rows };
    LpResult::Optimal(LpSolution { bound, values, reduced_costs, activities, duals, basis })
}

/// The least value of `offset` plus `costs` that `duals` prove, and the reduced costs. A dual that could prove
/// nothing becomes zero.
fn dual_bound(
    (lp, row_errors): Lp,
    (offset, costs): (f64, &[f64]),
    duals: &mut [f64],
) -> (f64, Vec<f64>) {
    let (mut bound, mut error) = (Sum::default(), 0.0);
    bound.add(offset);
    for (row, dual) in duals.iter_mut().enumerate() {
        let side = if *dual > 0.0 { lp.row_lower[row] } else { lp.row_upper[row] };
        if side.is_finite() {
            bound.add(*dual * side);
            error += dual.abs() * row_errors[row];
        } else {
            *dual = 0.0;
        }
    }
    let mut reduced_costs = Vec::with_capacity(costs.len());
    for (column, &cost) in costs.iter().enumerate() {
        let (mut reduced, mut size) = (cost, 0.0);
        for (row, value) in lp.entries(column) {
            reduced -= value * duals[row];
            size += (value * duals[row]).abs();
        }
        let end = if reduced > 0.0 { lp.lower[column] } else { lp.upper[column] };
        if end.is_infinite() && reduced.abs() <= DUAL_FEASIBILITY * size.max(1.0) {
            reduced = 0.0;
        } else {
            bound.add(reduced * end);
            // A sign that rounding has turned would have picked the other side.
            let is_unsure = reduced.abs() <= ROUNDING * size;
            let other = lp.lower[column].abs().max(lp.upper[column].abs());
            error +=
                ROUNDING * size * if is_unsure && other.is_finite() { other } else { end.abs() };
        }
        reduced_costs.push(reduced);
    }
    let proven = bound.value() - error - ROUNDING * bound.size;
    (if proven.is_nan() { f64::NEG_INFINITY } else { proven }, reduced_costs)
}

/// Farkas's lemma: with no costs, `ray` proves a bound above zero.
fn refutes(lp: Lp, mut ray: Vec<f64>) -> bool {
    let largest = ray.iter().fold(f64::MIN_POSITIVE, |largest, part| part.abs().max(largest));
    ray.iter_mut().for_each(|part| *part /= largest);
    dual_bound(lp, (0.0, &vec![0.0; lp.0.columns()]), &mut ray).0 > DUAL_FEASIBILITY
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
            let (bound, _) = dual_bound((&supply(1.5), &[0.0]), (0.0, &[1.0, 2.0]), &mut [dual]);
            assert!(
                bound <= 2.0 && (bound > 1.999) == (dual - 2.0 == 0.0),
                "{dual} proves {bound}"
            );
        }
        let is_refuted = |demand, error| refutes((&supply(demand), &[error]), vec![1.0]);
        assert!(is_refuted(2.5, 0.0) && !is_refuted(1.5, 0.0) && !is_refuted(2.5, 0.5));
    }

    #[test]
    fn a_failed_warm_start_is_solved_from_cold_and_is_not_pruned() {
        WARM.with_borrow_mut(|highs| highs.set(c"simplex_iteration_limit", 0));
        let slack = Basis { columns: vec![BasisStatus::Lower; 2], rows: vec![BasisStatus::Basic] };
        let (result, _) = solve_lp((&supply(1.5), &[0.0]), Some(&slack), 10.0, &Limit::default());
        WARM.set(warm_solver());
        assert!(
            matches!(result, LpResult::Optimal(solution) if (solution.bound - 2.0).abs() < 1e-9)
        );
    }

    #[test]
    fn an_unbounded_program_fails() {
        let mut lp = supply(1.0);
        lp.push_column(-1.0, (0.0, f64::INFINITY), false, [(0, 1.0)]);
        assert!(matches!(
            solve_lp((&lp, &[0.0]), None, 0.0, &Limit::default()).0,
            LpResult::Failed
        ));
    }
}
