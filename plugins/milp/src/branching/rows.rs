//! What a node's LP solution says of each row, at the scale of its largest coefficient.

use crate::tree::{Node, Problem};

#[derive(Clone, Copy, Default)]
pub(super) struct RowSummary {
    /// Its dual without the sign, over the mean of those that are not zero.
    pub price: f32,
    /// How undecided it is: the sum of f (1 - f) over the fractions of its columns.
    pub spread: f32,
}

/// One for each of the problem's rows, and the mean dual.
pub(super) fn summarize(problem: &Problem, node: &Node) -> (Vec<RowSummary>, f32) {
    let mut rows = vec![RowSummary::default(); problem.form().rows()];
    let (mut sum, mut count) = (0.0, 0.0);
    for row in node.rows().iter().filter(|row| row.dual != 0.0) {
        let price = row.dual.abs() / problem.row_scales[row.index as usize] as f32;
        (rows[row.index as usize].price, sum, count) = (price, sum + price, count + 1.0);
    }
    let mean = Some(sum / count).filter(|mean: &f32| mean.is_normal()).unwrap_or(1.0);
    node.rows().iter().for_each(|row| rows[row.index as usize].price /= mean);
    for column in node.fractional() {
        let doubt = (column.fraction() * (1.0 - column.fraction())) as f32;
        for (row, weight) in scaled_entries(problem, column.index) {
            rows[row].spread += weight.abs() * doubt;
        }
    }
    (rows, mean)
}

/// The rows of a column, each with a coefficient between -1 and 1.
pub(super) fn scaled_entries(
    problem: &Problem,
    column: u32,
) -> impl Iterator<Item = (usize, f32)> + Clone {
    problem
        .form()
        .entries(column as usize)
        .map(|(row, value)| (row, (value * problem.row_scales[row]) as f32))
}
