//! What spare threads do while CDCL has the formula alone: they look for a model, under other options.
//!
//! A refutation of theirs is ignored. So they write no proof, keep in step with nobody, and an
//! unsatisfiable formula is solved just as it is without them.

use std::sync::{Arc, OnceLock};

use mcfs_cdcl::{Cdcl, Engine, Verdict};
use mcfs_cnf::Formula;
use mcfs_core::{Limit, Settings};

use super::job::Model;

/// Each has a solver's memory, so there are no more than these.
const OPTIONS: [&[(&str, f64)]; 4] = [
    &[("cdcl.stabilizeonly", 1.0), ("cdcl.phase", 0.0)],
    &[("cdcl.target", 2.0), ("cdcl.restartint", 50.0), ("cdcl.reverse", 1.0)],
    &[("cdcl.stabilizeonly", 1.0), ("cdcl.elim", 0.0), ("cdcl.inprobing", 0.0)],
    &[("cdcl.stabilize", 0.0), ("cdcl.phase", 0.0), ("cdcl.reverse", 1.0)],
];

/// They end when this is dropped.
pub(crate) struct ModelFinders {
    model: Arc<OnceLock<Model>>,
    running: Limit,
}

impl ModelFinders {
    /// Starts up to `count`. The first that finds a model halts `search`.
    pub fn start(formula: &Formula, count: usize, search: &Limit) -> Self {
        let model_finders = Self { model: Arc::default(), running: search.child() };
        for options in OPTIONS.iter().take(count) {
            let settings = options
                .iter()
                .fold(Settings::default(), |all, &(name, value)| all.with(name, value));
            let (formula, model) = (formula.clone(), Arc::clone(&model_finders.model));
            let (running, search) = (model_finders.running.clone(), search.clone());
            // With no thread to spare, there is no finder.
            let _ = std::thread::Builder::new().spawn(move || {
                let mut solver =
                    Cdcl::tuned(Engine::Cadical, &formula, &settings, None, move |_| {
                        running.is_reached()
                    });
                drop(formula);
                if solver.solve(&[], f64::INFINITY) == Verdict::Satisfiable {
                    model.get_or_init(|| Model(solver.model()));
                    search.halt();
                }
            });
        }
        model_finders
    }

    pub fn model(&self) -> Option<&Model> {
        self.model.get()
    }
}

impl Drop for ModelFinders {
    fn drop(&mut self) {
        self.running.halt();
    }
}
