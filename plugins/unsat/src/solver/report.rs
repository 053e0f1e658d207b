//! What a solve gives back.

use std::sync::Arc;

use mcfs_core::{SearchReport, Settings, Work};

use crate::engines::Method;

/// What a [`Solver`](crate::Solver) found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The value of each variable, checked against the formula.
    Satisfiable(Vec<bool>),
    /// No assignment satisfies the formula.
    Unsatisfiable,
    /// The limit came first.
    Unknown,
}

/// An answer, and what it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub answer: Answer,
    /// The root and every child of every branching, plus CDCL's conflicts or the cost of an
    /// outside subsolver. Trials that were given up don't count. For an
    /// unsatisfiable formula it is the same on any number of threads.
    pub nodes: u64,
    /// How many decisions the brancher and forest search made.
    pub decisions: u64,
    /// The method that searched, unless an outside subsolver did.
    pub method: Option<Method>,
    /// The settings that it ended with: the domain's, an online tuner's or a checkpoint's.
    pub settings: Arc<Settings>,
    /// Why the method that the domain's settings were trained for was not simply taken, if it wasn't.
    pub fallback: Option<String>,
    /// All the counted work of this process, the trials included and a tuner's left out.
    pub work: Work,
    /// What forest search cost and changed, if there was one.
    pub search: Option<SearchReport>,
}

/// Two reports are equal if their searches were. The work of trials that were cut short may differ.
impl PartialEq for Report {
    fn eq(&self, other: &Self) -> bool {
        let counts = |report: &Self| (report.nodes, report.decisions, report.method);
        self.answer == other.answer && counts(self) == counts(other)
    }
}

impl Eq for Report {}
