//! A program's numbers, as HiGHS takes them.

use std::hash::{Hash, Hasher};

/// A value this close to an integer counts as one.
pub(crate) const INTEGRALITY: f64 = 1e-6;
/// A bound may be passed by this much.
const FEASIBILITY: f64 = 1e-6;
/// What rounding may add to a sum, as a share of the size of its terms.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Minimize `offset` plus the costs times the columns, with each row and each column within its bounds.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StandardForm {
    pub offset: f64,
    pub costs: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub is_integer: Vec<bool>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// Where each column's entries begin, and at last where they end.
    pub starts: Vec<i32>,
    pub entry_rows: Vec<i32>,
    pub entry_values: Vec<f64>,
}

/// What a solution breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Violation {
    Bound(usize),
    Integrality(usize),
    Row(usize),
}

impl Default for StandardForm {
    fn default() -> Self {
        Self {
            offset: 0.0,
            costs: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
            is_integer: Vec::new(),
            row_lower: Vec::new(),
            row_upper: Vec::new(),
            starts: vec![0],
            entry_rows: Vec::new(),
            entry_values: Vec::new(),
        }
    }
}

impl StandardForm {
    pub fn columns(&self) -> usize {
        self.costs.len()
    }

    pub fn rows(&self) -> usize {
        self.row_lower.len()
    }

    pub fn push_row(&mut self, lower: f64, upper: f64) {
        self.row_lower.push(lower);
        self.row_upper.push(upper);
    }

    pub fn push_column(
        &mut self,
        cost: f64,
        (lower, upper): (f64, f64),
        is_integer: bool,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) {
        self.costs.push(cost);
        self.lower.push(lower);
        self.upper.push(upper);
        self.is_integer.push(is_integer);
        for (row, value) in entries {
            self.entry_rows.push(row as i32);
            self.entry_values.push(value);
        }
        self.starts.push(self.entry_rows.len() as i32);
    }

    /// The rows of `column`, each with its coefficient.
    #[inline]
    pub fn entries(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let range = self.starts[column] as usize..self.starts[column + 1] as usize;
        let rows = self.entry_rows[range.clone()].iter().map(|&row| row as usize);
        rows.zip(self.entry_values[range].iter().copied())
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        let mut sum = Sum::default();
        sum.add(self.offset);
        for (cost, value) in self.costs.iter().zip(values) {
            sum.add(cost * value);
        }
        sum.value()
    }

    /// The sizes of the smallest and the largest cost that is not zero. Both are one if there is none.
    pub fn cost_range(&self) -> (f64, f64) {
        let sizes = || self.costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0);
        (sizes().reduce(f64::min).unwrap_or(1.0), sizes().reduce(f64::max).unwrap_or(1.0))
    }

    /// Rounds the integer columns of `values`.
    pub fn round(&self, values: &mut [f64]) {
        for (value, _) in values.iter_mut().zip(&self.is_integer).filter(|column| *column.1) {
            // Adding zero turns a negative zero into a plain one.
            *value = value.round() + 0.0;
        }
    }

    /// The first thing that `values`, one for each column, break by more than a millionth and their rounding.
    pub fn violation(&self, values: &[f64]) -> Option<Violation> {
        self.violation_beyond(values, |_, size| FEASIBILITY + ROUNDING * size)
    }

    /// The same by the `slack` of a bound, for a sum whose terms have this size without their signs.
    pub fn violation_beyond(
        &self,
        values: &[f64],
        slack: impl Fn(f64, f64) -> f64,
    ) -> Option<Violation> {
        let fits = |sum: f64, size: f64, lower: f64, upper: f64| {
            sum >= lower - slack(lower, size) && sum <= upper + slack(upper, size)
        };
        let mut sums = vec![Sum::default(); self.rows()];
        for (column, &value) in values.iter().enumerate() {
            if !value.is_finite() || !fits(value, 0.0, self.lower[column], self.upper[column]) {
                return Some(Violation::Bound(column));
            }
            if self.is_integer[column] && (value - value.round()).abs() > INTEGRALITY {
                return Some(Violation::Integrality(column));
            }
            for (row, coefficient) in self.entries(column).filter(|_| value != 0.0) {
                sums[row].add(coefficient * value);
            }
        }
        let is_broken = |&row: &usize| {
            !fits(sums[row].value(), sums[row].size, self.row_lower[row], self.row_upper[row])
        };
        (0..self.rows()).find(is_broken).map(Violation::Row)
    }

    /// A hash that stays the same in every version, since checkpoints store it.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = siphasher::sip::SipHasher13::new();
        let Self { costs, lower, upper, row_lower, row_upper, entry_values, .. } = self;
        for numbers in [&vec![self.offset], costs, lower, upper, row_lower, row_upper, entry_values]
        {
            numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
        }
        (&self.is_integer, &self.starts, &self.entry_rows).hash(&mut hasher);
        hasher.finish()
    }
}

/// By how much an LP solver's sum may pass `bound`, if its terms add up to `size` without their signs.
pub(crate) fn tolerance(bound: f64, size: f64) -> f64 {
    FEASIBILITY * bound.abs().max(1.0) + 1e-9 * size
}

/// Neumaier's compensated sum, whose error doesn't grow with the number of its terms.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    rounded: f64,
    lost: f64,
    /// Of the terms without their signs.
    pub size: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let (old, new) = (self.rounded, self.rounded + term);
        self.lost += if old.abs() >= term.abs() { (old - new) + term } else { (term - new) + old };
        self.rounded = new;
        self.size += term.abs();
    }

    pub fn value(self) -> f64 {
        if self.rounded.is_finite() { self.rounded + self.lost } else { self.rounded }
    }
}
