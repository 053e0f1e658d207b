//! Any domain as a [`Task`].

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::{
    Domain, Episode, Error, Estimate, Evaluator, Family, Generator, GeneratorSpec, Limit,
    Measurement, Reader, Recipe, Schema, Subsolver, toml,
};
use walkdir::WalkDir;

use crate::policy::{Policy, fits_network};
use crate::task::{Instance, Sealed, Task};

/// The [`Task`] of any domain.
pub(crate) struct Erased<D> {
    domain: Arc<D>,
    /// About settings that the domain itself never saw.
    warnings: Vec<String>,
}

impl<D: Domain> Erased<D> {
    pub fn new(domain: D) -> Self {
        Self { domain: Arc::new(domain), warnings: Vec::new() }
    }

    /// The warnings about `settings`, for a domain that has none of its own.
    fn ignore(&self, settings: &toml::Table) -> Result<Vec<String>, Error> {
        let name = self.name();
        let judge = |(key, value): (&String, &toml::Value)| match key.as_str() {
            "command" if value.as_str() == Some(self.baseline()) => None,
            "command" => Some(Err(Error::Invalid(format!(
                "the domain `{name}` can't use an outside subsolver"
            )))),
            "pattern" | "time_limit" => {
                Some(Ok(format!("subsolver.{key} has no effect in the domain `{name}`")))
            }
            _ => Some(Err(self.lacks(&format!("subsolver.{key}")))),
        };
        settings.iter().filter_map(judge).collect()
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

impl<D> Sealed for Erased<D> {}

impl<D: Domain> Task for Erased<D> {
    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn baseline(&self) -> &str {
        self.domain.subsolver().map_or(Policy::FIRST, Subsolver::baseline)
    }

    fn is_opaque(&self) -> bool {
        self.domain.subsolver().is_some_and(Subsolver::is_opaque)
    }

    fn solved(&self) -> &'static str {
        self.domain.solved()
    }

    fn configured(&self, settings: &toml::Table) -> Result<Arc<dyn Task>, Error> {
        Ok(Arc::new(match self.domain.configured(settings)? {
            Some(domain) => Self::new(domain),
            None => Self { domain: Arc::clone(&self.domain), warnings: self.ignore(settings)? },
        }))
    }

    fn warnings(&self) -> Vec<String> {
        let own = self.domain.subsolver().map(Subsolver::warnings).unwrap_or_default();
        [own, self.warnings.clone()].concat()
    }

    fn policies(&self) -> Vec<String> {
        Policy::names(&*self.domain)
    }

    fn schema(&self) -> Result<Schema, Error> {
        let observer = self.domain.observer();
        Ok(observer.ok_or_else(|| self.lacks("observer, which a network needs"))?.schema())
    }

    fn fits_network(&self, instance: &Instance) -> bool {
        self.root(instance).is_ok_and(|root| fits_network(&*self.domain, root))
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
        seed: u64,
        limit: &Limit,
    ) -> Result<Measurement, Error> {
        let brancher = policy.brancher(&*self.domain)?;
        mcfs_core::measure(&*self.domain, &*brancher, self.root(instance)?, seed, limit)
    }

    fn estimate(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error> {
        let brancher = policy.brancher(&*self.domain)?;
        mcfs_core::estimate(&*self.domain, &*brancher, self.root(instance)?, samples, seed, limit)
    }

    fn play(
        &self,
        instance: &Instance,
        recipe: &Recipe,
        evaluator: Option<&dyn Evaluator>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        mcfs_core::play(&*self.domain, self.root(instance)?, recipe, evaluator, seed, limit)
    }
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
