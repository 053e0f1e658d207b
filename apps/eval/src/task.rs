//! A view of a domain without its types, so that one comparison and one trainer serve them all.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{Report, Resources};
use mcfs_core::{
    Attempt, Episode, Error, Estimate, Evaluator, Family, GeneratorSpec, Knob, Limit, Measurement,
    OnlineTuner, Recipe, Schema, Settings, toml,
};

use crate::policy::Policy;
use crate::priced::View;

/// Keeps other crates from implementing [`Task`], so that it may grow.
pub trait Sealed {}

/// The root state of an instance. Only the [`Task`] that made it can use it.
#[derive(Clone)]
pub struct Instance(pub(crate) Arc<dyn Any + Send + Sync>);

impl Instance {
    /// Any state of a domain, for that domain's task. An instance stays as it is.
    pub fn new(state: impl Any + Send + Sync) -> Self {
        let instance = (&state as &dyn Any).downcast_ref::<Self>().cloned();
        instance.unwrap_or_else(|| Self(Arc::new(state)))
    }

    /// The state, if it is of this type.
    pub fn state<S: Any>(&self) -> Option<&S> {
        self.0.downcast_ref()
    }
}

/// A tuner of instances, as one of a domain's own states.
pub(crate) struct OnStates<'a>(pub &'a dyn OnlineTuner<Instance>);

impl<S: Any + Clone + Send + Sync> OnlineTuner<S> for OnStates<'_> {
    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error> {
        self.0.advise(done, &open.iter().cloned().map(Instance::new).collect::<Vec<_>>())
    }

    fn prepare(&self, root: &S, settings: &Settings, work: f64) -> Result<Option<Settings>, Error> {
        self.0.prepare(&Instance::new(root.clone()), settings, work)
    }
}

/// A domain over its subsolver. Each method fails as the domain's own counterpart does, and if the
/// domain lacks the capability.
#[allow(clippy::missing_errors_doc)]
pub trait Task: Sealed + Send + Sync {
    /// The domain's name.
    fn name(&self) -> &'static str;

    /// The domain itself, for code that knows its type.
    fn domain(&self) -> &dyn Any;

    /// The domain's own [totals](mcfs_core::Domain::counters).
    fn counters(&self) -> Vec<(&'static str, f64)>;

    /// The name of the subsolver in use.
    fn baseline(&self) -> &str;

    /// Whether that subsolver builds a tree that can't be seen, as an outside program does.
    fn is_opaque(&self) -> bool;

    /// What messages call an instance that has a solution, such as "satisfiable".
    fn solved(&self) -> &'static str;

    /// The same domain under the keys of a `[subsolver]` table.
    fn configured(&self, settings: &toml::Table) -> Result<Arc<dyn Task>, Error>;

    /// What a user should know about those settings.
    fn warnings(&self) -> Vec<String>;

    /// The names of the built-in policies, the domain's own subsolver first.
    fn policies(&self) -> Vec<String>;

    /// The shape of what a network sees.
    fn schema(&self) -> Result<Schema, Error>;

    /// Whether a network can see `instance`, which it can't if that is too large.
    fn fits_network(&self, instance: &Instance) -> bool;

    /// The families that the generator makes, the default first.
    fn families(&self) -> Vec<Family>;

    /// The given files, and the instance files in and below the given folders, sorted.
    /// An input without any is an error.
    fn files(&self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>, Error>;

    /// Whether the file at `path` looks like an instance of this domain.
    fn accepts(&self, path: &Path) -> bool;

    /// The instance in a file, and the warnings about it.
    fn read(&self, path: &Path) -> Result<(Instance, Vec<String>), Error>;

    /// A generated instance.
    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Instance, Error>;

    /// A generated instance as the text of a file.
    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error>;

    /// [Prepares](mcfs_core::Domain::prepare_within) an instance whose tree will be timed.
    fn prepare(&self, instance: &Instance, limit: &Limit) -> Result<(), Error>;

    /// Whether a network's call is [cheaper than a node](mcfs_core::Observer::is_cheap).
    fn has_cheap_calls(&self) -> bool;

    /// The domain's own [config](mcfs_core::Domain::training_config).
    fn training_config(&self) -> &'static str;

    /// Builds the whole tree of `policy`, on this thread. `seed` drives a stochastic domain.
    fn measure(
        &self,
        instance: &Instance,
        policy: &Policy,
        seed: u64,
        limit: &Limit,
    ) -> Result<Measurement, Error>;

    /// Estimates the size of that tree from random paths.
    fn estimate(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error>;

    /// Finishes that tree with the core's [solver](mcfs_core::solve::Solver). A checkpoint knows the
    /// instance by the contents of the regular `file` that it was read from, and so needs one.
    fn solve(
        &self,
        instance: &Instance,
        policy: &Policy,
        resources: &Resources,
        file: Option<&Path>,
    ) -> Result<Report<Instance>, Error>;

    /// Does one task of such a solve: that of this index, in the checkpoint of this folder.
    fn run_task(
        &self,
        instance: &Instance,
        policy: &Policy,
        resources: &Resources,
        file: Option<&Path>,
        task: (&Path, u32),
    ) -> Result<(), Error>;

    /// [Estimates](mcfs_core::estimate::forecast) the time of such a solve on one thread.
    fn forecast(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: Option<usize>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Forecast, Error>;

    /// The mean time of a decision of `policy`, without making the children, on random paths that
    /// take about `time` in all. `None` if it makes none.
    fn time_a_decision(
        &self,
        instance: &Instance,
        policy: &Policy,
        time: Duration,
    ) -> Result<Option<Duration>, Error>;

    /// The [methods](mcfs_core::Portfolio::methods) for whole instances, if the domain has several.
    fn methods(&self) -> Vec<(&'static str, bool)>;

    /// The instance's [features](mcfs_core::Portfolio::features).
    fn features(&self, instance: &Instance) -> Vec<(&'static str, f64)>;

    /// [Solves](mcfs_core::Portfolio::attempt) the instance as a user with `policy` would.
    fn attempt(
        &self,
        instance: &Instance,
        policy: &Policy,
        tuner: &dyn OnlineTuner<Instance>,
        limit: &Limit,
    ) -> Result<Attempt, Error>;

    /// The subsolver's tunable numbers, if it has any.
    fn knobs(&self) -> Vec<Knob>;

    /// Settings worth trying on instances like this one, the defaults first.
    fn starts(&self, instance: &Instance) -> Result<Vec<Settings>, Error>;

    /// The least work of a subproblem of `instance` on which settings can be told apart.
    fn grain(&self, instance: &Instance) -> f64;

    /// The same task with its subsolver under `settings`.
    fn tuned(&self, settings: &Settings) -> Result<Arc<dyn Task>, Error>;

    /// The same task with other costs, in all that measures, estimates or plays.
    fn viewed(&self, view: View) -> Arc<dyn Task>;

    /// The instance as this task's settings make it. Measuring, estimating and playing do this
    /// by themselves.
    fn adopt(&self, instance: &Instance) -> Result<Instance, Error>;

    /// Takes the subsolver's action at an adopted instance. Gives the work of that node and of its
    /// children that are leaves, in microseconds, and the other children.
    fn split(&self, instance: &Instance, seed: u64) -> Result<(f64, Vec<Instance>), Error>;

    /// The work of the subsolver's tree from an adopted instance, in microseconds, as is the
    /// limit's largest cost.
    fn work(&self, instance: &Instance, seed: u64, limit: &Limit) -> Result<f64, Error>;

    /// Plays one episode of forest search.
    fn play(
        &self,
        instance: &Instance,
        recipe: &Recipe,
        evaluator: Option<&dyn Evaluator>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error>;
}
