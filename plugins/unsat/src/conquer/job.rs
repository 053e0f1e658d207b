//! The pieces of a search, as plain data.

use mcfs_cnf::Lit;
use serde::{Deserialize, Serialize};

use super::gauge::Gauge;

/// Stored as DIMACS numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Vec<i32>", try_from = "Vec<i32>")]
pub(crate) struct Literals(pub Vec<Lit>);

impl From<Literals> for Vec<i32> {
    fn from(literals: Literals) -> Self {
        literals.0.into_iter().map(Lit::to_dimacs).collect()
    }
}

impl TryFrom<Vec<i32>> for Literals {
    type Error = &'static str;

    fn try_from(numbers: Vec<i32>) -> Result<Self, Self::Error> {
        let literals: Option<_> = numbers.into_iter().map(Lit::from_dimacs).collect();
        literals.map(Self).ok_or("a number that is no literal")
    }
}

/// The subtree below some decisions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Job {
    pub path: Literals,
    pub gauge: Gauge,
}

impl Job {
    pub fn new(path: Vec<Lit>, gauge: Gauge) -> Self {
        Self { path: Literals(path), gauge }
    }
}

/// Where a search stands.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// The jobs that are not finished. The last is taken first.
    pub open: Vec<Job>,
    /// For a proof: the jobs that left others, each before those that it left.
    pub split: Vec<Literals>,
    pub nodes: u64,
    pub decisions: u64,
    pub model: Option<Literals>,
}

impl Ledger {
    pub fn of(open: Vec<Job>) -> Self {
        Self { open, ..Self::default() }
    }

    pub fn is_refuted(&self) -> bool {
        self.open.is_empty() && self.model.is_none()
    }

    pub fn is_finished(&self) -> bool {
        self.open.is_empty() || self.model.is_some()
    }
}
