//! A view of a domain without its types, so that one comparison and one trainer serve them all.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{Claim, Interface, Method, Report, Resources};
use mcfs_core::{
    Contrasts, Episode, EpisodeSetup, Error, Estimate, Evaluator, Family, GeneratorSpec, Goal,
    Knob, Limit, Measurement, Recipe, Schema, Settings, toml,
};

use crate::instance::Instance;
use crate::policy::Policy;

/// Keeps other crates from implementing [`AnyDomain`], so that it may grow.
pub trait Sealed {}

/// A domain over its subsolver. Each method fails as the domain's own counterpart does, and if the
/// domain lacks the capability.
#[allow(clippy::missing_errors_doc)]
pub trait AnyDomain: Sealed + Send + Sync {
    /// The domain's name.
    fn name(&self) -> &'static str;

    /// The goals that it serves.
    fn goals(&self) -> &'static [Goal];

    /// What it adds to the command line.
    fn interface(&self) -> Interface;

    /// The domain's own [totals](mcfs_core::Domain::counters).
    fn counters(&self) -> Vec<(&'static str, f64)>;

    /// The name of the subsolver in use.
    fn baseline(&self) -> &str;

    /// Whether that subsolver builds a tree that can't be seen, as an outside program does.
    fn is_opaque(&self) -> bool;

    /// What messages call an instance that has a solution, such as "satisfiable".
    fn solved(&self) -> &'static str;

    /// The same domain under the keys of a `[subsolver]` table.
    fn configured(&self, settings: &toml::Table) -> Result<Arc<dyn AnyDomain>, Error>;

    /// What a user should know about those settings.
    fn warnings(&self) -> Vec<String>;

    /// The names of the built-in policies, the domain's own subsolver first.
    fn policies(&self) -> Vec<String>;

    /// Those of them that are the domain's own rules, beside its subsolver.
    fn rules(&self) -> Vec<&'static str>;

    /// Finds a fault in the settings of a rule, which otherwise shows only once it runs.
    fn check_policy(&self, policy: &Policy) -> Result<(), Error>;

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

    /// Whether a file that begins so is one, whatever its name.
    fn recognizes(&self, start: &mut dyn Read) -> bool;

    /// The instance in a file, and the warnings about it.
    fn read(&self, path: &Path) -> Result<(Instance, Vec<String>), Error>;

    /// A generated instance.
    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Instance, Error>;

    /// A generated instance as the text of a file.
    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error>;

    /// Does now what an instance needs once, such as finding its optimum, so that no timing is charged with it.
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

    /// [Solves](mcfs_core::solve::Solver::run) the instance for `goal`, or else for its usual one. A user's solve,
    /// a cluster's task and a training's trial are all this call.
    fn solve(
        &self,
        instance: &Instance,
        goal: Option<Goal>,
        policy: &Policy,
        resources: &Resources,
    ) -> Result<Report, Error>;

    /// [Estimates](mcfs_core::solve::Solver::forecast) the time of such a solve on one thread, from so many samples
    /// under this seed.
    fn forecast(
        &self,
        instance: &Instance,
        goal: Option<Goal>,
        policy: &Policy,
        resources: &Resources,
        samples: (Option<usize>, u64),
    ) -> Result<Forecast, Error>;

    /// [Writes](mcfs_core::solve::Instance::write_outputs) the outputs that follow from `report`.
    fn write_outputs(
        &self,
        instance: &Instance,
        report: &Report,
        resources: &Resources,
    ) -> Result<(), Error>;

    /// [Times](mcfs_core::solve::Instance::time_rival) another solver on the instance.
    fn time_rival(
        &self,
        instance: &Instance,
        command: &str,
        limit: &Limit,
    ) -> Result<(Claim, Duration), Error>;

    /// What `report` claims of the instance, in the terms that a rival's claim has.
    fn claim(&self, instance: &Instance, report: &Report) -> Option<Claim>;

    /// The mean time of a decision of `policy`, without making the children, on random paths that
    /// take about `time` in all. `None` if it makes none.
    fn time_a_decision(
        &self,
        instance: &Instance,
        policy: &Policy,
        time: Duration,
    ) -> Result<Option<Duration>, Error>;

    /// The [methods](mcfs_core::solve::OwnSolver::methods) for whole instances, if the domain has several.
    fn methods(&self) -> Vec<Method>;

    /// The instance's [features](mcfs_core::solve::Instance::features).
    fn features(&self, instance: &Instance) -> Vec<(&'static str, f64)>;

    /// The subsolver's tunable numbers, if it has any.
    fn knobs(&self) -> Vec<Knob>;

    /// Settings worth trying on instances like this one, the defaults first.
    fn starts(&self, instance: &Instance) -> Result<Vec<Settings>, Error>;

    /// The least work of a subproblem of `instance` on which settings can be told apart.
    fn least_work(&self, instance: &Instance) -> f64;

    /// The same domain with its subsolver under `settings`.
    fn tuned(&self, settings: &Settings) -> Result<Arc<dyn AnyDomain>, Error>;

    /// The same domain, in which all that measures, estimates or plays takes a node's cost to be its work over so
    /// many microseconds.
    fn timed(&self, unit: f64) -> Arc<dyn AnyDomain>;

    /// The instance as this domain's settings make it. Measuring, estimating and playing do this
    /// by themselves.
    fn adopt(&self, instance: &Instance) -> Result<Instance, Error>;

    /// Takes the subsolver's action at an adopted instance. Gives the work of that node and of its
    /// children that are leaves, in microseconds, and the other children.
    fn split(&self, instance: &Instance, seed: u64) -> Result<(f64, Vec<Instance>), Error>;

    /// The work of the subsolver's tree from an adopted instance, in microseconds, as is the
    /// limit's largest cost.
    fn work(&self, instance: &Instance, seed: u64, limit: &Limit) -> Result<f64, Error>;

    /// [Contrasts](mcfs_core::contrast) the actions on one path, by probes of a width and for about so many nodes.
    fn contrast(
        &self,
        instance: &Instance,
        effort: (usize, f64),
        seed: u64,
        limit: &Limit,
    ) -> Result<Contrasts, Error>;

    /// Plays one episode of any learner, with the built-in policy that it names as its expert.
    fn play_as(
        &self,
        instance: &Instance,
        setup: &EpisodeSetup,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error>;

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
