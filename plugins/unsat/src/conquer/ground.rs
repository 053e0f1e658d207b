//! What all the jobs of one search share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Brancher, Error, Limit, Settings};

use super::gauge::Gauge;
use super::guide::Guide;
use crate::method::{Method, Rules};
use crate::proof::Outlet;
use crate::trace::Trace;
use crate::{State, Unsat};

/// The root, and the step to it from the input.
#[derive(Clone)]
pub(crate) struct Base {
    pub state: State,
    pub lemmas: Vec<Lit>,
    pub assigned: Vec<Lit>,
}

impl Base {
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

/// The user's limit, and a flag with which one job ends the others.
#[derive(Clone, Default)]
pub(crate) struct Stop {
    pub limit: Limit,
    halted: Arc<AtomicBool>,
}

impl Stop {
    pub fn new(limit: &Limit) -> Self {
        Self { limit: limit.clone(), halted: Arc::default() }
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.is_reached() { Err(Error::Stopped) } else { Ok(()) }
    }

    pub fn halt(&self) {
        self.halted.store(true, Relaxed);
    }

    pub fn is_reached(&self) -> bool {
        self.halted.load(Relaxed) || self.limit.check().is_err()
    }
}

#[derive(Clone)]
pub(crate) struct Ground<'a> {
    pub domain: Unsat,
    pub base: Arc<Base>,
    pub rules: Rules,
    pub stop: Stop,
    pub brancher: Option<&'a dyn Brancher<Unsat>>,
    pub guide: Option<&'a Guide>,
    pub outlet: Option<&'a Outlet>,
}

impl Ground<'_> {
    /// The domain's own subsolver, with no proof.
    pub fn new(domain: &Unsat, base: Base, stop: &Stop) -> Self {
        let rules = Rules::new(domain.method, &domain.settings, base.state.large_literals());
        let (domain, base, stop) = (domain.clone(), Arc::new(base), stop.clone());
        Self { domain, base, rules, stop, brancher: None, guide: None, outlet: None }
    }

    /// The same, but each job goes whole to a solver of its own: the one that `method` uses.
    pub fn unsplit(&self, method: Method) -> Self {
        let rules = Rules::new(method, &self.domain.settings, None);
        Self { rules: Rules { method: Method::Cdcl, levels: 0, ..rules }, ..self.clone() }
    }

    /// What the first job starts with. Look-ahead's own leaves are too far down in a large formula,
    /// and a guide's leaves are meant as cubes.
    pub fn gauge(&self) -> Gauge {
        let state = &self.base.state;
        let from_top = state.is_open() && (state.is_large() || self.guide.is_some());
        Gauge::new(from_top.then(|| state.free()), state.work() / 4.0)
    }
}
