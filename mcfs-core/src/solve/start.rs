//! A solution that an optimization begins with.

use std::fmt::Display;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::domain::Objective;
use crate::error::Error;
use crate::input;

/// A printed objective may differ from the solution's own by this share.
const PRINTING_ERROR: f64 = 1e-12;

/// A known solution, as `solve` prints one or as a domain's own solution files have it.
///
/// ```
/// let start = mcfs_core::solve::Start::new("c nodes 7\ns FEASIBLE\no 12\nv 1 3\n", "best.txt");
/// assert_eq!((start.objective()?, start.numbers()?), (Some(12.0), Some(vec![1, 3])));
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Start {
    name: String,
    text: String,
}

/// What the framework's own walk knows of a start. A checkpoint keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum StartValue {
    /// The domain has checked these numbers. The objective is one to minimize.
    Checked { signed: f64, numbers: Vec<i64> },
    /// A solution is said to be below this objective, so the search must find one again.
    Claimed { below: f64 },
}

impl Start {
    /// The solution in `text`, which messages call `name`.
    pub fn new(text: impl Into<String>, name: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// The solution in a file.
    ///
    /// # Errors
    /// If it can't be read.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        match input::open(path).and_then(input::read_text) {
            Ok(text) => Ok(Self::new(text, name)),
            Err(error) => Err(Error::Invalid(format!("{name}: {error}"))),
        }
    }

    /// Its lines that are not blank, trimmed, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
    }

    /// What follows `letter` on the lines that begin with it, as on the `v` lines.
    pub fn lines_of(&self, letter: char) -> impl Iterator<Item = (usize, &str)> {
        self.lines().filter_map(move |(number, line)| {
            let rest = line.strip_prefix(letter)?;
            rest.chars().next().is_none_or(char::is_whitespace).then_some((number, rest.trim()))
        })
    }

    /// The number on its last `o` line.
    ///
    /// # Errors
    /// If that is no finite number.
    pub fn objective(&self) -> Result<Option<f64>, Error> {
        let Some((line, word)) = self.lines_of('o').last() else { return Ok(None) };
        match word.parse::<f64>() {
            Ok(objective) if objective.is_finite() => Ok(Some(objective)),
            _ => Err(self.fault(Some(line), format_args!("`{word}` is no objective"))),
        }
    }

    /// The whole numbers on its `v` lines, if it has such lines.
    ///
    /// # Errors
    /// If they have another word.
    pub fn numbers(&self) -> Result<Option<Vec<i64>>, Error> {
        let mut numbers = None;
        for (line, words) in self.lines_of('v') {
            let numbers = numbers.get_or_insert_with(Vec::new);
            for word in words.split_whitespace() {
                let fault = |_| self.fault(Some(line), format_args!("`{word}` is no whole number"));
                numbers.push(word.parse().map_err(fault)?);
            }
        }
        Ok(numbers)
    }

    /// An error that names it, and the `line` if one is to blame.
    pub fn fault(&self, line: Option<usize>, cause: impl Display) -> Error {
        Error::Invalid(match line {
            Some(line) => format!("{}: line {line}: {cause}", self.name),
            None => format!("{}: {cause}", self.name),
        })
    }

    /// What it is worth in the instance of `root`.
    pub(super) fn value<S>(
        &self,
        objective: &dyn Objective<S>,
        root: &S,
    ) -> Result<StartValue, Error> {
        let (sense, numbers) = (objective.sense(), self.numbers());
        if let Ok(Some(numbers)) = &numbers
            && let Some(value) = objective.check(root, numbers)
        {
            let value = value.map_err(|cause| self.fault(None, cause))?;
            return Ok(StartValue::Checked {
                signed: sense.signed(value),
                numbers: numbers.clone(),
            });
        }
        // The `v` line is a path in a domain that has no words of its own.
        let is_path = self.lines_of('v').all(|(_, steps)| steps.contains(':'));
        if !is_path {
            numbers?;
        }
        let lacks = || self.fault(None, "it has no `o` line with an objective, as `solve` prints");
        let signed = sense.signed(self.objective()?.ok_or_else(lacks)?);
        Ok(StartValue::Claimed { below: (signed + PRINTING_ERROR * signed.abs()).next_up() })
    }
}
