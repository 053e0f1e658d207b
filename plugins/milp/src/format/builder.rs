//! A program as a reader puts it together, by names and in any order.

use std::fmt::{self, Display};

use rustc_hash::FxHashMap;

use crate::form::StandardForm;
use crate::program::Program;

/// From here on a bound is infinite, as in every solver.
const INFINITE: f64 = 1e20;
/// HiGHS refuses coefficients from this on.
const LARGEST_COEFFICIENT: f64 = 1e15;

/// A program that was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The program.
    pub program: Program,
    /// What was odd about the file, each naming it.
    pub warnings: Vec<String>,
}

/// Why a file is no program. `Display` names the file, the line and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseError {
    /// The file's name.
    pub file: String,
    /// The line, from 1, if the fault is in one.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl ParseError {
    pub(super) fn new(file: &str, line: Option<usize>, cause: impl Display) -> Self {
        Self { file: file.to_owned(), line, cause: cause.to_string() }
    }
}

impl Display for ParseError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}: line {line}: {}", self.file, self.cause),
            None => write!(out, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for ParseError {}

pub(super) struct Variable {
    pub name: String,
    pub cost: f64,
    /// `None` until the file gives one.
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    pub is_integer: bool,
    /// The line that gave its upper bound.
    upper_line: usize,
    entries: Vec<(usize, f64)>,
}

impl Variable {
    pub fn has_bound(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    /// Its own bounds hold too, so a fixed binary stays fixed.
    pub fn make_binary(&mut self) {
        self.is_integer = true;
        self.lower = Some(self.lower.map_or(0.0, |lower| lower.max(0.0)));
        self.upper = Some(self.upper.map_or(1.0, |upper| upper.min(1.0)));
    }
}

pub(super) struct Row {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Default)]
pub(super) struct Builder {
    file: String,
    /// The line that is being read.
    pub line: usize,
    pub maximizes: bool,
    pub offset: f64,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    places: FxHashMap<String, usize>,
    /// Each kind once, by its cause.
    warnings: Vec<(&'static str, String)>,
}

impl Builder {
    pub fn new(file: &str) -> Self {
        Self { file: file.to_owned(), ..Self::default() }
    }

    pub fn error(&self, cause: impl Display) -> ParseError {
        ParseError::new(&self.file, Some(self.line), cause)
    }

    /// Refuses something that a linear program can't hold.
    pub fn unsupported(&self, what: &str) -> ParseError {
        self.error(format!("{what} are not supported, only mixed-integer linear programs"))
    }

    pub fn warn(&mut self, subject: &str, cause: &'static str) {
        if self.warnings.iter().all(|(known, _)| *known != cause) {
            let warning = self.error(format!("`{}` {cause}", shortened(subject))).to_string();
            self.warnings.push((cause, warning));
        }
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The place of the variable called `name`, which is added if it is new.
    pub fn variable(&mut self, name: &str) -> usize {
        self.place_of(name).unwrap_or_else(|| {
            self.places.insert(name.to_owned(), self.variables.len());
            self.variables.push(Variable {
                name: name.to_owned(),
                cost: 0.0,
                lower: None,
                upper: None,
                is_integer: false,
                upper_line: 0,
                entries: Vec::new(),
            });
            self.variables.len() - 1
        })
    }

    /// Adds to the coefficient of `variable` in `row`, or in the objective.
    pub fn add(
        &mut self,
        row: Option<usize>,
        variable: usize,
        value: f64,
    ) -> Result<(), ParseError> {
        if value.abs() >= if row.is_some() { LARGEST_COEFFICIENT } else { INFINITE } {
            return Err(
                self.error(format!("the coefficient {value:e} is too large to compute with"))
            );
        }
        match row {
            Some(row) => self.variables[variable].entries.push((row, value)),
            None => self.variables[variable].cost += value,
        }
        Ok(())
    }

    /// Adds bounds to those that a variable has. An infinite one only lifts the default: python-mip writes
    /// `x <= 3` and then `x free` for a variable with no lower bound.
    ///
    /// # Errors
    /// If a finite bound is wider than an earlier one, since solvers differ on which of them holds.
    pub fn bound(
        &mut self,
        place: usize,
        lower: Option<f64>,
        upper: Option<f64>,
    ) -> Result<(), ParseError> {
        let variable = &mut self.variables[place];
        let mut widens = false;
        if let Some(lower) = lower {
            let earlier = variable.lower.unwrap_or(lower);
            widens |= lower < earlier && lower > -INFINITE;
            variable.lower = Some(lower.max(earlier));
        }
        if let Some(upper) = upper {
            let earlier = variable.upper.unwrap_or(upper);
            widens |= upper > earlier && upper < INFINITE;
            variable.upper = Some(upper.min(earlier));
            variable.upper_line = self.line;
        }
        if widens {
            let name = shortened(&variable.name);
            return Err(
                self.error(format!("`{name}` has a narrower bound above: keep one of the two"))
            );
        }
        Ok(())
    }

    /// The first variable with a negative upper bound and no lower one, and the line of that bound.
    pub fn negative_without_lower_bound(&self) -> Option<(String, usize)> {
        let found = self.variables.iter().find(|variable| {
            variable.lower.is_none() && variable.upper.is_some_and(|upper| upper < 0.0)
        })?;
        Some((found.name.clone(), found.upper_line))
    }

    /// # Errors
    /// If a lower bound is plus infinity or an upper one minus infinity, or a coefficient would be ignored.
    pub fn finish(self) -> Result<Parsed, ParseError> {
        let sign = if self.maximizes { -1.0 } else { 1.0 };
        let mut form = StandardForm { offset: sign * self.offset + 0.0, ..StandardForm::default() };
        let bounds = |name: &str, lower: f64, upper: f64| {
            if lower >= INFINITE || upper <= -INFINITE || lower.is_nan() || upper.is_nan() {
                let cause = format!("`{}` would have to be infinite", shortened(name));
                return Err(ParseError::new(&self.file, None, cause));
            }
            let widened =
                |bound: f64| if bound.abs() < INFINITE { bound } else { bound * f64::INFINITY };
            Ok((widened(lower) + 0.0, widened(upper) + 0.0))
        };
        if self.offset.abs() >= INFINITE || self.offset.is_nan() {
            return Err(ParseError::new(&self.file, None, "the objective's constant is infinite"));
        }
        for Row { name, lower, upper } in &self.rows {
            let (lower, upper) = bounds(name, *lower, *upper)?;
            form.push_row(lower, upper);
        }
        let mut variable_names = Vec::new();
        for Variable { name, cost, lower, upper, is_integer, mut entries, .. } in self.variables {
            entries.sort_by_key(|&(row, _)| row);
            let sums = entries.chunk_by(|one, other| one.0 == other.0);
            let sums = sums.map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum::<f64>()));
            let bounds = bounds(&name, lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY))?;
            form.push_column(
                sign * cost + 0.0,
                bounds,
                is_integer,
                sums.filter(|sum| sum.1 != 0.0),
            );
            variable_names.push(name);
        }
        let row_names = self.rows.into_iter().map(|row| row.name).collect();
        let program = Program::new(form, self.maximizes, variable_names, row_names);
        if let Some((row, column)) = program.scaled.lost_entry() {
            let cause = format!(
                "the coefficient of `{}` in the row `{}` is too small beside the others to compute with: give that variable a larger unit",
                shortened(&program.variable_names[column]),
                shortened(&program.row_names[row]),
            );
            return Err(ParseError::new(&self.file, None, cause));
        }
        let warnings = self.warnings.into_iter().map(|(_, warning)| warning).collect();
        Ok(Parsed { program, warnings })
    }
}

/// A word of the file, as a message can show it.
pub(super) fn shortened(word: &str) -> String {
    const LONGEST: usize = 40;
    let shown =
        word.chars().take(LONGEST).map(|letter| if letter.is_control() { '?' } else { letter });
    shown.chain(word.chars().nth(LONGEST).map(|_| '…')).collect()
}
