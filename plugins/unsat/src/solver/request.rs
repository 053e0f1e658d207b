//! What a solve is asked to do.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::solve::{Resources, Solver};
use mcfs_core::{
    Brancher, Error, OnlineSearch, OnlineTuner, SearchReport, Settings, Tunable, Work,
};

use super::features::features;
use super::outputs::TREE;
use crate::domain::{Learning, Unsat};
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
    Tree(Box<Unsat>),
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
    /// What `solver` asks of `domain`, which is its own under its settings.
    pub fn of(solver: &Solver<'a, Unsat>, domain: &'a Unsat, cubes: Option<&'a Formula>) -> Self {
        // A drawing takes a second search, which must build the same tree.
        let is_fixed = solver.domain.is_named
            || domain.external.is_some()
            || solver.resources.has_output(TREE);
        let chooses = solver.chooses() && !is_fixed;
        let search = if chooses { solver.online_search() } else { solver.asked_search() };
        let (brancher, tuner, resources) =
            (solver.brancher, solver.tuner, solver.resources.clone());
        Self { domain, brancher, tuner, search: search.cloned(), cubes, chooses, resources }
    }

    pub fn mode(&self) -> Mode {
        let is_plain = self.domain.method() == Some(Method::Cdcl) && self.brancher.is_none();
        match (self.chooses, self.cubes) {
            (true, None) if self.domain.split_on.is_some() => {
                let trained = self.domain.trained_method().filter(|&method| method != Method::Cdcl);
                Mode::Tree(self.domain.for_method(trained.unwrap_or(Method::Cubes)).into())
            }
            (true, None) => Mode::Select,
            (true, Some(_)) => Mode::Tree(self.domain.for_method(Method::Cubes).into()),
            _ if is_plain && self.resources.checkpoint.is_some() => Mode::StoredCdcl,
            (_, None) if is_plain => Mode::PlainCdcl,
            _ => Mode::Tree(self.domain.clone().into()),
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
        let learns = match self.domain.options.learn {
            Learning::Never => false,
            Learning::WherePays => self.chooses && self.cubes.is_none(),
            Learning::For(_) => true,
        };
        self.tuner
            .filter(|_| learns && (!self.chooses || self.domain.trained_method() != Some(method)))
    }

    /// Settings that beat `settings` on the formula of `root`, before a search of so much `work`.
    pub fn learned(
        &self,
        tuner: &dyn OnlineTuner<State>,
        root: &State,
        settings: &Settings,
        work: Work,
    ) -> Result<Option<Settings>, Error> {
        match self.domain.options.learn {
            Learning::For(_) if root.is_large() => {
                self.resources
                    .monitor
                    .warn("the formula is too large for look-ahead's settings: nothing is learned");
                Ok(None)
            }
            Learning::For(budget) => tuner.spend(root, settings, budget),
            _ => tuner.prepare(root, settings, work.as_micros()),
        }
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
        match self.learned(tuner, &context.root.state, &context.settings, work) {
            Ok(advice) => {
                Ok(advice.map(|settings| self.context(formula, context.method(), &settings)))
            }
            Err(Error::Stopped | Error::Solution) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
