//! What tells one family of programs from another, whatever their size.

use crate::program::Program;

/// Each is a share, from 0 to 1.
pub(super) fn features(Program { form, .. }: &Program) -> Vec<(&'static str, f64)> {
    let share = |total: usize, has: &dyn Fn(usize) -> bool| {
        (0..total).filter(|&index| has(index)).count() as f64 / total.max(1) as f64
    };
    let mut lengths = vec![0; form.rows()];
    form.entry_rows.iter().for_each(|&row| lengths[row as usize] += 1);
    let is_binary =
        |column: usize| form.is_integer[column] && form.upper[column] - form.lower[column] <= 1.0;
    let is_unit = |entry: usize| (form.entry_values[entry].abs() - 1.0).abs() < f64::EPSILON;
    vec![
        ("binary variables", share(form.columns(), &is_binary)),
        ("negative costs", share(form.columns(), &|column| form.costs[column] < 0.0)),
        ("unit coefficients", share(form.entry_values.len(), &is_unit)),
        ("equations", share(form.rows(), &|row| form.row_lower[row] >= form.row_upper[row])),
        ("rows of two variables", share(form.rows(), &|row| lengths[row] == 2)),
    ]
}
