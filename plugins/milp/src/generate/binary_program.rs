//! A program over binary variables, written row by row.

use crate::form::StandardForm;
use crate::program::Program;

pub(super) struct BinaryProgram {
    form: StandardForm,
    columns: Vec<Vec<(usize, f64)>>,
}

impl BinaryProgram {
    pub fn new(variables: usize) -> Self {
        Self { form: StandardForm::default(), columns: vec![Vec::new(); variables] }
    }

    pub fn at_least(&mut self, lower: f64, terms: impl IntoIterator<Item = (usize, f64)>) {
        self.row(lower, f64::INFINITY, terms);
    }

    pub fn at_most(&mut self, upper: f64, terms: impl IntoIterator<Item = (usize, f64)>) {
        self.row(f64::NEG_INFINITY, upper, terms);
    }

    pub fn minimizing(self, costs: impl IntoIterator<Item = f64>) -> Program {
        self.finish(costs, false)
    }

    pub fn maximizing(self, values: impl IntoIterator<Item = f64>) -> Program {
        self.finish(values.into_iter().map(|value| -value), true)
    }

    fn finish(self, costs: impl IntoIterator<Item = f64>, maximizes: bool) -> Program {
        let Self { mut form, columns } = self;
        for (cost, entries) in costs.into_iter().zip(columns) {
            form.push_column(cost, (0.0, 1.0), true, entries);
        }
        let names = |letter, count| (1..=count).map(|number| format!("{letter}{number}")).collect();
        let (variable_names, row_names) = (names('x', form.columns()), names('R', form.rows()));
        Program::new(form, maximizes, variable_names, row_names)
    }

    fn row(&mut self, lower: f64, upper: f64, terms: impl IntoIterator<Item = (usize, f64)>) {
        for (variable, coefficient) in terms {
            self.columns[variable].push((self.form.rows(), coefficient));
        }
        self.form.push_row(lower, upper);
    }
}

/// The terms of a plain sum.
pub(super) fn ones(
    variables: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = (usize, f64)> {
    variables.into_iter().map(|variable| (variable, 1.0))
}
