//! How hard the rest of an LP resists a push on one column.
//!
//! A child's LP is dozens of pivots away, so the node's own tableau says little of it. A smooth model says more,
//! as in an interior-point method. Each column and slack is a spring, which gives more the cheaper it is to move,
//! and the rows that have a price must keep holding. With the springs' squared gives W, a column a of give w then
//! has the stiffness 1 / (w² - w⁴ aᵀ (A W Aᵀ)⁻¹ a), and its children's bounds rise about in proportion to that.

use ndarray::ArrayView1;

use super::rows::{RowSummary, scaled_entries};
use crate::tree::{Column, Node, Problem};

/// What a spring gives that is at its bound and costs nothing to move. A price of as many mean duals halves it.
const SOFTNESS: f32 = 1.0 / 6.0;
/// The model has as many rows as can be factored in a quarter of the node's own time. Their cube over this is that time
/// in microseconds.
const CUBED_ROWS_A_MICROSECOND: f64 = 6000.0;

/// The stiffness of each of the `pushed` columns. `unit` is the mean dual.
pub(super) fn stiffness(
    problem: &Problem,
    node: &Node,
    (rows, unit): (&[RowSummary], f32),
    pushed: &[&Column],
) -> Vec<f32> {
    let held = dearest_rows(node, rows);
    let (size, mut places) = (held.len(), vec![None; rows.len()]);
    held.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
    let entries = |column: &Column| {
        scaled_entries(problem, column.index).filter_map(|(row, value)| Some((places[row]?, value)))
    };
    let weight = |column: &Column| {
        let distance = if column.is_integer {
            (column.value - column.value.round()).abs()
        } else {
            (column.value - column.lower).min(column.upper - column.value).min(0.5)
        };
        squared_give(distance as f32, column.reduced_cost.abs() as f32 / unit)
    };

    let (mut matrix, mut own) = (vec![vec![0.0; size]; size + pushed.len()], Vec::new());
    for (place, &row) in held.iter().enumerate() {
        matrix[place][place] = squared_give(0.0, rows[row].price);
    }
    for column in node.columns().iter().filter(|column| !column.is_fixed()) {
        own.clear();
        own.extend(entries(column));
        let weight = weight(column);
        for (index, &(one, first)) in own.iter().enumerate() {
            for &(other, second) in &own[..=index] {
                matrix[one.max(other)][one.min(other)] += weight * first * second;
            }
        }
    }
    for (below, column) in matrix[size..].iter_mut().zip(pushed) {
        entries(column).for_each(|(place, value)| below[place] = value);
    }
    factor(&mut matrix, size);
    let stiffness = |(column, solved): (&&Column, &Vec<f32>)| {
        // Rounding may take a column that can't move at all for one that moves backwards.
        let free_share = (1.0 - weight(column) * dot(solved, solved)).max(1e-4);
        (weight(column) * free_share).recip()
    };
    pushed.iter().zip(&matrix[size..]).map(stiffness).collect()
}

fn squared_give(distance_to_bound: f32, price: f32) -> f32 {
    (distance_to_bound + SOFTNESS * SOFTNESS / (SOFTNESS + price)).powi(2)
}

fn dearest_rows(node: &Node, rows: &[RowSummary]) -> Vec<usize> {
    let mut priced: Vec<usize> = (0..rows.len()).filter(|&row| rows[row].price > 0.0).collect();
    priced.sort_by(|&one, &other| rows[other].price.total_cmp(&rows[one].price));
    priced.truncate((CUBED_ROWS_A_MICROSECOND * node.work.as_micros()).cbrt() as usize);
    priced
}

/// Replaces the lower triangle of the first `size` rows by its Cholesky factor L, and each further row a by L⁻¹ a.
/// A pivot that rounding has wiped out drops its row, where a library would refuse the matrix.
fn factor(matrix: &mut [Vec<f32>], size: usize) {
    for place in 0..size {
        let [pivot_row, later @ ..] = &mut matrix[place..] else { return };
        let known = &pivot_row[..place];
        let pivot = pivot_row[place] - dot(known, known);
        let inverse = if pivot > 1e-5 * pivot_row[place] { pivot.sqrt().recip() } else { 0.0 };
        for row in later {
            row[place] = (row[place] - dot(&row[..place], known)) * inverse;
        }
        pivot_row[place] = pivot * inverse;
    }
}

fn dot(one: &[f32], other: &[f32]) -> f32 {
    ArrayView1::from(one).dot(&ArrayView1::from(other))
}

#[test]
fn the_factor_gives_the_inverses_quadratic_form_even_with_a_repeated_row() {
    // The inverse of [[4, 2], [2, 3]] is [[3, -2], [-2, 4]] / 8, whose form at (1, 2) is 11 / 8.
    let plain = vec![vec![4.0, 0.0], vec![2.0, 3.0], vec![1.0, 2.0]];
    let repeated =
        vec![vec![4.0, 0.0, 0.0], vec![4.0, 4.0, 0.0], vec![2.0, 2.0, 3.0], vec![1.0, 1.0, 2.0]];
    for mut matrix in [plain, repeated] {
        let size = matrix.len() - 1;
        factor(&mut matrix, size);
        assert!((dot(&matrix[size], &matrix[size]) - 11.0 / 8.0).abs() < 1e-5, "{matrix:?}");
    }
}
