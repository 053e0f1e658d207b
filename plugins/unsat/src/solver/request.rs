//! What a solve is asked to do.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::solve::Resources;
use mcfs_core::{
    Brancher, Error, OnlineSearch, OnlineTuner, SearchReport, Settings, Tunable, Work,
};

use super::features::features;
use crate::domain::Unsat;
use crate::engines::{Method, State};
use crate::search::{Frontier, SearchContext};

#[derive(Clone)]
pub(super) struct Request<'a> {
    pub domain: &'a Unsat,
    pub brancher: Option<&'a dyn Brancher<Unsat>>,
    pub tuner: Option<&'a dyn OnlineTuner<State>>,
    pub search: Option<OnlineSearch>,
    pub cubes: Option<&'a Formula>,
    pub chooses: bool,
    pub most_work: Work,
    pub resources: Resources<'a>,
}

/// How a request is carried out.
pub(super) enum Mode {
    /// Trials on the formula choose the method.
    Select,
    /// One CDCL solver, and no tree.
    PlainCdcl,
    /// The same with a checkpoint. CDCL alone can't be stored, so its cubes run beside it.
    StoredCdcl,
    /// The tree of this domain, under the brancher and the cubes.
    Tree(Unsat),
}

/// How far a search has come, and what searched.
pub(super) struct Searched {
    pub method: Method,
    pub settings: Arc<Settings>,
    pub frontier: Frontier,
    /// Of all its trials and attempts, once it has ended.
    pub work: Work,
    pub search: Option<SearchReport>,
}

impl<'a> Request<'a> {
    pub fn mode(&self) -> Mode {
        let is_plain = self.domain.method() == Some(Method::Cdcl) && self.brancher.is_none();
        match (self.chooses, self.cubes) {
            (true, None) if self.domain.split_on.is_some() => {
                let trained = self.domain.trained_method().filter(|&method| method != Method::Cdcl);
                Mode::Tree(self.domain.for_method(trained.unwrap_or(Method::Cubes)))
            }
            (true, None) => Mode::Select,
            (true, Some(_)) => Mode::Tree(self.domain.for_method(Method::Cubes)),
            _ if is_plain && self.resources.checkpoint.is_some() => Mode::StoredCdcl,
            (_, None) if is_plain => Mode::PlainCdcl,
            _ => Mode::Tree(self.domain.clone()),
        }
    }

    /// A search that ended before any tree was taken.
    pub fn ended(&self, method: Method, frontier: Frontier) -> Searched {
        Searched {
            method,
            settings: self.domain.for_method(method).settings,
            frontier,
            work: Work::ZERO,
            search: None,
        }
    }

    /// Where a method is chosen, a brancher belongs to the one that the settings were trained for.
    pub fn brancher_of(&self, method: Method) -> Option<&'a dyn Brancher<Unsat>> {
        self.brancher.filter(|_| !self.chooses || self.domain.trained_method() == Some(method))
    }

    /// And a tuner to the others, for which nothing is known yet.
    pub fn tuner_of(&self, method: Method) -> Option<&'a dyn OnlineTuner<State>> {
        self.tuner.filter(|_| !self.chooses || self.domain.trained_method() != Some(method))
    }

    /// What sets `formula` apart from those that the settings were trained on, if anything does.
    pub fn outlier(&self, formula: &Formula) -> Option<&'static str> {
        self.domain.settings.scope.as_ref().filter(|_| self.chooses)?.outlier(&features(formula))
    }

    /// The search of `formula` by `method` under `settings`.
    pub fn context(
        &self,
        formula: &Formula,
        method: Method,
        settings: &Settings,
    ) -> SearchContext<'a> {
        self.domain.tuned(settings).over(method).context(formula, self.brancher_of(method))
    }

    /// `context` under what the tuner learns before so much `work`, if it learns anything.
    pub fn prepared(
        &self,
        context: &SearchContext,
        formula: &Formula,
        work: Work,
    ) -> Result<Option<SearchContext<'a>>, Error> {
        let Some(tuner) = self.tuner_of(context.method()).filter(|_| context.external.is_none())
        else {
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
