//! What a solver says of an instance, in terms that all solvers share.

use serde::{Deserialize, Serialize};

use super::report::{Answer, Report};
use crate::domain::Sense;

/// What a solver says of an instance. An objective is one to minimize, and 0 where any solution will do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    /// It has no solution.
    NoSolution,
    /// It has ever better solutions, or else none.
    NoOptimum,
    /// This is its optimum, and the solver's solution was checked and reaches it.
    Checked(f64),
    /// This is its optimum, but the solver gave no solution.
    Unchecked(f64),
    /// It has so many solutions: all the digits of a natural number, or else a weight such as `1.25e-3`.
    Count(String),
    /// The solver's solution failed its check, for this reason.
    Refuted(String),
}

impl Claim {
    /// That of a finished `report`, whose objective has this `sense`.
    pub fn of(report: &Report, sense: Option<Sense>) -> Option<Self> {
        let optimum = || sense.zip(report.objective).map_or(0.0, |(sense, own)| sense.signed(own));
        match &report.answer {
            Answer::Exhausted | Answer::Infeasible => Some(Self::NoSolution),
            Answer::Unbounded => Some(Self::NoOptimum),
            Answer::Solution { .. } | Answer::Optimal => Some(Self::Checked(optimum())),
            Answer::Counted => report.count.clone().map(Self::Count),
            Answer::Feasible | Answer::Unknown => None,
        }
    }

    /// Whether two objectives are the same, within the tolerances that solvers have by default.
    pub fn agrees(one: f64, other: f64) -> bool {
        /// `HiGHS` stops within half of this share of the optimum.
        const SHARE: f64 = 2e-4;
        const NEAR_ZERO: f64 = 1e-5;
        (one - other).is_finite()
            && (one - other).abs() <= NEAR_ZERO.max(SHARE * one.abs().max(other.abs()))
    }
}
