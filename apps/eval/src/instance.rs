//! An instance of any domain.

use std::any::Any;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use mcfs_core::solve::Root;
use mcfs_core::{Error, OnlineTuner, Settings, TuningResult, Work};

/// An instance or a subproblem, with its type erased. Only the [`AnyDomain`](crate::AnyDomain) that made it
/// can use it. Clones share what has been worked out about it.
#[derive(Clone)]
pub struct Instance(pub(crate) Arc<Held>);

pub(crate) struct Held {
    /// A [`Root`], or a box of the domain's own kind of instance.
    pub contents: Box<dyn Any + Send + Sync>,
    pub source: Option<Source>,
    /// The root of the latter under the domain's defaults.
    pub root: OnceLock<Box<dyn Any + Send + Sync>>,
    /// In a domain with an objective, what its tree is measured under. A subproblem has its instance's.
    pub incumbent: OnceLock<Option<f64>>,
}

/// The regular file that an instance was read from.
pub(crate) struct Source {
    pub path: PathBuf,
    /// Whether it is so quick to read that each thread may have a copy of its own.
    pub is_quick: bool,
}

impl Instance {
    /// The instance whose root is `state`, for that state's domain. An instance stays as it is.
    pub fn new(state: impl Any + Send + Sync) -> Self {
        let instance = (&state as &dyn Any).downcast_ref::<Self>().cloned();
        instance.unwrap_or_else(|| Self::holding(Root(state), None))
    }

    pub(crate) fn holding(contents: impl Any + Send + Sync, source: Option<Source>) -> Self {
        let contents = Box::new(contents);
        Self(Arc::new(Held { contents, source, root: OnceLock::new(), incumbent: OnceLock::new() }))
    }

    /// The subproblem of this instance at `state`.
    pub(crate) fn part(&self, state: impl Any + Send + Sync) -> Self {
        let part = Self::new(state);
        if let Some(&incumbent) = self.0.incumbent.get() {
            part.0.incumbent.get_or_init(|| incumbent);
        }
        part
    }
}

/// A tuner of instances, as one of the states of this instance. For a root it gets the whole instance, whose
/// first deductions may depend on the settings too.
pub(crate) struct OnStates<'a>(pub &'a dyn OnlineTuner<Instance>, pub &'a Instance);

impl<S: Any + Clone + Send + Sync> OnlineTuner<S> for OnStates<'_> {
    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error> {
        self.0
            .advise(done, &open.iter().map(|state| self.1.part(state.clone())).collect::<Vec<_>>())
    }

    fn prepare(&self, _: &S, settings: &Settings, work: f64) -> Result<Option<Settings>, Error> {
        self.0.prepare(self.1, settings, work)
    }

    fn spend(&self, _: &S, settings: &Settings, budget: Work) -> Result<Option<Settings>, Error> {
        self.0.spend(self.1, settings, budget)
    }

    fn result(&self) -> Option<TuningResult> {
        self.0.result()
    }

    fn model_file(&self, settings: &Settings) -> Result<Vec<u8>, Error> {
        self.0.model_file(settings)
    }
}
