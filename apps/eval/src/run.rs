//! One run of one entrant on one instance. A contest and an experiment are both made of these.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use mcfs_core::solve::{Claim, Report};
use mcfs_core::{Error, Limit};
use serde::{Deserialize, Serialize};

use crate::any_domain::AnyDomain;
use crate::instance::Instance;
use crate::policy::Policy;
use crate::processor::{cpu_seconds, cpu_seconds_of_children};

/// A run that takes less is made twice, and the faster counts. The first on an instance pays for cold caches, which
/// would otherwise pass for a gain of the second.
pub const SHORT_RUN: Duration = Duration::from_millis(20);

/// Solves an instance from the start, within this limit.
pub(crate) type Solver<'a> = &'a dyn Fn(&Instance, &Limit) -> Result<Report, Error>;

/// What a run measures.
pub enum Entrant<'a> {
    /// A whole solve.
    Solver(Solver<'a>),
    /// The goal's tree under a policy.
    Policy(Box<Policy>),
    /// Another solver, by a command line in which `{}` stands for the file.
    Rival(String),
    /// The same, where that solver is this very program.
    OwnProcess(String),
}

/// One run of one policy on one instance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Row {
    /// The instance's name.
    pub instance: String,
    /// The policy's name.
    pub policy: String,
    /// The nodes of the tree, or `None` if the run reached its time limit or was a rival's.
    pub nodes: Option<f64>,
    /// Their [cost](mcfs_core::Domain::cost).
    pub cost: Option<f64>,
    /// How many decisions were the policy's own.
    pub policy_decisions: Option<u64>,
    /// The time on one thread, the network's included.
    pub seconds: f64,
    /// The processor time, which a busy machine distorts less.
    pub cpu_seconds: Option<f64>,
    /// What the run added to the domain's [counters](mcfs_core::Domain::counters).
    pub counters: BTreeMap<String, f64>,
    /// Whether it ended within its time limit, with an answer that counts.
    pub solved: bool,
    /// Why it doesn't count, unless the reason is the time limit.
    pub failure: Option<String>,
    /// Whether its answer was shown to be wrong.
    pub wrong: bool,
    /// Its answer, unless it measured a tree alone.
    pub claim: Option<Claim>,
    /// Whether that answer is another program's.
    pub is_rival: bool,
}

impl Row {
    /// A run that has no answer, for this reason.
    pub fn failed(reason: impl Into<String>, seconds: f64) -> Self {
        Self { failure: Some(reason.into()), seconds, ..Self::default() }
    }
}

/// Makes runs, on this thread.
#[derive(Clone, Copy)]
pub struct Runner<'a> {
    /// The instances' domain.
    pub domain: &'a dyn AnyDomain,
    /// The time limit of one run.
    pub timeout: Option<Duration>,
    /// Ends all runs.
    pub limit: &'a Limit,
}

impl Runner<'_> {
    /// One run, with no names yet. `seed` drives a stochastic domain's tree. A run that fails or reaches its timeout
    /// is a row like any other.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, [`Error::Solution`] if a policy's tree has one, and [`Error::Invalid`] if the
    /// entrant doesn't fit the domain.
    pub fn run(&self, instance: &Instance, entrant: &Entrant, seed: u64) -> Result<Row, Error> {
        let first = self.once(instance, entrant, seed)?;
        let is_here = matches!(entrant, Entrant::Solver(_) | Entrant::Policy(_));
        if is_here
            && !self.domain.is_opaque()
            && first.solved
            && first.seconds < SHORT_RUN.as_secs_f64()
        {
            let again = self.once(instance, entrant, seed).ok();
            return Ok(again
                .filter(|own| own.solved && own.seconds < first.seconds)
                .unwrap_or(first));
        }
        Ok(first)
    }

    fn own_limit(&self) -> Limit {
        match self.timeout.and_then(|time| Instant::now().checked_add(time)) {
            Some(deadline) => self.limit.clone().with_deadline(deadline),
            None => self.limit.clone(),
        }
    }

    fn once(&self, instance: &Instance, entrant: &Entrant, seed: u64) -> Result<Row, Error> {
        // No run is charged with the preparation, but that has the time limit too.
        let begun = Instant::now();
        let (prepared, cpu_clock): (_, fn() -> f64) = match entrant {
            Entrant::Policy(_) => (self.domain.prepare(instance, &self.own_limit()), cpu_seconds),
            Entrant::Solver(_) => (Ok(()), cpu_seconds),
            Entrant::Rival(_) | Entrant::OwnProcess(_) => (Ok(()), cpu_seconds_of_children),
        };
        let (counted, cpu_start) = (self.domain.counters(), cpu_clock());
        let start = if prepared.is_ok() { Instant::now() } else { begun };
        let mut row = Row { is_rival: matches!(entrant, Entrant::Rival(_)), ..Row::default() };
        let outcome = prepared.and_then(|()| self.fill_in(&mut row, instance, entrant, seed));
        let time = outcome.as_ref().map_or_else(|_| start.elapsed(), |time| *time);
        row.seconds = time.as_secs_f64();
        row.cpu_seconds = Some(cpu_clock() - cpu_start);
        for ((name, after), (_, before)) in self.domain.counters().into_iter().zip(counted) {
            row.counters
                .extend((after - before).is_finite().then(|| (name.to_owned(), after - before)));
        }
        match outcome {
            Ok(time) if self.timeout.is_some_and(|timeout| time > timeout) => {
                // A solver that seldom looks at the clock gets no more time than the others.
                (row.nodes, row.cost) = (None, None);
            }
            Ok(_) => row.solved = true,
            Err(Error::Stopped) => self.limit.check()?,
            Err(error @ (Error::Solution | Error::Invalid(_))) => return Err(error),
            Err(error) => row.failure = Some(error.to_string()),
        }
        Ok(row)
    }

    /// Gives the time that counts.
    fn fill_in(
        &self,
        row: &mut Row,
        instance: &Instance,
        entrant: &Entrant,
        seed: u64,
    ) -> Result<Duration, Error> {
        let (limit, start) = (self.own_limit(), Instant::now());
        match entrant {
            Entrant::Policy(policy) => {
                let tree = self.domain.measure(instance, policy, seed, &limit)?;
                (row.nodes, row.cost) = (Some(tree.nodes), Some(tree.cost));
                row.policy_decisions = Some(tree.decisions);
                Ok(start.elapsed())
            }
            Entrant::Solver(solve) => {
                let (report, time) = (solve(instance, &limit)?, start.elapsed());
                if !report.answer.is_finished() {
                    return Err(Error::Stopped);
                }
                row.nodes = Some(report.nodes as f64);
                row.cost = row.nodes;
                row.policy_decisions = Some(report.decisions);
                row.claim = self.domain.claim(instance, &report);
                Ok(time)
            }
            Entrant::Rival(command) | Entrant::OwnProcess(command) => {
                let (claim, time) = self.domain.time_rival(instance, command, &limit)?;
                row.claim = Some(match claim {
                    Claim::Checked(own) | Claim::Unchecked(own) if !own.is_finite() => {
                        Claim::Refuted("its optimum is no finite number".into())
                    }
                    claim => claim,
                });
                Ok(time)
            }
        }
    }
}
