//! What a solve is asked to do.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::solve::Resources;
use mcfs_core::{Brancher, Error, OnlineTuner, Settings, Tunable, Work};

use crate::domain::Unsat;
use crate::engines::{Method, State};
use crate::search::{Frontier, SearchContext};

#[derive(Clone)]
pub(super) struct Request<'a> {
    pub domain: &'a Unsat,
    pub brancher: Option<&'a dyn Brancher<Unsat>>,
    pub tuner: Option<&'a dyn OnlineTuner<State>>,
    pub cubes: Option<&'a Formula>,
    pub chooses: bool,
    pub resources: Resources<'a>,
}

/// How a request is carried out.
pub(super) enum Mode {
    /// Trials on the formula choose the method.
    Select,
    /// One CDCL solver, and no tree.
    PlainCdcl,
    /// The tree of this domain, under the brancher and the cubes.
    Tree(Unsat),
}

/// How far a search has come, and what searched.
pub(super) struct Searched {
    pub method: Method,
    pub settings: Arc<Settings>,
    pub frontier: Frontier,
}

impl<'a> Request<'a> {
    pub fn mode(&self) -> Mode {
        let is_plain = self.domain.method() == Some(Method::Cdcl) && self.brancher.is_none();
        match (self.chooses, self.cubes) {
            (true, None) => Mode::Select,
            (true, Some(_)) => Mode::Tree(self.domain.over(Method::Cubes)),
            // CDCL alone can't be stored, and its cubes can.
            _ if is_plain && self.resources.checkpoint.is_some() => {
                Mode::Tree(self.domain.over(Method::Cubes))
            }
            (_, None) if is_plain => Mode::PlainCdcl,
            _ => Mode::Tree(self.domain.clone()),
        }
    }

    /// A search that ended before any tree was taken.
    pub fn ended(&self, method: Method, frontier: Frontier) -> Searched {
        Searched { method, settings: Arc::clone(&self.domain.settings), frontier }
    }

    /// The search of `formula` by `method` under `settings`.
    pub fn context(
        &self,
        formula: &Formula,
        method: Method,
        settings: &Settings,
    ) -> SearchContext<'a> {
        self.domain.tuned(settings).over(method).context(formula, self.brancher)
    }

    /// `context` under what the tuner learns before so much `work`, if it learns anything.
    pub fn prepared(
        &self,
        context: &SearchContext,
        formula: &Formula,
        work: Work,
    ) -> Result<Option<SearchContext<'a>>, Error> {
        let Some(tuner) = self.tuner.filter(|_| context.external.is_none()) else {
            return Ok(None);
        };
        let root = context.root.state.clone().with_input(formula);
        match tuner.prepare(&root, &context.settings, work.as_micros()) {
            Ok(advice) => {
                Ok(advice.map(|settings| self.context(formula, context.method(), &settings)))
            }
            Err(Error::Stopped | Error::Solution) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
