//! Every domain is an [`AnyDomain`].

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{self, Claim, Interface, Method, OwnSolver, Report, Resources, Root};
use mcfs_core::{
    Domain, Episode, EpisodeSetup, Error, Estimate, Evaluator, Family, Generator, GeneratorSpec,
    Goal, Knob, Limit, Measurement, Objective, Observer, Recipe, Ruled, Schema, Settings,
    Subsolver, Tunable, default_action, toml,
};

use super::Erased;
use crate::any_domain::{AnyDomain, Sealed};
use crate::files::files_of;
use crate::instance::{Instance, Source};
use crate::policy::{Policy, fits_network};
use crate::{decision_time, rival};

/// Only an instance that is read so quickly has nodes so cheap that each thread needs a copy of its own.
const QUICK_READ: Duration = Duration::from_millis(100);

impl<D: Domain> Sealed for Erased<D> {}

impl<D: Domain + 'static> AnyDomain for Erased<D> {
    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn goals(&self) -> &'static [Goal] {
        self.domain.goals()
    }

    fn interface(&self) -> Interface {
        self.domain.own_solver().map(OwnSolver::interface).unwrap_or_default()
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

    fn configured(&self, options: &toml::Table) -> Result<Arc<dyn AnyDomain>, Error> {
        let own = match self.domain.configured(options)? {
            Some(domain) => Self::new(domain, self.rules.clone()),
            None => Self { warnings: self.ignore(options)?, ..self.copy() },
        };
        Ok(Arc::new(Self { is_fixed: options.contains_key("command"), ..own }))
    }

    fn warnings(&self) -> Vec<String> {
        let own = self.domain.subsolver().map(Subsolver::warnings).unwrap_or_default();
        [own, self.warnings.clone()].concat()
    }

    fn policies(&self) -> Vec<String> {
        let own = self.domain.subsolver().map_or(Policy::FIRST, Subsolver::name);
        let mut names = [vec![own], self.rules()].concat();
        for common in [Policy::STRONG, Policy::UNIFORM, Policy::SEARCH] {
            if !names.contains(&common) {
                names.push(common);
            }
        }
        names.into_iter().map(str::to_owned).collect()
    }

    fn rules(&self) -> Vec<&'static str> {
        self.all_rules().iter().map(|rule| rule.name).collect()
    }

    fn check_policy(&self, policy: &Policy) -> Result<(), Error> {
        policy.brancher_among(&*self.domain, &self.all_rules()).map(drop)
    }

    fn schema(&self) -> Result<Schema, Error> {
        let observer = self.domain.observer();
        Ok(observer.ok_or_else(|| self.lacks("observer, which a network needs"))?.schema())
    }

    fn fits_network(&self, instance: &Instance) -> bool {
        self.state(instance, &Limit::default()).is_ok_and(|root| fits_network(&*self.domain, root))
    }

    fn families(&self) -> Vec<Family> {
        match self.domain.own_solver().and_then(OwnSolver::generator) {
            Some(own) => own.families(),
            None => self.domain.generator().map(Generator::families).unwrap_or_default(),
        }
    }

    fn files(&self, inputs: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
        if !inputs.is_empty()
            && self.domain.own_solver().is_none()
            && self.domain.reader().is_none()
        {
            return Err(self.lacks("file format, so generate its instances"));
        }
        let mut files = Vec::new();
        for input in inputs {
            files.extend(files_of(input, |path| self.accepts(path))?);
        }
        files.sort();
        files.dedup();
        Ok(files)
    }

    fn accepts(&self, path: &Path) -> bool {
        match self.domain.own_solver() {
            Some(own) => own.reader().accepts(path),
            None => self.domain.reader().is_some_and(|reader| reader.accepts(path)),
        }
    }

    fn recognizes(&self, start: &mut dyn Read) -> bool {
        match self.domain.own_solver() {
            Some(own) => own.reader().recognizes(start),
            None => self.domain.reader().is_some_and(|reader| reader.recognizes(start)),
        }
    }

    fn read(&self, path: &Path) -> Result<(Instance, Vec<String>), Error> {
        if let Some(own) = self.domain.own_solver() {
            let loaded = own.reader().read(path)?;
            return Ok((Instance::holding(loaded.state, None), loaded.warnings));
        }
        let reader = self
            .domain
            .reader()
            .ok_or_else(|| self.lacks("file format, so generate its instances"))?;
        let start = Instant::now();
        let loaded = reader.read(path)?;
        let source = Source { path: path.to_owned(), is_quick: start.elapsed() < QUICK_READ };
        let is_regular = path != "-" && path.is_file();
        Ok((Instance::holding(Root(loaded.state), is_regular.then_some(source)), loaded.warnings))
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Instance, Error> {
        match (self.domain.own_solver().and_then(OwnSolver::generator), self.domain.generator()) {
            (Some(own), _) => Ok(Instance::holding(own.generate(spec, seed)?, None)),
            (None, Some(plain)) => plain.generate(spec, seed).map(Instance::new),
            (None, None) => Err(self.lacks("generator")),
        }
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        match self.domain.own_solver().and_then(OwnSolver::generator) {
            Some(own) => own.text(spec, seed),
            None => {
                self.domain.generator().ok_or_else(|| self.lacks("generator"))?.text(spec, seed)
            }
        }
    }

    fn prepare(&self, instance: &Instance, limit: &Limit) -> Result<(), Error> {
        self.domain.prepare(self.state(instance, limit)?);
        self.tree(&self.domain, instance, None, limit).map(drop)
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
        self.in_tree((instance, policy), limit, |tree, brancher, root| {
            mcfs_core::measure(tree, brancher, root, seed, limit)
        })
    }

    fn estimate(
        &self,
        instance: &Instance,
        policy: &Policy,
        samples: usize,
        seed: u64,
        limit: &Limit,
    ) -> Result<Estimate, Error> {
        self.in_tree((instance, policy), limit, |tree, brancher, root| {
            mcfs_core::estimate(tree, brancher, root, samples, seed, limit)
        })
    }

    fn solve(
        &self,
        instance: &Instance,
        goal: Option<Goal>,
        policy: &Policy,
        resources: &Resources,
    ) -> Result<Report, Error> {
        self.with_solver((instance, goal, policy), resources, |solver, own| solver.run(own))
    }

    fn forecast(
        &self,
        instance: &Instance,
        goal: Option<Goal>,
        policy: &Policy,
        resources: &Resources,
        (samples, seed): (Option<usize>, u64),
    ) -> Result<Forecast, Error> {
        self.with_solver((instance, goal, policy), resources, |solver, own| {
            solver.seed(seed).forecast(own, samples)
        })
    }

    fn write_outputs(
        &self,
        instance: &Instance,
        report: &Report,
        resources: &Resources,
    ) -> Result<(), Error> {
        self.typed(instance)?.write_outputs(report, resources)
    }

    fn time_rival(
        &self,
        instance: &Instance,
        command: &str,
        limit: &Limit,
    ) -> Result<(Claim, Duration), Error> {
        if let Some(run) = self.typed(instance)?.time_rival(command, limit) {
            return run;
        }
        let lacks_file = || self.lacks("file of this instance that another solver could read");
        let file = &instance.0.source.as_ref().ok_or_else(lacks_file)?.path;
        rival::time(command, file, self.domain.objective().map(Objective::sense), limit)
    }

    fn claim(&self, instance: &Instance, report: &Report) -> Option<Claim> {
        let own = self.typed(instance).ok()?.claim(report);
        own.or_else(|| Claim::of(report, self.domain.objective().map(Objective::sense)))
    }

    fn time_a_decision(
        &self,
        instance: &Instance,
        policy: &Policy,
        time: Duration,
    ) -> Result<Option<Duration>, Error> {
        self.in_tree((instance, policy), &Limit::default(), |tree, brancher, root| {
            decision_time::mean(tree, brancher, root, time)
        })
    }

    fn methods(&self) -> Vec<Method> {
        self.domain.own_solver().map(OwnSolver::methods).unwrap_or_default()
    }

    fn features(&self, instance: &Instance) -> Vec<(&'static str, f64)> {
        self.typed(instance).map(solve::Instance::features).unwrap_or_default()
    }

    fn knobs(&self) -> Vec<Knob> {
        self.domain.tunable().map(Tunable::knobs).unwrap_or_default()
    }

    fn starts(&self, instance: &Instance) -> Result<Vec<Settings>, Error> {
        let root = self.state(instance, &Limit::default())?;
        Ok(self.domain.tunable().map(|knobs| knobs.starts(root)).unwrap_or_default())
    }

    fn least_work(&self, instance: &Instance) -> f64 {
        let root = self.typed(instance).and_then(|own| own.root(&self.domain, &Limit::default()));
        self.domain.tunable().zip(root.ok()).map_or(0.0, |(own, root)| own.least_work(&root))
    }

    fn tuned(&self, settings: &Settings) -> Result<Arc<dyn AnyDomain>, Error> {
        Ok(Arc::new(Self { domain: self.under(Some(settings))?, ..self.copy() }))
    }

    fn timed(&self, unit: f64) -> Arc<dyn AnyDomain> {
        Arc::new(Self { unit: Some(unit), ..self.copy() })
    }

    fn adopt(&self, instance: &Instance) -> Result<Instance, Error> {
        let limit = &Limit::default();
        self.tree(&self.domain, instance, None, limit)?;
        Ok(instance.part(self.typed(instance)?.root(&self.domain, limit)?))
    }

    fn split(&self, instance: &Instance, seed: u64) -> Result<(f64, Vec<Instance>), Error> {
        let limit = &Limit::default();
        let (tree, state) =
            (self.tree(&self.domain, instance, Some(1.0), limit)?, self.state(instance, limit)?);
        let (mut work, mut open) = (tree.cost(state), Vec::new());
        if tree.is_leaf(state) {
            return if tree.is_solution(state) { Err(Error::Solution) } else { Ok((work, open)) };
        }
        for child in
            tree.children(state, default_action(&tree, state), &mut mcfs_core::seeded(seed))
        {
            if !tree.is_leaf(&child) {
                open.push(instance.part(child));
            } else if tree.is_solution(&child) {
                return Err(Error::Solution);
            } else {
                work += tree.cost(&child);
            }
        }
        Ok((work, open))
    }

    fn work(&self, instance: &Instance, seed: u64, limit: &Limit) -> Result<f64, Error> {
        let (tree, state) =
            (self.tree(&self.domain, instance, Some(1.0), limit)?, self.state(instance, limit)?);
        Ok(mcfs_core::measure(&tree, &Ruled::subsolver(0), state, seed, limit)?.cost)
    }

    fn contrast(
        &self,
        instance: &Instance,
        effort: (usize, f64),
        seed: u64,
        limit: &Limit,
    ) -> Result<mcfs_core::Contrasts, Error> {
        self.in_tree((instance, &Policy::baseline()), limit, |tree, _, root| {
            mcfs_core::contrast(tree, root, effort, seed, limit)
        })
    }

    fn play_as(
        &self,
        instance: &Instance,
        setup: &EpisodeSetup,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        let expert = Policy::expert_of(self, setup.learner)?;
        self.in_tree((instance, &expert), limit, |tree, expert, root| {
            setup.play(tree, root, expert, seed, limit)
        })
    }

    fn play(
        &self,
        instance: &Instance,
        recipe: &Recipe,
        evaluator: Option<&dyn Evaluator>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        self.in_tree((instance, &Policy::baseline()), limit, |tree, _, root| {
            mcfs_core::play(tree, root, recipe, evaluator, seed, limit)
        })
    }
}
