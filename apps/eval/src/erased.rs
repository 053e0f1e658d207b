//! Any domain as a [`Task`].

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mcfs_core::estimate::Forecast;
use mcfs_core::input::fingerprint_of;
use mcfs_core::solve::{Report, Resources, Solver, Summary, fingerprint};
use mcfs_core::{
    Attempt, Domain, Episode, Error, Estimate, Evaluator, Family, Generator, GeneratorSpec, Knob,
    Limit, Measurement, Observer, OnlineTuner, Portfolio, Reader, Recipe, Ruled, Schema, Settings,
    Subsolver, Tunable, toml,
};

use crate::decision_time;
use crate::files::files_of;
use crate::policy::{Policy, fits_network};
use crate::priced::{Priced, View};
use crate::task::{Instance, OnStates, Sealed, Task};

/// Only a small instance has nodes so cheap that each thread needs a copy of its own.
const RELOADED_BYTES: u64 = 1 << 16;

/// The [`Task`] of any domain.
pub(crate) struct Erased<D> {
    domain: Arc<D>,
    /// About settings that the domain itself never saw.
    warnings: Vec<String>,
    view: Option<View>,
}

impl<D: Domain> Erased<D> {
    pub fn new(domain: D) -> Self {
        Self { domain: Arc::new(domain), warnings: Vec::new(), view: None }
    }

    fn with(&self, domain: Arc<D>, view: Option<View>) -> Arc<dyn Task> {
        Arc::new(Self { domain, warnings: self.warnings.clone(), view })
    }

    /// The domain under the settings of `policy`, and the instance's prepared root under them.
    fn enter(
        &self,
        instance: &Instance,
        policy: &Policy,
        limit: &Limit,
    ) -> Result<(Arc<D>, D::State), Error> {
        self.prepare(instance, limit)?;
        let domain = policy.tune(&*self.domain)?.map_or_else(|| Arc::clone(&self.domain), Arc::new);
        let root = self.root(instance)?;
        let root = domain.tunable().map_or_else(|| root.clone(), |knobs| knobs.adopt(root));
        Ok((domain, root))
    }

    /// Gives `run` the core's solver of `policy`, and the root.
    fn with_solver<T>(
        &self,
        (instance, policy): (&Instance, &Policy),
        file: Option<&Path>,
        resources: &Resources,
        run: impl FnOnce(Solver<D>, &D::State) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let brancher = policy.brancher(&*self.domain)?;
        let reload = || Some(self.domain.reader()?.read(file?).ok()?.state);
        let mut solver =
            Solver::new(&*self.domain).brancher(&*brancher).resources(resources.clone());
        solver = policy.search().cloned().into_iter().fold(solver, Solver::search);
        let file = file.filter(|path| path.is_file());
        if let (Some(path), Some(folder)) = (file, resources.checkpoint) {
            solver = solver.fingerprint(fingerprint_in(folder, path)?);
        }
        if file
            .and_then(|path| path.metadata().ok())
            .is_some_and(|found| found.len() <= RELOADED_BYTES)
        {
            solver = solver.reloading(&reload);
        }
        run(
            policy.settings().cloned().into_iter().fold(solver, Solver::settings),
            self.root(instance)?,
        )
    }

    fn timed(&self) -> Priced<D> {
        Priced { domain: Arc::clone(&self.domain), view: View::Timed(1.0) }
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

/// What the checkpoint in `folder` calls the file at `path`. One of version 2 has the hash of its bytes as they are.
fn fingerprint_in(folder: &Path, path: &Path) -> Result<u64, Error> {
    let of_contents = fingerprint_of(path, &Limit::default())?;
    let stored = Summary::read(folder)?.map(|summary| summary.fingerprint);
    let is_of_bytes = |stored: &u64| {
        *stored != of_contents
            && std::fs::read(path).is_ok_and(|bytes| fingerprint(&bytes) == *stored)
    };
    Ok(stored.filter(is_of_bytes).unwrap_or(of_contents))
}

/// Evaluates `$work` with `$seen` as the domain in the task's view, whose type depends on that.
macro_rules! in_view {
    ($task:ident, $domain:ident, |$seen:ident| $work:expr) => {
        if let Some(view) = $task.view {
            let $seen = &Priced { domain: $domain, view };
            $work
        } else {
            let $seen = &*$domain;
            $work
        }
    };
}

impl<D> Sealed for Erased<D> {}

impl<D: Domain> Task for Erased<D> {
    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn domain(&self) -> &dyn Any {
        &*self.domain
    }

    fn counters(&self) -> Vec<(&'static str, f64)> {
        self.domain.counters()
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
            None => Self {
                domain: Arc::clone(&self.domain),
                warnings: self.ignore(settings)?,
                view: self.view,
            },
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

    fn accepts(&self, path: &Path) -> bool {
        self.domain.reader().is_some_and(|reader| reader.accepts(path))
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

    fn prepare(&self, instance: &Instance, limit: &Limit) -> Result<(), Error> {
        self.domain.prepare_within(self.root(instance)?, limit)
    }

    fn training_config(&self) -> &'static str {
        self.domain.training_config()
    }

    fn has_cheap_calls(&self) -> bool {
        self.domain.observer().is_some_and(Observer::is_cheap)
    }

    fn measure(
        &self,
        instance: &Instance,
        policy: &Policy,
        seed: u64,
        limit: &Limit,
    ) -> Result<Measurement, Error> {
        let (domain, root) = self.enter(instance, policy, limit)?;
        let top = policy.top(&*domain, &root, limit)?;
        in_view!(self, domain, |seen| mcfs_core::measure(
            seen,
            &top.above(Some(&*policy.brancher(seen)?)),
            &root,
            seed,
            limit
        ))
    }

    fn estimate(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error> {
        let (domain, root) = self.enter(instance, policy, limit)?;
        let top = policy.top(&*domain, &root, limit)?;
        in_view!(self, domain, |seen| mcfs_core::estimate(
            seen,
            &top.above(Some(&*policy.brancher(seen)?)),
            &root,
            samples,
            seed,
            limit
        ))
    }

    fn solve(
        &self,
        instance: &Instance,
        policy: &Policy,
        resources: &Resources,
        file: Option<&Path>,
    ) -> Result<Report<Instance>, Error> {
        self.with_solver((instance, policy), file, resources, |solver, root| {
            Ok(solver.solve(root)?.map(Instance::new))
        })
    }

    fn run_task(
        &self,
        instance: &Instance,
        policy: &Policy,
        resources: &Resources,
        file: Option<&Path>,
        (folder, index): (&Path, u32),
    ) -> Result<(), Error> {
        self.with_solver((instance, policy), file, resources, |solver, root| {
            solver.run_task(root, folder, index)
        })
    }

    fn forecast(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: Option<usize>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Forecast, Error> {
        let (domain, root) = self.enter(instance, policy, limit)?;
        let (top, below) = (policy.top(&*domain, &root, limit)?, policy.brancher(&*domain)?);
        mcfs_core::estimate::forecast(
            &*domain,
            Some(&top.above(Some(&*below))),
            &root,
            samples,
            seed,
            limit,
        )
    }

    fn time_a_decision(
        &self,
        instance: &Instance,
        policy: &Policy,
        time: Duration,
    ) -> Result<Option<Duration>, Error> {
        let (domain, root) = self.enter(instance, policy, &Limit::default())?;
        decision_time::mean(&*domain, &*policy.brancher(&*domain)?, &root, time)
    }

    fn methods(&self) -> Vec<(&'static str, bool)> {
        self.domain.portfolio().map(Portfolio::methods).unwrap_or_default()
    }

    fn features(&self, instance: &Instance) -> Vec<(&'static str, f64)> {
        let both = self.domain.portfolio().zip(self.root(instance).ok());
        both.map(|(portfolio, root)| portfolio.features(root)).unwrap_or_default()
    }

    fn attempt(
        &self,
        instance: &Instance,
        policy: &Policy,
        tuner: &dyn OnlineTuner<Instance>,
        limit: &Limit,
    ) -> Result<Attempt, Error> {
        let configured = policy.tune(&*self.domain)?;
        let domain = configured.as_ref().unwrap_or(&self.domain);
        let portfolio = domain.portfolio().ok_or_else(|| self.lacks("methods to choose from"))?;
        let brancher = policy.decides().then(|| policy.brancher(domain)).transpose()?;
        portfolio.attempt(self.root(instance)?, brancher.as_deref(), &OnStates(tuner), limit)
    }

    fn knobs(&self) -> Vec<Knob> {
        self.domain.tunable().map(Tunable::knobs).unwrap_or_default()
    }

    fn starts(&self, instance: &Instance) -> Result<Vec<Settings>, Error> {
        let root = self.root(instance)?;
        Ok(self.domain.tunable().map(|knobs| knobs.starts(root)).unwrap_or_default())
    }

    fn grain(&self, instance: &Instance) -> f64 {
        self.domain
            .tunable()
            .zip(self.root(instance).ok())
            .map_or(0.0, |(own, root)| own.grain(root))
    }

    fn tuned(&self, settings: &Settings) -> Result<Arc<dyn Task>, Error> {
        let tuned = Policy::baseline().over(settings.clone()).tune(&*self.domain)?;
        Ok(self.with(tuned.map_or_else(|| Arc::clone(&self.domain), Arc::new), self.view))
    }

    fn viewed(&self, view: View) -> Arc<dyn Task> {
        self.with(Arc::clone(&self.domain), Some(view))
    }

    fn adopt(&self, instance: &Instance) -> Result<Instance, Error> {
        self.enter(instance, &Policy::baseline(), &Limit::default())
            .map(|(_, root)| Instance::new(root))
    }

    fn split(&self, instance: &Instance, seed: u64) -> Result<(f64, Vec<Instance>), Error> {
        let (timed, state) = (self.timed(), self.root(instance)?);
        let (mut work, mut open) = (timed.cost(state), Vec::new());
        if timed.is_leaf(state) {
            return if timed.is_solution(state) { Err(Error::Solution) } else { Ok((work, open)) };
        }
        for child in timed.children(state, timed.choose(state), &mut mcfs_core::seeded(seed)) {
            if !timed.is_leaf(&child) {
                open.push(Instance::new(child));
            } else if timed.is_solution(&child) {
                return Err(Error::Solution);
            } else {
                work += timed.cost(&child);
            }
        }
        Ok((work, open))
    }

    fn work(&self, instance: &Instance, seed: u64, limit: &Limit) -> Result<f64, Error> {
        let tree = mcfs_core::measure(
            &self.timed(),
            &Ruled::subsolver(0),
            self.root(instance)?,
            seed,
            limit,
        )?;
        Ok(tree.cost)
    }

    fn play(
        &self,
        instance: &Instance,
        recipe: &Recipe,
        evaluator: Option<&dyn Evaluator>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        let (domain, root) = self.enter(instance, &Policy::baseline(), limit)?;
        in_view!(self, domain, |seen| mcfs_core::play(seen, &root, recipe, evaluator, seed, limit))
    }
}
