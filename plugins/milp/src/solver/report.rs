//! How a solve ended.

use mcfs_core::{SearchReport, Work};

use crate::domain::Method;
use crate::program::Solution;

/// What has been proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// No solution is better than the report's.
    Optimal,
    /// There is no solution.
    Infeasible,
    /// Some solution beats any objective.
    Unbounded,
    /// The limit came first.
    Unknown,
}

/// An answer, and what it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub answer: Answer,
    /// The best solution that was found.
    pub solution: Option<Solution>,
    /// What was proved: no solution has a better objective. Where the costs have no common step, that of an
    /// optimum is a tolerance short of it.
    pub bound: Option<f64>,
    /// What was searching at the end.
    pub method: Method,
    /// Why that was HiGHS, if the solver chose so.
    pub handover: Option<&'static str>,
    /// What set the program apart from those that the settings were trained on, so that they were not used.
    pub fallback: Option<&'static str>,
    /// The nodes of the tree and of HiGHS.
    pub nodes: u64,
    /// How many decisions the brancher and forest search made.
    pub decisions: u64,
    /// Its counted work. That of HiGHS's own search is rough.
    pub work: Work,
    /// What forest search cost and changed, if there was one.
    pub search: Option<SearchReport>,
}
