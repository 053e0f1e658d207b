//! A domain whose types are hidden, and the way back from instances and policies to its own types.

mod any_domain;

use std::path::Path;
use std::sync::Arc;

use mcfs_core::input::fingerprint_of;
use mcfs_core::solve::{self, Resources, Root, Solver, Summary, fingerprint};
use mcfs_core::{Brancher, Domain, Error, Goal, GoalTree, InGoalTree, Limit, Rule, Settings, toml};

use crate::any_domain::AnyDomain;
use crate::instance::{Instance, OnStates};
use crate::policy::Policy;

type Own<D> = Box<dyn solve::Instance<D>>;

pub(crate) struct Erased<D: Domain> {
    domain: Arc<D>,
    /// The same before any settings.
    untuned: Arc<D>,
    /// Beside the domain's own.
    rules: Vec<Rule<D::State>>,
    /// About options that the domain itself never saw.
    warnings: Vec<String>,
    /// Whether the user has named the subsolver.
    is_fixed: bool,
    /// The microseconds of work that cost one, unless nodes have the domain's own costs.
    unit: Option<f64>,
}

impl<D: Domain + 'static> Erased<D> {
    pub fn new(domain: D, rules: Vec<Rule<D::State>>) -> Self {
        let domain = Arc::new(domain);
        Self {
            untuned: Arc::clone(&domain),
            domain,
            rules,
            warnings: Vec::new(),
            is_fixed: false,
            unit: None,
        }
    }

    fn copy(&self) -> Self {
        let (domain, untuned) = (Arc::clone(&self.domain), Arc::clone(&self.untuned));
        Self {
            domain,
            untuned,
            rules: self.rules.clone(),
            warnings: self.warnings.clone(),
            ..*self
        }
    }

    fn under(&self, settings: Option<&Settings>) -> Result<Arc<D>, Error> {
        let tuned = settings.map(|own| own.applied_to(&*self.domain)).transpose()?.flatten();
        Ok(tuned.map_or_else(|| Arc::clone(&self.domain), Arc::new))
    }

    fn typed<'a>(&self, instance: &'a Instance) -> Result<&'a dyn solve::Instance<D>, Error> {
        let contents = &*instance.0.contents;
        match (contents.downcast_ref::<Own<D>>(), contents.downcast_ref::<Root<D::State>>()) {
            (Some(own), _) => Ok(&**own),
            (_, Some(root)) => Ok(root),
            _ => Err(self.lacks("such instance")),
        }
    }

    /// A subproblem's state as it is, or an instance's root under the domain's defaults.
    fn state<'a>(&self, instance: &'a Instance, limit: &Limit) -> Result<&'a D::State, Error> {
        if let Some(Root(state)) = instance.0.contents.downcast_ref() {
            return Ok(state);
        }
        if instance.0.root.get().is_none() {
            let root = self.typed(instance)?.root(&self.untuned, limit)?;
            instance.0.root.get_or_init(|| Box::new(root));
        }
        instance
            .0
            .root
            .get()
            .and_then(|root| root.downcast_ref())
            .ok_or_else(|| self.lacks("such instance"))
    }

    /// The tree of `instance` that is measured and trained on. A domain that counts is judged on whole trees.
    fn tree<'a>(
        &self,
        domain: &'a D,
        instance: &Instance,
        unit: Option<f64>,
        limit: &Limit,
    ) -> Result<GoalTree<'a, D>, Error> {
        let (own, has_objective) = (self.typed(instance)?, domain.objective().is_some());
        let goal = match own.usual_goal(domain) {
            Goal::Find if !has_objective && domain.goals().contains(&Goal::Count) => Goal::Count,
            usual => usual,
        };
        let tree = GoalTree::new(domain, goal);
        if has_objective && goal != Goal::Find {
            if instance.0.incumbent.get().is_none() {
                let solver = Solver::new(&*self.untuned)
                    .resources(Resources::default().limit(limit.clone()));
                let incumbent = solver.best_objective(own)?;
                instance.0.incumbent.get_or_init(|| incumbent);
            }
            if let Some(&Some(incumbent)) = instance.0.incumbent.get() {
                tree.tighten(incumbent);
            }
        }
        Ok(match unit {
            Some(unit) => tree.timed(unit),
            None => tree,
        })
    }

    /// Gives `run` the tree of `instance` under the settings of `policy`, the policy at work in it, and its root.
    fn in_tree<T>(
        &self,
        (instance, policy): (&Instance, &Policy),
        limit: &Limit,
        run: impl for<'a> FnOnce(
            &GoalTree<'a, D>,
            &dyn Brancher<GoalTree<'a, D>>,
            &D::State,
        ) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let domain = self.under(policy.settings())?;
        let root = self.typed(instance)?.root(&domain, limit)?;
        let own = policy.brancher_among(&*domain, &self.all_rules())?;
        let below = InGoalTree(Some(&*own));
        let top = policy.top(&self.tree(&domain, instance, None, limit)?, &below, &root, limit)?;
        run(&self.tree(&domain, instance, self.unit, limit)?, &top.above(Some(&below)), &root)
    }

    /// Gives `run` the one solver, set up as a user with this `policy` has it.
    fn with_solver<T>(
        &self,
        (instance, goal, policy): (&Instance, Option<Goal>, &Policy),
        resources: &Resources,
        run: impl FnOnce(Solver<D>, &dyn solve::Instance<D>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let brancher = policy.brancher_among(&*self.domain, &self.all_rules())?;
        let source = instance.0.source.as_ref().filter(|_| self.domain.own_solver().is_none());
        let reload = || Some(self.domain.reader()?.read(&source?.path).ok()?.state);
        let search = policy.search().cloned().unwrap_or_default();
        let tuner = policy.tuner.as_deref().map(|tuner| OnStates(tuner, instance));
        let mut solver = Solver::new(&*self.domain).search(search).resources(resources.clone());
        solver.goal = goal;
        solver.depth = policy.depth();
        solver.settings = policy.settings().cloned();
        if policy.decides() {
            solver = solver.brancher(&*brancher);
        }
        if let Some(tuner) = &tuner {
            solver = solver.tuner(tuner);
        }
        if self.is_fixed || policy.is_fixed() {
            solver = solver.fixed();
        }
        if let Some((source, folder)) = source.zip(resources.checkpoint) {
            solver = solver.fingerprint(fingerprint_in(folder, &source.path)?);
        }
        if source.is_some_and(|own| own.is_quick) {
            solver = solver.reloading(&reload);
        }
        run(solver, self.typed(instance)?)
    }

    fn all_rules(&self) -> Vec<Rule<D::State>> {
        [self.domain.rules(), self.rules.clone()].concat()
    }

    /// The warnings about `options`, for a domain that has none of its own.
    fn ignore(&self, options: &toml::Table) -> Result<Vec<String>, Error> {
        let (name, mut warnings) = (self.name(), Vec::new());
        for (key, value) in options {
            match key.as_str() {
                "command" if value.as_str() == Some(self.baseline()) => {}
                "command" => {
                    return Err(Error::Invalid(format!(
                        "the domain `{name}` can't use an outside subsolver"
                    )));
                }
                "pattern" | "time_limit" => {
                    warnings.push(format!("subsolver.{key} has no effect in the domain `{name}`"));
                }
                _ => return Err(self.lacks(&format!("subsolver.{key}"))),
            }
        }
        Ok(warnings)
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
