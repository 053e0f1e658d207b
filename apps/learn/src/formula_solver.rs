//! What `mcfs solve` does with a formula: the solver, a policy and the tuner, put together.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use mcfs_cnf::Formula;
use mcfs_core::solve::{Resources, Summary};
use mcfs_core::{
    Brancher, Error, OnlineSearch, OnlineTuner, SearchReport, Settings, TreeTop, Tunable, Work,
};
use mcfs_eval::{Domains, Instance, Policy, Task};
use mcfs_net::Model;
use mcfs_unsat::{
    Cubes, Forecast, Method, ProofFormat, Report, Solver, SplitVariables, State, Unsat,
    search_split, write_cubes, write_split,
};

use crate::tuning::online::{SelfTuner, TuningResult, model_of};

/// Decides a formula as `mcfs solve` does. By default that is on all cores: it chooses the method, and where
/// that pays it tunes the method and searches the top of its tree. Use one for each formula.
///
/// ```
/// let formula = mcfs_cnf::generate::pigeonhole(6)?;
/// let report = mcfs_learn::FormulaSolver::default().solve(&formula)?;
/// assert_eq!(report.answer, mcfs_unsat::Answer::Unsatisfiable);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct FormulaSolver<'a> {
    task: Arc<dyn Task>,
    tuner: SelfTuner,
    resources: Resources<'a>,
    subsolver: Option<Unsat>,
    policy: Option<Policy>,
    cubes: Option<&'a Formula>,
    learning: Option<Duration>,
    search: Option<OnlineSearch>,
    split_on: Option<SplitVariables>,
}

impl Default for FormulaSolver<'_> {
    fn default() -> Self {
        Self::new(Resources::default().threads(rayon::current_num_threads()))
    }
}

impl<'a> FormulaSolver<'a> {
    /// A solver with these threads, limit, checkpoint and cluster.
    pub fn new(resources: Resources<'a>) -> Self {
        let task = Domains::task_of(Unsat::default());
        let tuner = SelfTuner::new(Arc::clone(&task), resources.limit.clone());
        Self {
            task,
            tuner,
            resources,
            subsolver: None,
            policy: None,
            cubes: None,
            learning: None,
            search: None,
            split_on: None,
        }
    }

    /// Takes the method or the outside solver of `domain`, and chooses none.
    pub fn subsolver(self, domain: Unsat) -> Self {
        Self { subsolver: Some(domain), ..self }
    }

    /// Has `policy` decide the top of the tree, over its own settings.
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy: Some(policy), ..self }
    }

    /// Takes the top of the tree from `cubes`, as [`Solver::cubes`] does.
    pub fn cubes(self, cubes: &'a Formula) -> Self {
        Self { cubes: Some(cubes), ..self }
    }

    /// Tunes for this much of one thread's work before the search, and not on the way. Zero forbids tuning.
    pub fn learn(self, time: Duration) -> Self {
        Self { learning: Some(time), ..self }
    }

    /// Has this forest search choose the first branches, whatever else is given. One with a share of zero
    /// forbids that.
    pub fn search(self, search: OnlineSearch) -> Self {
        Self { search: Some(search), ..self }
    }

    /// Branches on `variables` alone while any is free. Where the solver chooses for itself, it then takes cubes.
    pub fn split_on(self, variables: SplitVariables) -> Self {
        let task = Domains::task_of(Unsat::default().splitting_on(variables.clone()));
        let tuner = SelfTuner::new(Arc::clone(&task), self.resources.limit.clone());
        Self { task, tuner, split_on: Some(variables), ..self }
    }

    /// Decides `formula`.
    ///
    /// # Errors
    /// As [`Solver::solve`], and if the policy doesn't fit formulas.
    pub fn solve(&self, formula: &Formula) -> Result<Report, Error> {
        self.warn_of_idle_learning()?;
        self.with_solver(None, |solver| solver.solve(formula))
    }

    /// The same, with a DRAT proof.
    ///
    /// # Errors
    /// Also if the proof can't be written.
    pub fn prove(
        &self,
        formula: &Formula,
        sink: &mut (dyn Write + Send),
        format: ProofFormat,
    ) -> Result<Report, Error> {
        self.warn_of_idle_learning()?;
        self.with_solver(Some(sink), |solver| solver.proof_format(format).solve(formula))
    }

    /// Estimates what that would take on one thread.
    ///
    /// # Errors
    /// As [`Solver::forecast`].
    pub fn forecast(
        &self,
        formula: &Formula,
        samples: Option<usize>,
        seed: u64,
    ) -> Result<Forecast, Error> {
        self.with_solver(None, |solver| solver.forecast(formula, samples, seed))
    }

    /// Writes the top of the tree as iCNF: to `depth`, or else to where CDCL would take over. Gives the
    /// settings that split it too.
    ///
    /// # Errors
    /// As [`write_split`].
    pub fn split(
        &self,
        formula: &Formula,
        depth: Option<u32>,
        sink: &mut dyn Write,
    ) -> Result<(Cubes, Settings), Error> {
        self.searched_split(formula, depth, sink).map(|(cubes, settings, _)| (cubes, settings))
    }

    /// The same, and what forest search cost and changed, if there was one.
    ///
    /// # Errors
    /// As [`write_split`].
    pub fn searched_split(
        &self,
        formula: &Formula,
        depth: Option<u32>,
        sink: &mut dyn Write,
    ) -> Result<(Cubes, Settings, Option<SearchReport>), Error> {
        let (mut domain, limit) = (self.domain()?, &self.resources.limit);
        if depth.is_none() || self.fixed_time().is_some() || self.split_on.is_some() {
            domain = domain.over(Method::Cubes);
        }
        if let Some(time) = self.fixed_time() {
            let advice =
                FixedTime(self, time).prepare(&domain.root(formula), domain.settings(), 0.0)?;
            domain = advice.iter().fold(domain, |domain, settings| domain.tuned(settings));
        }
        let policy = self.policy.clone().unwrap_or_else(Policy::baseline);
        let mut top = TreeTop::default();
        if let Some(search) = self.online_search(self.policy.is_none() && self.subsolver.is_none())
        {
            (domain, top) = self.resources.install(|| {
                let brancher = policy.decides().then(|| policy.brancher(&domain)).transpose()?;
                search_split(&domain, brancher.as_deref(), formula, &search, limit)
            })?;
        }
        let below = policy.brancher(&domain)?;
        let brancher = top.above(Some(&*below));
        let cubes = match depth {
            Some(depth) => write_cubes(&domain, &brancher, formula, depth, limit, sink)?,
            None => write_split(&domain, &brancher, formula, limit, sink)?,
        };
        let report = Some(top.report()).filter(|report| {
            report.searched > 0 || (self.search.is_some() && report.work > Work::ZERO)
        });
        Ok((cubes, domain.settings().clone(), report))
    }

    /// What tuning cost, if there was any, and what it gained for a search that ended with `settings`.
    pub fn tuning(&self, settings: &Settings) -> Option<TuningResult> {
        let result = self.tuner.result()?;
        let is_used = result.settings.as_ref() == Some(settings);
        Some(if is_used {
            result
        } else {
            TuningResult { settings: None, speed_up: 1.0, ..result }
        })
    }

    /// A model for formulas like this one, of the `settings` that a search ended with.
    ///
    /// # Errors
    /// If a setting is out of its range.
    pub fn model(&self, formula: &Formula, settings: &Settings) -> Result<Model, Error> {
        let domain = Unsat::default().tuned(settings);
        let is_spelled_out = settings.original
            || settings.method.is_some()
            || settings.shape.is_some()
            || settings.values.len() > 1;
        let defaults = || domain.starts(&domain.root(formula)).into_iter().next();
        let defaults = if is_spelled_out { None } else { defaults() };
        model_of(&*self.task, defaults.unwrap_or_else(|| settings.clone()))
    }

    /// The search that was asked for, or else the automatic one where the solver `chooses` for itself.
    fn online_search(&self, chooses: bool) -> Option<OnlineSearch> {
        let of_policy = || self.policy.as_ref()?.search().cloned();
        self.search.clone().or_else(of_policy).or_else(|| chooses.then(OnlineSearch::default))
    }

    fn fixed_time(&self) -> Option<Duration> {
        self.learning.filter(|time| !time.is_zero())
    }

    fn warn_of_idle_learning(&self) -> Result<(), Error> {
        let stored = self.resources.checkpoint.filter(|_| self.fixed_time().is_some());
        if stored.map(Summary::read).transpose()?.flatten().is_some_and(|summary| summary.has_begun)
        {
            self.resources
                .monitor
                .warn("this search has begun, and keeps its settings: nothing more is learned");
        }
        Ok(())
    }

    /// The subsolver under the policy's settings.
    fn domain(&self) -> Result<Unsat, Error> {
        let named = self.subsolver.clone().unwrap_or_default();
        let named = self.split_on.iter().fold(named, |own, named| own.splitting_on(named.clone()));
        let tuned = self.policy.as_ref().map(|policy| policy.tune(&named)).transpose()?.flatten();
        let is_lookahead = |domain: &Unsat| domain.method() == Some(Method::Lookahead);
        Ok(match tuned {
            Some(tuned)
                if self.subsolver.as_ref().is_some_and(is_lookahead) && !is_lookahead(&tuned) =>
            {
                self.resources
                    .monitor
                    .warn("the model's settings are for cubes, so look-ahead keeps its own");
                named
            }
            // Over CDCL, what is learned is the split.
            tuned => match tuned.unwrap_or(named) {
                domain if domain.method() == Some(Method::Cdcl) && self.fixed_time().is_some() => {
                    domain.over(Method::Cubes)
                }
                domain => domain,
            },
        })
    }

    fn with_solver<T>(
        &self,
        proof: Option<&mut (dyn Write + Send)>,
        run: impl FnOnce(Solver) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (domain, chooses) = (
            self.domain()?,
            self.subsolver.is_none() && self.policy.as_ref().is_none_or(leaves_choice),
        );
        let brancher: Option<Box<dyn Brancher<Unsat>>> = self
            .policy
            .as_ref()
            .filter(|policy| policy.decides() || !is_trained(policy))
            .map(|policy| policy.brancher(&domain))
            .transpose()?;
        let fixed = self.fixed_time().map(|time| FixedTime(self, time));
        let mut solver = Solver::new(&domain).resources(self.resources.clone());
        solver = brancher.as_deref().into_iter().fold(solver, Solver::brancher);
        solver = self.cubes.into_iter().fold(solver, Solver::cubes);
        solver = if chooses { solver.choosing() } else { solver };
        solver = self.online_search(chooses).into_iter().fold(solver, Solver::search);
        solver = match &fixed {
            Some(fixed) => solver.tuner(fixed),
            None if chooses && self.learning.is_none() && self.cubes.is_none() => {
                solver.tuner(&self.tuner)
            }
            None => solver,
        };
        run(match proof {
            Some(sink) => solver.proof(sink),
            None => solver,
        })
    }
}

/// Whether a model records its method.
fn is_trained(policy: &Policy) -> bool {
    policy.settings().is_some_and(|settings| settings.method.is_some())
}

/// Whether a model knows where its method is to be trusted, and no depth insists on its network.
fn leaves_choice(policy: &Policy) -> bool {
    let knows = |settings: &Settings| {
        settings.scope.is_some() || settings.method.as_deref() == Some(Settings::PLAIN)
    };
    policy.settings().is_some_and(knows) && policy.depth().is_none()
}

/// Spends the time that was asked for, once the method is known.
struct FixedTime<'a>(&'a FormulaSolver<'a>, Duration);

impl OnlineTuner<State> for FixedTime<'_> {
    fn advise(&self, _: f64, _: &[State]) -> Result<Option<Settings>, Error> {
        Ok(None)
    }

    fn prepare(
        &self,
        root: &State,
        settings: &Settings,
        _: f64,
    ) -> Result<Option<Settings>, Error> {
        let (Self(solver, time), root) = (self, Instance::new(root.clone()));
        if !solver.task.fits_network(&root) {
            solver
                .resources
                .monitor
                .warn("the formula is too large for look-ahead's settings: nothing is learned");
            return Ok(None);
        }
        Ok(solver.tuner.learn(&root, Some(settings), *time)?.settings)
    }
}
