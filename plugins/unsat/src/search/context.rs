//! What all the jobs of one search share.

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Action, Cursor, Decision, Error, Scores, Settings, TreeTop, Work};

use super::cube_size::CubeSize;
use super::job::Job;
use super::trie::CubeTrie;
use crate::engines::method::CubeRules;
use crate::engines::trace::Trace;
use crate::engines::{External, Method, SplitVariables, State};

/// A brancher with its domain.
pub(crate) trait Policy: Send + Sync {
    /// The decision at an open state of some depth.
    fn decide(&self, state: &State, depth: u32) -> Result<Option<Decision>, Error>;

    /// The action there by the `scores` of an earlier decision.
    fn reuse(&self, scores: &Scores, state: &State) -> Action;
}

/// The root, and the step to it from the input.
pub(crate) struct Root {
    pub state: State,
    pub lemmas: Vec<Lit>,
    pub assigned: Vec<Lit>,
}

impl Root {
    pub fn of(formula: &Formula, settings: &Arc<Settings>) -> Self {
        let mut trace = Trace { lemmas: Some(Vec::new()), assigned: Some(Vec::new()) };
        let state = State::root(formula, settings, &mut trace);
        let Trace { lemmas, assigned } = trace;
        Self { state, lemmas: lemmas.unwrap_or_default(), assigned: assigned.unwrap_or_default() }
    }

    /// A subproblem, taken for the input.
    pub fn at(state: State) -> Self {
        Self { state, lemmas: Vec::new(), assigned: Vec::new() }
    }
}

#[derive(Clone)]
pub(crate) struct SearchContext<'a> {
    pub root: Arc<Root>,
    pub settings: Arc<Settings>,
    pub rules: CubeRules,
    pub policy: Option<Arc<dyn Policy + 'a>>,
    /// What forest search has chosen, above the policy.
    pub top: Arc<TreeTop>,
    /// These decide below the policy, for as long as any is free.
    pub split_on: Option<Arc<SplitVariables>>,
    /// Another tool's cubes, which decide above all else.
    pub trie: Option<&'a CubeTrie>,
    /// Takes the place of the method.
    pub external: Option<External>,
    /// Whether any job must be able to hand back its rest.
    pub is_stored: bool,
}

impl SearchContext<'_> {
    /// The search of `method` alone.
    pub fn new(root: Root, method: Method, settings: &Arc<Settings>) -> Self {
        let rules = CubeRules::new(method, settings, root.state.large_literals());
        let (root, settings) = (Arc::new(root), Arc::clone(settings));
        Self {
            root,
            settings,
            rules,
            policy: None,
            top: Arc::default(),
            split_on: None,
            trie: None,
            external: None,
            is_stored: false,
        }
    }

    pub fn method(&self) -> Method {
        self.rules.method
    }

    /// Whether look-ahead's own search runs the jobs. It knows no trie, and deep in a large formula
    /// it can't hand back.
    pub fn is_lookahead(&self) -> bool {
        let needs_cubes = self.trie.is_some() || (self.is_stored && self.root.state.is_large());
        self.external.is_some() || (self.method() == Method::Lookahead && !needs_cubes)
    }

    /// The same, but each job goes whole to a solver of its own: the one that `method` uses.
    pub fn unsplit(&self, method: Method) -> Self {
        let rules = CubeRules::new(method, &self.settings, None);
        Self { rules: CubeRules { method: Method::Cdcl, levels: 0, ..rules }, ..self.clone() }
    }

    /// The same search of the input `formula` under other `settings`.
    pub fn retuned(&self, formula: &Formula, settings: &Arc<Settings>) -> Self {
        let SearchContext { root, settings, rules, .. } =
            SearchContext::new(Root::of(formula, settings), self.method(), settings);
        Self { root, settings, rules, ..self.clone() }
    }

    /// The method alone, which borrows nothing.
    pub fn without_policy(&self) -> SearchContext<'static> {
        let Self { root, settings, rules, top, split_on, external, is_stored, .. } = self.clone();
        SearchContext {
            root,
            settings,
            rules,
            policy: None,
            top,
            split_on,
            trie: None,
            external,
            is_stored,
        }
    }

    /// What the first job starts with. Look-ahead's own leaves are too far down in a large formula,
    /// and a trie's leaves are meant as cubes.
    pub fn cube_size(&self) -> CubeSize {
        let state = &self.root.state;
        let from_top = state.is_open() && (state.is_large() || self.trie.is_some());
        CubeSize::new(from_top.then(|| state.free()), Work::micros(state.work() / 4.0))
    }

    pub fn root_job(&self) -> Job {
        Job::root(self.cube_size().into())
    }

    /// The action that forest search has chosen at `state`, if any.
    pub fn searched_action(&self, state: &State) -> Option<Action> {
        self.top.action(|| state.key(false))
    }

    /// What the top, the policy or the named variables decide at an open state, in that order.
    pub fn decision(&self, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        if let Some(action) = self.searched_action(state) {
            return Ok(Some(Decision::new(action, false)));
        }
        let decision =
            self.policy.as_ref().map_or(Ok(None), |policy| policy.decide(state, depth))?;
        let Some(named) = &self.split_on else { return Ok(decision) };
        // A solver that takes a whole subproblem gets it where the policy ends. Any other goes on splitting.
        let goes_on = self.external.is_none() && self.method() != Method::Cdcl;
        if decision.is_none() && !goes_on {
            return Ok(None);
        }
        let is_last = !goes_on && decision.as_ref().is_some_and(|decision| decision.is_last);
        let action =
            decision.as_ref().map(|decision| decision.action).filter(|&own| named.contains(own));
        let action = action.or_else(|| named.choice(state));
        Ok(action.map(|action| Decision::new(action, is_last)).or(decision))
    }

    /// That decision's action, if there is one, and the children's cursor.
    #[inline]
    pub fn decide(
        &self,
        state: &State,
        cursor: &Cursor,
    ) -> Result<(Option<Action>, Cursor), Error> {
        let reuse = |scores: &Scores| {
            self.policy.as_ref().map_or_else(|| state.choice(), |own| own.reuse(scores, state))
        };
        match cursor.advance(|depth| self.decision(state, depth), reuse)? {
            (Some(action), _) if !state.allows(action) => {
                Err(Error::Invalid(format!("the policy chose {action}, which is no legal action")))
            }
            decided => Ok(decided),
        }
    }
}
