//! A mixed-integer program as the user gave it, and its solutions.

use mcfs_core::{Error, Number};

use crate::form::{StandardForm, Violation, tolerance};
use crate::scaling::{Presolve, Scaled};

/// A mixed-integer linear program. [`parse`](crate::parse) and [`read`](crate::read) make one.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// Its costs are negated if the program maximizes.
    pub(crate) form: StandardForm,
    pub(crate) scaled: Scaled,
    pub(crate) maximizes: bool,
    pub(crate) variable_names: Vec<String>,
    pub(crate) row_names: Vec<String>,
}

/// Values that have been checked against a [`Program`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The value of the program's own objective.
    pub objective: f64,
    /// The value of each variable, in the order of [`Program::variables`].
    pub values: Vec<f64>,
}

impl Program {
    /// Its `form` minimizes in any case.
    pub(crate) fn new(
        form: StandardForm,
        maximizes: bool,
        variable_names: Vec<String>,
        row_names: Vec<String>,
    ) -> Self {
        let scaled = Scaled::of(&form, if maximizes { -1.0 } else { 1.0 });
        Self { form, scaled, maximizes, variable_names, row_names }
    }

    pub(crate) fn without_presolve(&self) -> Self {
        Self { scaled: Scaled { presolve: Presolve::Off, ..self.scaled.clone() }, ..self.clone() }
    }

    /// The same, as the search of a checkpoint of version 2 has it.
    pub(crate) fn as_version_2(&self) -> Self {
        Self { scaled: Scaled::of_version_2(&self.form, self.signed(1.0)), ..self.clone() }
    }

    /// The names of its variables.
    pub fn variables(&self) -> &[String] {
        &self.variable_names
    }

    /// Whether a larger objective is better.
    pub fn maximizes(&self) -> bool {
        self.maximizes
    }

    /// These `values` as a solution, by the tolerances that solvers commonly have: bounds, rows and integrality
    /// hold to a millionth of their size.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming the first variable or row that they break.
    pub fn check(&self, values: Vec<f64>) -> Result<Solution, Error> {
        let (given, wanted) = (values.len(), self.form.columns());
        if given != wanted {
            return Err(Error::Invalid(format!("{given} values for {wanted} variables")));
        }
        // However large its bounds are, a sum of integers that is off by one doesn't fit.
        let slack = |bound, size| tolerance(bound, size).min(0.1 + f64::EPSILON * size);
        self.judged(self.scaled.form.violation_beyond(&values, slack), values)
    }

    /// The same by our own tolerance, which doesn't grow with a row.
    pub(crate) fn solution(&self, values: Vec<f64>) -> Result<Solution, Error> {
        self.judged(self.scaled.form.violation(&values), values)
    }

    fn judged(&self, violation: Option<Violation>, values: Vec<f64>) -> Result<Solution, Error> {
        Err(Error::Invalid(match violation {
            None => {
                let objective = Number(self.signed(self.form.objective(&values))).tidied();
                return Ok(Solution { objective, values });
            }
            Some(Violation::Bound(at)) => format!("`{}` is out of bounds", self.variable_names[at]),
            Some(Violation::Integrality(at)) => {
                format!("`{}` is no integer", self.variable_names[at])
            }
            Some(Violation::Row(at)) => format!("the row `{}` is violated", self.row_names[at]),
        }))
    }

    /// The name and the value of each variable that is not zero in `solution`.
    pub fn nonzeros<'a>(&'a self, solution: &'a Solution) -> impl Iterator<Item = (&'a str, f64)> {
        let all =
            self.variable_names.iter().map(String::as_str).zip(solution.values.iter().copied());
        all.filter(|&(_, value)| value != 0.0)
    }

    /// Turns an objective of the standard form into the program's own, and back.
    pub(crate) fn signed(&self, objective: f64) -> f64 {
        if self.maximizes { 0.0 - objective } else { objective + 0.0 }
    }
}
