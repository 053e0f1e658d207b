use std::rc::Rc;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::Settings;

use crate::backend::{Backend, Effort, Verdict};
use crate::batsat::Batsat;
use crate::cadical::Cadical;
use crate::lemmas::{Journal, Lemmas};
use crate::names::Names;

/// Which solver does the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// `CaDiCaL`, for whole formulas and long searches.
    Cadical,
    /// `batsat`, which simplifies nothing and is quick to start, for many short searches.
    Batsat,
}

/// A solver of one formula, which keeps what it learns from call to call. The same calls give the
/// same answers and the same work.
pub struct Cdcl {
    backend: Box<dyn Backend>,
    names: Rc<Names>,
    /// The work of loading the formula.
    loading: f64,
}

impl Cdcl {
    /// A solver that reports its steps to `lemmas`, and gives up soon after `stop` says so.
    pub fn new(
        engine: Engine,
        formula: &Formula,
        lemmas: Option<Box<dyn Lemmas>>,
        stop: impl Fn() -> bool + 'static,
    ) -> Self {
        Self::tuned(engine, formula, &Settings::default(), lemmas, move |_| stop())
    }

    /// The same under the [`KNOBS`](crate::KNOBS) of `settings`, which only `CaDiCaL` has. It tells `stop`
    /// how far it has come, at the same points on every run. So `stop` may pause the search by waiting,
    /// which unlike a budget changes nothing in it.
    pub fn tuned(
        engine: Engine,
        formula: &Formula,
        settings: &Settings,
        lemmas: Option<Box<dyn Lemmas>>,
        stop: impl FnMut(Effort) -> bool + 'static,
    ) -> Self {
        let names = Rc::new(Names::of(formula));
        let journal = lemmas.map(|sink| Journal::new(sink, Rc::clone(&names)));
        let (mut backend, start, a_literal): (Box<dyn Backend>, _, _) = match engine {
            Engine::Cadical => (
                Box::new(Cadical::new(names.len(), journal, settings, Box::new(stop))),
                200.0,
                0.15,
            ),
            Engine::Batsat => {
                (Box::new(Batsat::new(names.len(), journal, Box::new(stop))), 2.0, 0.1)
            }
        };
        let mut renamed = Vec::new();
        for clause in formula.clauses() {
            renamed.clear();
            renamed.extend(clause.iter().filter_map(|&literal| names.inner(literal)));
            backend.add(&renamed);
        }
        Self { backend, names, loading: start + a_literal * formula.literal_count() as f64 }
    }

    /// Adds a clause between two calls. A literal whose variable is in no clause of the formula is taken for false.
    pub fn add(&mut self, clause: &[Lit]) {
        let inner = clause.iter().filter_map(|&literal| self.names.inner(literal));
        self.backend.add(&inner.collect::<Vec<_>>());
    }

    /// Decides the formula under `assumptions`, within about `budget` microseconds of work, which
    /// may be infinite. An assumption on a variable that is in no clause is ignored.
    pub fn solve(&mut self, assumptions: &[Lit], budget: f64) -> Verdict {
        let inner = assumptions.iter().filter_map(|&literal| self.names.inner(literal));
        self.backend.solve(&inner.collect::<Vec<_>>(), budget)
    }

    /// The true literal of each variable that is in a clause.
    ///
    /// # Panics
    /// It may, unless the last call gave [`Verdict::Satisfiable`].
    pub fn model(&mut self) -> Vec<Lit> {
        let literal =
            |variable| self.names.outer(Lit::new(variable, !self.backend.value(variable)));
        (0..self.names.len()).map(literal).collect()
    }

    /// All its work so far, in about microseconds. It is a count of steps, and reads no clock.
    pub fn work(&self) -> f64 {
        self.loading + self.backend.work()
    }

    /// The conflicts of all calls.
    pub fn conflicts(&self) -> u64 {
        self.backend.conflicts()
    }
}
