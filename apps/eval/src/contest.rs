//! Measures policies against the subsolver alone, instance by instance.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mcfs_core::{Error, Limit, Monitor, Silent, derive_seed};

use crate::any_domain::AnyDomain;
use crate::comparison::{Comparison, INTERRUPTED};
use crate::instance::Instance;
use crate::policy::Policy;
use crate::run::{Entrant, Row, Runner, Solver};

/// The finished runs of a [`Contest`], which another thread can take while it is still running.
#[derive(Clone, Default)]
pub struct Results(Arc<Mutex<Option<Comparison>>>);

impl Results {
    /// The comparison so far, unless the contest has not begun.
    pub fn so_far(&self) -> Option<Comparison> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone().map(Comparison::summarized)
    }

    fn change(&self, change: impl FnOnce(&mut Comparison)) {
        if let Some(comparison) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            change(comparison);
        }
    }
}

/// Policies to measure against the baseline, one run at a time on this thread.
#[must_use]
pub struct Contest<'a> {
    domain: &'a dyn AnyDomain,
    policies: Vec<(String, Entrant<'a>)>,
    /// The names of those that are models.
    models: Vec<String>,
    timeout: Option<Duration>,
    seed: u64,
    limit: Limit,
    monitor: &'a dyn Monitor,
    results: Results,
}

impl<'a> Contest<'a> {
    /// The baseline of `domain` alone, with no limit.
    pub fn new(domain: &'a dyn AnyDomain) -> Self {
        let policies =
            vec![(domain.baseline().to_owned(), Entrant::Policy(Box::new(Policy::baseline())))];
        Self {
            domain,
            policies,
            models: Vec::new(),
            timeout: None,
            seed: 0,
            limit: Limit::default(),
            monitor: &Silent,
            results: Results::default(),
        }
    }

    /// Adds a policy, under the name that the results give it.
    pub fn policy(mut self, name: impl Into<String>, policy: Policy) -> Self {
        let name = name.into();
        self.models.extend(policy.is_model().then(|| name.clone()));
        self.policies.push((name, Entrant::Policy(Box::new(policy))));
        self
    }

    /// Says that the [solver](Self::solver) of this name runs a model, so that the results tell whether that
    /// called its network.
    pub fn with_model(mut self, name: impl Into<String>) -> Self {
        self.models.push(name.into());
        self
    }

    /// Adds another solver by its `command`, in which `{}` stands for the file. It has a time and no nodes, and its
    /// claims are held against those of the other rivals.
    pub fn rival(mut self, name: impl Into<String>, command: impl Into<String>) -> Self {
        self.policies.push((name.into(), Entrant::Rival(command.into())));
        self
    }

    /// The same for a `command` of this very program, whose answers are trusted as ours.
    pub fn own_process(mut self, name: impl Into<String>, command: impl Into<String>) -> Self {
        self.policies.push((name.into(), Entrant::OwnProcess(command.into())));
        self
    }

    /// Adds a whole solve, which unlike a policy's tree is also timed on an instance that has a solution.
    pub fn solver(mut self, name: impl Into<String>, solve: Solver<'a>) -> Self {
        self.policies.push((name.into(), Entrant::Solver(solve)));
        self
    }

    /// Leaves the subsolver out, if anything else has been added: that is then the baseline.
    pub fn without_subsolver(mut self) -> Self {
        self.policies.drain(..usize::from(self.policies.len() > 1));
        self
    }

    /// Gives each run this long at most.
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// Drives a stochastic domain. Each instance gets a seed of its own, which its runs share.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends the whole contest at `limit`.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Tells `monitor` how far it has come.
    pub fn monitor(self, monitor: &'a dyn Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// Keeps the runs in `results` as they end.
    pub fn results(self, results: Results) -> Self {
        Self { results, ..self }
    }

    /// Runs every policy on each of the named `instances`. A run that fails is a row like any other, and at
    /// the limit the comparison is of the runs so far.
    ///
    /// # Errors
    /// [`Error::Stopped`] if the limit comes before any run has ended, and [`Error::Invalid`] if the first
    /// instance shows that a policy doesn't fit the domain.
    pub fn run(&self, instances: &[(String, Instance)]) -> Result<Comparison, Error> {
        self.run_loading(instances.len(), |index| Ok(instances[index].clone()))
    }

    /// The same on `count` instances, of which it holds one at a time. One that `load` fails on is left out.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_loading(
        &self,
        count: usize,
        load: impl Fn(usize) -> Result<(String, Instance), Error>,
    ) -> Result<Comparison, Error> {
        let names =
            self.policies.iter().map(|(name, _)| (name.as_str(), self.models.contains(name)));
        let empty = Comparison::new(self.domain, names, self.timeout);
        *self.results.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(empty.clone());
        let (start, mut has_rows) = (Instant::now(), false);
        for index in 0..count {
            let loaded = self.limit.check().and_then(|()| load(index));
            let outcome =
                loaded.and_then(|instance| match self.runs_on(index, &instance, has_rows) {
                    Err(Error::Solution) => {
                        self.results.change(|all| all.skipped.push(instance.0));
                        Ok(())
                    }
                    outcome => outcome.map(|()| has_rows = true),
                });
            match outcome {
                Ok(()) => {}
                Err(Error::Stopped) => {
                    self.results.change(|all| all.interrupted = true);
                    break;
                }
                Err(error @ Error::Invalid(_)) if !has_rows => return Err(error),
                Err(error) => self.results.change(|all| all.unreadable.push(error.to_string())),
            }
            self.monitor.advance((index + 1) as f64 / count as f64, start.elapsed().as_secs_f64());
        }
        let comparison = self.results.so_far().unwrap_or(empty);
        if comparison.interrupted && comparison.rows.is_empty() {
            return Err(Error::Stopped);
        }
        Ok(comparison)
    }

    /// Adds a row for each policy to the results, once the first run has ended. One with a solution adds none.
    fn runs_on(
        &self,
        index: usize,
        (name, instance): &(String, Instance),
        has_rows: bool,
    ) -> Result<(), Error> {
        let named = |row: Row, (policy, _): &(String, Entrant)| Row {
            instance: name.clone(),
            policy: policy.clone(),
            ..row
        };
        let mut rows: Vec<Row> = self
            .policies
            .iter()
            .map(|policy| named(Row::failed(INTERRUPTED, 0.0), policy))
            .collect();
        let mut earlier = 0;
        self.results.change(|all| earlier = all.rows.len());
        let runner = Runner { domain: self.domain, timeout: self.timeout, limit: &self.limit };
        let seed = derive_seed(self.seed, index as u64);
        // Each policy takes its turn at going first, when the caches are cold.
        for turn in 0..rows.len() {
            let place = (index + turn) % rows.len();
            let row = match runner.run(instance, &self.policies[place].1, seed) {
                Err(error @ Error::Invalid(_)) if has_rows => Row::failed(error.to_string(), 0.0),
                Err(Error::Solution) => {
                    self.results.change(|all| all.rows.truncate(earlier));
                    return Err(Error::Solution);
                }
                row => row?,
            };
            rows[place] = named(row, &self.policies[place]);
            self.results.change(|all| {
                all.rows.truncate(earlier);
                all.rows.extend(rows.iter().cloned());
            });
        }
        Ok(())
    }
}
