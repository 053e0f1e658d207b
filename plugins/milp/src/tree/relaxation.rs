//! A subproblem's LP relaxation.
//!
//! It holds only the columns that are free and the rows that can be violated. Deep in a tree those are a small
//! part of the program, and HiGHS's time follows their size.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mcfs_core::Work;

use super::problem::Problem;
use super::subproblem::Subproblem;
use crate::form::{ROUNDING, StandardForm, Sum};
use crate::highs::{Basis, BasisStatus, LpResult, LpSolution, solve_lp};

static SOLVED: AtomicU64 = AtomicU64::new(0);

/// How many linear programs this process has solved.
pub(crate) fn linear_programs() -> u64 {
    SOLVED.load(Relaxed)
}

pub(super) enum Relaxation {
    /// With its bound. The subproblem has the solution.
    Solved(f64),
    Pruned,
    /// As an [`LpResult`] of that name.
    SeemsInfeasible,
    Unsound,
    Failed,
}

/// Solves the relaxation, from the subproblem's basis if it `is_warm`.
pub(super) fn relax(
    problem: &Problem,
    subproblem: &mut Subproblem,
    is_warm: bool,
    cutoff: f64,
) -> (Relaxation, Work) {
    let (lp, row_errors, basis) = linear_program(problem.form(), subproblem);
    let (result, work) = if lp.rows() == 0 {
        (without_rows(&lp), Work::ZERO)
    } else {
        SOLVED.fetch_add(1, Relaxed);
        solve_lp((&lp, &row_errors), is_warm.then_some(&basis), cutoff, &problem.limit)
    };
    let relaxed = match result {
        LpResult::Optimal(solution) => {
            take_solution(subproblem, &lp, &solution);
            Relaxation::Solved(solution.bound)
        }
        LpResult::Pruned => Relaxation::Pruned,
        LpResult::SeemsInfeasible => Relaxation::SeemsInfeasible,
        LpResult::Unsound => Relaxation::Unsound,
        LpResult::Failed => Relaxation::Failed,
    };
    (relaxed, work)
}

/// With what subtracting the fixed columns may have rounded off each row's bounds.
fn linear_program(form: &StandardForm, subproblem: &Subproblem) -> (StandardForm, Vec<f64>, Basis) {
    let (mut lp, mut basis) = (StandardForm::default(), Basis::default());
    let (mut offset, mut row_errors) = (Sum::default(), vec![0.0; subproblem.rows.len()]);
    offset.add(form.offset);
    let mut places = vec![None; form.rows()];
    for (row, place) in subproblem.rows.iter().zip(0_u32..) {
        places[row.index as usize] = Some(place);
        lp.push_row(form.row_lower[row.index as usize], form.row_upper[row.index as usize]);
        basis.rows.push(row.status);
    }
    for column in &subproblem.columns {
        let cost = form.costs[column.index as usize];
        let entries = form.entries(column.index as usize);
        let entries = entries.filter_map(|(row, value)| Some((places[row]? as usize, value)));
        if column.is_constant() {
            offset.add(cost * column.lower);
            for (row, value) in entries {
                lp.row_lower[row] -= value * column.lower;
                lp.row_upper[row] -= value * column.lower;
                row_errors[row] += ROUNDING * (value * column.lower).abs();
            }
        } else {
            lp.push_column(cost, (column.lower, column.upper), false, entries);
            basis.columns.push(column.status);
        }
    }
    lp.offset = offset.value() - ROUNDING * offset.size;
    (lp, row_errors, basis)
}

/// With no row, each column goes to its cheaper bound.
fn without_rows(lp: &StandardForm) -> LpResult {
    let best = |column: usize| match lp.costs[column] {
        cost if cost > 0.0 => lp.lower[column],
        cost if cost < 0.0 => lp.upper[column],
        _ => lp.lower[column].max(0.0).min(lp.upper[column]),
    };
    let values: Vec<f64> = (0..lp.columns()).map(best).collect();
    let status = |&cost: &f64| if cost < 0.0 { BasisStatus::Upper } else { BasisStatus::Lower };
    let (bound, columns) = (lp.objective(&values), lp.costs.iter().map(status).collect());
    if !bound.is_finite() {
        return LpResult::Failed;
    }
    let (reduced_costs, basis) = (lp.costs.clone(), Basis { columns, rows: Vec::new() });
    LpResult::Optimal(LpSolution {
        bound,
        values,
        reduced_costs,
        activities: Vec::new(),
        duals: Vec::new(),
        basis,
    })
}

fn take_solution(subproblem: &mut Subproblem, lp: &StandardForm, solution: &LpSolution) {
    let mut place = 0;
    for column in &mut subproblem.columns {
        if column.is_constant() {
            (column.value, column.reduced_cost) = (column.lower, 0.0);
        } else {
            column.value = solution.values[place].max(column.lower).min(column.upper);
            (column.reduced_cost, column.status) =
                (solution.reduced_costs[place], solution.basis.columns[place]);
            place += 1;
        }
    }
    for (place, row) in subproblem.rows.iter_mut().enumerate() {
        let activity = solution.activities[place];
        row.slack =
            (activity - lp.row_lower[place]).min(lp.row_upper[place] - activity).max(0.0) as f32;
        (row.dual, row.status) = (solution.duals[place] as f32, solution.basis.rows[place]);
    }
}
