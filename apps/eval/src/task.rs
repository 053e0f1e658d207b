//! A view of a domain without its types, so that one comparison and one trainer serve them all.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::{
    Episode, Error, Estimate, Evaluator, Family, GeneratorSpec, Limit, Measurement, Recipe, Schema,
    toml,
};

use crate::policy::Policy;

/// Keeps other crates from implementing [`Task`], so that it may grow.
pub trait Sealed {}

/// The root state of an instance. Only the [`Task`] that made it can use it.
#[derive(Clone)]
pub struct Instance(pub(crate) Arc<dyn Any + Send + Sync>);

/// A domain over its subsolver. Each method fails as the domain's own counterpart does, and if the
/// domain lacks the capability.
#[allow(clippy::missing_errors_doc)]
pub trait Task: Sealed + Send + Sync {
    /// The domain's name.
    fn name(&self) -> &'static str;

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

    /// The instance in a file, and the warnings about it.
    fn read(&self, path: &Path) -> Result<(Instance, Vec<String>), Error>;

    /// A generated instance.
    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Instance, Error>;

    /// A generated instance as the text of a file.
    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error>;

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
