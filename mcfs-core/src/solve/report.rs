//! The one kind of answer.

use serde_json::{Map, Value};

use crate::domain::{Goal, Solution, Step};
use crate::search::SearchReport;
use crate::work::Work;

/// How a solve ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// A solution was found.
    Solution {
        /// The way to it from the root. If an opaque subsolver found it, the path ends where that was called,
        /// and a domain's own solver gives none.
        path: Vec<Step>,
    },
    /// The whole tree is finished, and has no solution.
    Exhausted,
    /// There are solutions, and all were counted or listed.
    Counted,
    /// No solution is better than the report's. If that was asked for, all as good were counted or listed.
    Optimal,
    /// The limit came first, or the gap is narrow enough, and the report has the best solution so far.
    Feasible,
    /// There is no solution to optimize.
    Infeasible,
    /// Some solution beats any objective.
    Unbounded,
    /// The limit came first.
    #[default]
    Unknown,
}

impl Answer {
    /// Whether the goal was reached before the limit.
    pub fn is_finished(&self) -> bool {
        !matches!(self, Self::Feasible | Self::Unknown)
    }
}

/// An answer, and what it took.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub answer: Answer,
    /// What was asked for. [`Solver::run`](super::Solver::run) fills it in.
    pub goal: Option<Goal>,
    /// The solution that was found, or the best one.
    pub solution: Option<Solution>,
    /// That solution's objective.
    pub objective: Option<f64>,
    /// What was proved: no solution has a better objective.
    pub bound: Option<f64>,
    /// The number of solutions in decimal digits, however large. A weighted count is a fraction, as in `5/4`.
    pub count: Option<String>,
    /// The root and every child of every branching, plus the cost of an opaque subsolver's trees.
    pub nodes: u64,
    /// How many decisions the brancher and forest search made.
    pub decisions: u64,
    /// All the work that this process has counted.
    pub work: Work,
    /// The [method](super::OwnSolver::methods) that was searching at the end.
    pub method: Option<&'static str>,
    /// Why the solver did not simply take the method of its settings.
    pub fallback: Option<String>,
    /// What forest search cost and changed, if there was one.
    pub search: Option<SearchReport>,
    /// What else the solver has to say, each for a `c` line.
    pub remarks: Vec<String>,
    /// Lines that belong to the answer itself, and follow its `s` line.
    pub epilogue: Vec<String>,
    /// Further fields of the answer's JSON.
    pub details: Map<String, Value>,
}

impl Report {
    /// A report of `answer` after so many `nodes`, to which a solver adds the rest.
    pub fn new(answer: Answer, nodes: u64) -> Self {
        Self { answer, nodes, ..Self::default() }
    }

    /// The [`relative_gap`] between the objective and the bound.
    pub fn gap(&self) -> Option<f64> {
        Some(relative_gap(self.objective?, self.bound?))
    }
}

/// The distance between an objective and a bound, as a share of the larger of the two.
pub fn relative_gap(objective: f64, bound: f64) -> f64 {
    (objective - bound).abs() / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE)
}
