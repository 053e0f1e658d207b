//! What is left of a program at a node: the columns and rows that still matter, with their last LP solution.

use crate::form::{INTEGRALITY, StandardForm};
use crate::highs::BasisStatus;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub index: u32,
    pub status: BasisStatus,
    pub is_integer: bool,
    pub lower: f64,
    pub upper: f64,
    pub value: f64,
    pub reduced_cost: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub index: u32,
    pub status: BasisStatus,
    pub dual: f32,
    /// The distance to its nearer bound.
    pub slack: f32,
}

/// Both lists are in ascending order. A column that is not listed is zero, and a row that is not can't be violated.
#[derive(Clone, Debug, Default)]
pub(crate) struct Subproblem {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

impl Column {
    pub fn is_fixed(&self) -> bool {
        self.lower >= self.upper
    }

    /// Whether it is a constant of the LP. A fixed column that is basic must first leave the basis.
    pub fn is_constant(&self) -> bool {
        self.is_fixed() && self.status != BasisStatus::Basic
    }

    /// The distance to the integer below.
    pub fn fraction(&self) -> f64 {
        self.value - self.value.floor()
    }

    /// Whether it should be an integer, and is further from one than `tolerance`.
    pub fn is_fractional(&self, tolerance: f64) -> bool {
        self.is_integer && (self.value - self.value.round()).abs() > tolerance
    }
}

impl Subproblem {
    pub fn whole(form: &StandardForm) -> Self {
        let column = |index: usize| {
            let (mut lower, mut upper, is_integer) =
                (form.lower[index], form.upper[index], form.is_integer[index]);
            if is_integer {
                (lower, upper) = ((lower - INTEGRALITY).ceil(), (upper + INTEGRALITY).floor());
            }
            Column {
                index: index as u32,
                status: BasisStatus::Lower,
                is_integer,
                lower,
                upper,
                value: 0.0,
                reduced_cost: 0.0,
            }
        };
        let row = |index| Row { index, status: BasisStatus::Basic, dual: 0.0, slack: 0.0 };
        Self {
            columns: (0..form.columns()).map(column).collect(),
            rows: (0..form.rows() as u32).map(row).collect(),
        }
    }

    pub fn place_of(&self, index: u32) -> Option<usize> {
        self.columns.binary_search_by_key(&index, |column| column.index).ok()
    }

    /// Reduced-cost fixing: no integer moves so far that the objective would rise by more than `gap`.
    pub fn fix_by_reduced_costs(&mut self, gap: f64) {
        for column in
            self.columns.iter_mut().filter(|column| column.is_integer && column.reduced_cost != 0.0)
        {
            let reach = (gap / column.reduced_cost.abs() + INTEGRALITY).floor();
            if column.reduced_cost > 0.0 {
                column.upper = column.upper.min(column.lower + reach);
            } else {
                column.lower = column.lower.max(column.upper - reach);
            }
        }
        self.drop_zeros();
    }

    /// The integers that are not fixed.
    pub fn free_integers(&self) -> usize {
        self.columns.iter().filter(|column| column.is_integer && !column.is_fixed()).count()
    }

    /// Moves every column to the middle of its bounds, where no LP has said better.
    pub fn centre(&mut self) {
        for column in &mut self.columns {
            let middle = f64::midpoint(column.lower, column.upper).floor();
            column.value = if middle.is_finite() { middle } else { 0.0 };
            column.value = column.value.max(column.lower).min(column.upper);
            column.reduced_cost = 0.0;
        }
    }

    /// Makes a free integer fractional next to its value, so that it is branched on: the dearest of those that
    /// have bounds, or else of all. False if there is none.
    pub fn force_branching(&mut self, form: &StandardForm) -> bool {
        let rank = |column: &Column| {
            ((column.upper - column.lower).is_finite(), form.costs[column.index as usize].abs())
        };
        let free = self.columns.iter_mut().filter(|column| column.is_integer && !column.is_fixed());
        let Some(column) =
            free.reduce(|best, next| if rank(next) > rank(best) { next } else { best })
        else {
            return false;
        };
        let value = column.value.round();
        column.value = if value < column.upper { value + 0.5 } else { value - 0.5 };
        // Fixing it by its reduced cost would leave that value out of its bounds.
        column.reduced_cost = 0.0;
        true
    }

    /// Makes each fixed column a constant, which leaves no basis to start from. Says whether any was none yet.
    pub fn forget_basis_of_fixed(&mut self) -> bool {
        let mut has_changed = false;
        for column in self.columns.iter_mut().filter(|own| own.is_fixed() && !own.is_constant()) {
            column.status = BasisStatus::Lower;
            column.value = column.lower;
            has_changed = true;
        }
        has_changed
    }

    pub fn drop_zeros(&mut self) {
        self.columns.retain(|column| !(column.is_constant() && column.lower == 0.0));
    }

    /// The value of each of the program's `count` columns.
    pub fn values(&self, count: usize) -> Vec<f64> {
        let mut values = vec![0.0; count];
        self.columns.iter().for_each(|column| values[column.index as usize] = column.value);
        values
    }
}
