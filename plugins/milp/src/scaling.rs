//! A program's numbers at the sizes that an LP solver's tolerances are made for.
//!
//! Those tolerances are absolute, so a small cost or coefficient would pass for zero. Every factor is a power of
//! two, which rounds nothing, and no column is scaled, so a solution's values stay as they are.

use std::sync::Arc;

use crate::form::StandardForm;
use crate::objective::{Objective, common_divisor};

/// The simplex method is comfortable with numbers up to the first of these. Costs go on to the second where their
/// smallest would otherwise be below one.
const COMFORTABLE: f64 = (1 << 20) as f64;
const LARGEST_COST: f64 = (1 << 30) as f64;
/// A step of the costs is raised to this, which is a hundred times HiGHS's tolerance.
const LEAST_STEP: f64 = 1e-4;
/// HiGHS takes a coefficient of up to this for zero.
const IGNORED_COEFFICIENT: f64 = 1e-9;
/// In sums above this, rounding nears presolve's tolerance, and it calls feasible programs infeasible.
const LARGEST_PRESOLVED: f64 = 1e7;
/// And it takes a cost below this for too little to matter.
const SMALLEST_PRESOLVED_COST: f64 = 1e-3;

/// Which of HiGHS's presolve rules a program gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presolve {
    Off,
    /// Those with no known fault.
    Sound,
    /// All, since a checkpoint of version 2 names the columns that they leave.
    All,
}

/// What the tree and HiGHS solve in the place of a program.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scaled {
    pub form: Arc<StandardForm>,
    pub objective: Objective,
    pub presolve: Presolve,
}

impl Scaled {
    /// The `sign` is -1 for a program that maximizes.
    pub fn of(original: &StandardForm, sign: f64) -> Self {
        let (smallest, largest) = original.cost_range();
        let lowering = power_of_two_below(COMFORTABLE / largest).min(1.0);
        // Costs that are nearly equal differ by less than the smallest of them.
        let finest =
            common_divisor(original).map_or(smallest, |step| smallest.min(step / LEAST_STEP));
        let scale = lowering.max(raising(smallest, largest, LARGEST_COST)).max(raising(
            finest,
            largest,
            COMFORTABLE,
        ));
        let row_scales = row_scales(original);

        let mut form = StandardForm { offset: 0.0, ..original.clone() };
        for cost in &mut form.costs {
            *cost *= scale;
        }
        for (value, &row) in form.entry_values.iter_mut().zip(&form.entry_rows) {
            *value *= row_scales[row as usize];
        }
        for (row, scale) in row_scales.iter().enumerate() {
            form.row_lower[row] *= scale;
            form.row_upper[row] *= scale;
        }
        let is_large = |number: &f64| number.is_finite() && number.abs() > LARGEST_PRESOLVED;
        let is_delicate = smallest * scale < SMALLEST_PRESOLVED_COST
            || form.row_lower.iter().chain(&form.row_upper).chain(&form.entry_values).any(is_large);
        Self {
            form: Arc::new(form),
            objective: Objective::of(original, scale, sign),
            presolve: if is_delicate { Presolve::Off } else { Presolve::Sound },
        }
    }

    /// As the search of a checkpoint of version 2 has it.
    pub fn of_version_2(original: &StandardForm, sign: f64) -> Self {
        let objective = Objective::of_version_2(original, sign);
        Self { form: Arc::new(original.clone()), objective, presolve: Presolve::All }
    }

    /// The row and the column of a coefficient that HiGHS would ignore, though it can change that row's sum.
    pub fn lost_entry(&self) -> Option<(usize, usize)> {
        let form = &self.form;
        (0..form.columns()).find_map(|column| {
            let reach = form.lower[column].abs().max(form.upper[column].abs());
            let is_lost = |&(_, value): &(usize, f64)| {
                value.abs() <= IGNORED_COEFFICIENT && value.abs() * reach > IGNORED_COEFFICIENT
            };
            form.entries(column).find(is_lost).map(|(row, _)| (row, column))
        })
    }
}

/// Raises each row until its tolerance is a small part of what one of its columns can do: the least step of an
/// integer, and the strongest pull of a continuous column. No row is lowered, since that would loosen it.
fn row_scales(form: &StandardForm) -> Vec<f64> {
    #[derive(Clone, Copy)]
    struct Sizes {
        smallest: f64,
        largest: f64,
        largest_continuous: Option<f64>,
    }
    let empty =
        Sizes { smallest: 1.0, largest: 1.0 / COMFORTABLE.powi(2), largest_continuous: None };
    let mut rows = vec![empty; form.rows()];
    for column in 0..form.columns() {
        for (row, value) in form.entries(column) {
            let (row, size) = (&mut rows[row], value.abs());
            row.smallest = row.smallest.min(size);
            row.largest = row.largest.max(size);
            if !form.is_integer[column] {
                row.largest_continuous = Some(size.max(row.largest_continuous.unwrap_or(0.0)));
            }
        }
    }
    let scale = |row: Sizes| {
        let unit = row.largest_continuous.unwrap_or(row.smallest).min(COMFORTABLE * row.smallest);
        raising(unit, row.largest, COMFORTABLE).max(1.0)
    };
    rows.into_iter().map(scale).collect()
}

/// The factor that takes `small` to one or just above, or else `large` to just below `ceiling`.
fn raising(small: f64, large: f64, ceiling: f64) -> f64 {
    power_of_two_below(small).recip().min(power_of_two_below(ceiling / large))
}

fn power_of_two_below(number: f64) -> f64 {
    number.log2().floor().exp2()
}
