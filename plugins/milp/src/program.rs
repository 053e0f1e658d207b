//! A mixed-integer program as the user gave it, and its solutions.

use std::fmt::Write;

use mcfs_core::Error;

use crate::form::{StandardForm, Violation};

/// A mixed-integer linear program. [`parse`](crate::parse) and [`read`](crate::read) make one.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// Its costs are negated if the program maximizes.
    pub(crate) form: StandardForm,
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
    /// The names of its variables.
    pub fn variables(&self) -> &[String] {
        &self.variable_names
    }

    /// Whether a larger objective is better.
    pub fn maximizes(&self) -> bool {
        self.maximizes
    }

    /// These `values` as a solution. Bounds, rows and integrality hold to a millionth.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming the first variable or row that they break.
    pub fn check(&self, values: Vec<f64>) -> Result<Solution, Error> {
        let (given, wanted) = (values.len(), self.form.columns());
        if given != wanted {
            return Err(Error::Invalid(format!("{given} values for {wanted} variables")));
        }
        Err(Error::Invalid(match self.form.violation(&values) {
            None => {
                let objective = self.signed(self.form.objective(&values));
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

    /// `solution` in the format of MIPLIB's `.sol` files, which SCIP reads too.
    pub fn solution_file(&self, solution: &Solution) -> String {
        let mut text = format!("=obj= {}\n", solution.objective);
        for (name, value) in self.nonzeros(solution) {
            let _ = writeln!(text, "{name} {value}");
        }
        text
    }

    /// Turns an objective of the standard form into the program's own, and back.
    pub(crate) fn signed(&self, objective: f64) -> f64 {
        if self.maximizes { 0.0 - objective } else { objective + 0.0 }
    }
}
