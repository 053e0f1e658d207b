//! A view of a domain without its types, so that one comparison and one trainer serve them all.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::{
    Domain, Episode, Error, Estimate, Evaluator, Family, Generator, GeneratorSpec, Limit,
    Measurement, Reader, Recipe, Schema,
};
use walkdir::WalkDir;

use crate::Policy;

/// The root state of an instance. Only the [`Task`] that made it can use it.
#[derive(Clone)]
pub struct Instance(Arc<dyn Any + Send + Sync>);

/// A domain over its subsolver. Each method fails as the domain's own counterpart does, and if the
/// domain lacks the capability.
#[allow(clippy::missing_errors_doc)]
pub trait Task: Send + Sync {
    /// The domain's name.
    fn name(&self) -> &'static str;

    /// The name of the subsolver in use.
    fn baseline(&self) -> &str;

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

    /// Builds the whole tree of `policy`, on this thread.
    fn measure(
        &self,
        instance: &Instance,
        policy: &Policy,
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

/// The [`Task`] of any domain.
pub(crate) struct Erased<D> {
    domain: D,
    baseline: String,
}

impl<D: Domain> Erased<D> {
    pub fn new(domain: D) -> Self {
        Self { baseline: Policy::names(&domain).swap_remove(0), domain }
    }

    /// Names the outside solver that the domain hands over to, if there is one.
    pub fn over(self, command: Option<&str>) -> Self {
        Self { baseline: command.map_or(self.baseline, str::to_owned), ..self }
    }

    fn root<'a>(&self, instance: &'a Instance) -> Result<&'a D::State, Error> {
        instance.0.downcast_ref().ok_or_else(|| self.lacks("such instance"))
    }

    fn reader(&self) -> Result<&dyn Reader<D::State>, Error> {
        self.domain.reader().ok_or_else(|| self.lacks("file format, so generate its instances"))
    }

    fn generator(&self) -> Result<&dyn Generator<D::State>, Error> {
        self.domain.generator().ok_or_else(|| self.lacks("generator"))
    }

    fn lacks(&self, what: &str) -> Error {
        Error::Invalid(format!("the domain `{}` has no {what}", self.domain.name()))
    }
}

impl<D: Domain> Task for Erased<D> {
    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn baseline(&self) -> &str {
        &self.baseline
    }

    fn policies(&self) -> Vec<String> {
        Policy::names(&self.domain)
    }

    fn schema(&self) -> Result<Schema, Error> {
        let observer = self.domain.observer();
        Ok(observer.ok_or_else(|| self.lacks("observer, which a network needs"))?.schema())
    }

    fn fits_network(&self, instance: &Instance) -> bool {
        self.root(instance).is_ok_and(|root| fits_network(&self.domain, root))
    }

    fn families(&self) -> Vec<Family> {
        self.domain.generator().map(Generator::families).unwrap_or_default()
    }

    fn files(&self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        for input in inputs {
            let reader = self.reader()?;
            files.extend(files_of(input, |path| reader.accepts(path))?);
        }
        files.sort();
        files.dedup();
        Ok(files)
    }

    fn read(&self, path: &Path) -> Result<(Instance, Vec<String>), Error> {
        let loaded = self.reader()?.read(path)?;
        Ok((Instance(Arc::new(loaded.state)), loaded.warnings))
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Instance, Error> {
        Ok(Instance(Arc::new(self.generator()?.generate(spec, seed)?)))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        self.generator()?.text(spec, seed)
    }

    fn measure(
        &self,
        instance: &Instance,
        policy: &Policy,
        limit: &Limit,
    ) -> Result<Measurement, Error> {
        let brancher = policy.brancher(&self.domain)?;
        mcfs_core::measure(&self.domain, &*brancher, self.root(instance)?, 0, limit)
    }

    fn estimate(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error> {
        let brancher = policy.brancher(&self.domain)?;
        mcfs_core::estimate(&self.domain, &*brancher, self.root(instance)?, samples, seed, limit)
    }

    fn play(
        &self,
        instance: &Instance,
        recipe: &Recipe,
        evaluator: Option<&dyn Evaluator>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        mcfs_core::play(&self.domain, self.root(instance)?, recipe, evaluator, seed, limit)
    }
}

/// Whether `root` is small enough for a network, or needs none.
pub(crate) fn fits_network<D: Domain>(domain: &D, root: &D::State) -> bool {
    domain.is_leaf(root) || domain.observer().is_some_and(|sight| sight.observe(root).is_some())
}

/// `input` itself, or the files below it that `accepts` and that are not hidden.
fn files_of(input: &Path, accepts: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>, Error> {
    let fault =
        |cause: &dyn std::fmt::Display| Error::plugin(format!("{}: {cause}", input.display()));
    if input == Path::new("-") || !input.metadata().map_err(|error| fault(&error))?.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    let visible = WalkDir::new(input).follow_links(true).min_depth(1).into_iter();
    let mut files = Vec::new();
    for entry in
        visible.filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let entry = entry.map_err(|error| fault(&error))?;
        if entry.file_type().is_file() && accepts(entry.path()) {
            files.push(entry.into_path());
        }
    }
    if files.is_empty() { Err(fault(&"the folder holds no instances")) } else { Ok(files) }
}
