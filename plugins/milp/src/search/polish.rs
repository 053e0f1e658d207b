//! From the values that an LP has left to a solution that holds exactly.

use mcfs_core::{Error, Limit};

use crate::form::StandardForm;
use crate::highs::{LpResult, solve_lp};
use crate::program::{Program, Solution};

/// A continuous value this close to an integer is one, but for the simplex method's rounding.
const DUST: f64 = 1e-11;

/// The solution with the integers of `values`, rounded.
///
/// # Errors
/// What that breaks.
pub(super) fn polished(program: &Program, mut values: Vec<f64>) -> Result<Solution, Error> {
    let form = &*program.scaled.form;
    form.round(&mut values);
    for (column, value) in values.iter_mut().enumerate() {
        if !form.is_integer[column] {
            *value = value.max(form.lower[column]).min(form.upper[column]) + 0.0;
        }
    }
    // Under a large coefficient, rounding an integer can break a row that the other columns could have kept.
    if form.violation(&values).is_some()
        && let Some(mended) = with_best_continuous(form, &values, &Limit::default())
    {
        return program.solution(without_dust(form, mended)).or_else(|_| program.solution(values));
    }
    program.solution(without_dust(form, values))
}

/// HiGHS leans on a row's tolerance where that pays, and so reaches 128.999999 where the optimum is 129. This gives
/// the solution with the same integers that doesn't.
pub(crate) fn without_slack(program: &Program, solution: Solution, limit: &Limit) -> Solution {
    let form = &*program.scaled.form;
    if form.violation_beyond(&solution.values, |_, size| DUST * (1.0 + size)).is_none() {
        return solution;
    }
    let exact = with_best_continuous(form, &solution.values, limit)
        .and_then(|values| program.solution(without_dust(form, values)).ok());
    let worth = |solution: &Solution| form.objective(&solution.values);
    let is_as_good =
        |exact: &Solution| worth(exact) - worth(&solution) <= 1e-4 + 1e-6 * worth(exact).abs();
    exact.filter(is_as_good).unwrap_or(solution)
}

fn with_best_continuous(form: &StandardForm, values: &[f64], limit: &Limit) -> Option<Vec<f64>> {
    if !form.is_integer.contains(&false) {
        return None;
    }
    let mut lp = StandardForm { is_integer: vec![false; form.columns()], ..form.clone() };
    for column in (0..form.columns()).filter(|&column| form.is_integer[column]) {
        (lp.lower[column], lp.upper[column]) = (values[column], values[column]);
    }
    let exact = vec![0.0; lp.rows()];
    let (LpResult::Optimal(mut solution), _) = solve_lp((&lp, &exact), None, f64::INFINITY, limit)
    else {
        return None;
    };
    form.round(&mut solution.values);
    Some(solution.values)
}

/// Values such as -1.6e-13 become integers, unless that changes what they are worth or breaks a row.
fn without_dust(form: &StandardForm, values: Vec<f64>) -> Vec<f64> {
    let swept = |&value: &f64| {
        let is_dust = (value - value.round()).abs() <= DUST;
        if is_dust { value.round() + 0.0 } else { value }
    };
    let clean: Vec<f64> = values.iter().map(swept).collect();
    let (before, after) = (form.objective(&values), form.objective(&clean));
    let is_same = (before - after).abs() <= 1e-7 + 1e-13 * before.abs();
    if is_same && form.violation(&clean).is_none() { clean } else { values }
}
