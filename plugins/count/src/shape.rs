//! The kinds of formula that want different heuristics. Tuned settings are for one of them.

use mcfs_cnf::Formula;
use mcfs_core::{Error, Limit, Settings};

use crate::decomposition::{self, THIN};
use crate::engine::Knobs;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Over a fifth of its clauses have one or two literals, as in encodings of circuits and plans.
    Binary,
    /// Otherwise, its tree decomposition is thin.
    Thin,
    Wide,
}

impl Shape {
    /// Of a normalized formula.
    pub fn of(formula: &Formula, limit: &Limit) -> Result<Self, Error> {
        let short = formula.clauses().filter(|clause| clause.len() <= 2).count();
        Ok(if 5 * short > formula.clause_count() {
            Self::Binary
        } else if decomposition::order(formula, limit)?.thinness >= THIN {
            Self::Thin
        } else {
            Self::Wide
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Thin => "thin",
            Self::Wide => "wide",
        }
    }
}

/// The knobs of `settings`, or the defaults if those are for another `shape` than the input's.
pub(crate) fn knobs(settings: &Settings, shape: impl FnOnce() -> Option<Shape>) -> Knobs {
    let applies = |tuned_for: &String| shape().is_some_and(|own| own.name() == tuned_for);
    if settings.shape.as_ref().is_none_or(applies) {
        Knobs::of(settings)
    } else {
        Knobs::of(&Settings::default())
    }
}
