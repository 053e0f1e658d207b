//! One run of one entrant, and what it cost.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mcfs_core::solve::{Report, Resources};
use mcfs_core::{Error, Evaluator, Limit, Observation, Prediction, Settings, Work};
use mcfs_eval::{AnyDomain, Instance, PENALTY, Policy, SHORT_RUN};
use mcfs_net::Model;

use super::trials::Kind;
use crate::run::context::Run;
use crate::tuning::online::SelfTuner;

/// Solves `instance` on one thread as `solve` would with the model of `policy`, or with no option at all. It gives
/// up after `most_work`, and the report's work includes any tuning.
///
/// # Errors
/// If the policy doesn't fit the domain.
pub fn solve_as_user(
    domain: &Arc<dyn AnyDomain>,
    instance: &Instance,
    policy: Option<&Policy>,
    (limit, most_work): (&Limit, Work),
) -> Result<Report, Error> {
    let tuner = SelfTuner::new(Arc::clone(domain), limit.clone());
    let policy = policy.cloned().unwrap_or_else(Policy::plain).tuned_by(tuner);
    let mut resources = Resources::default().limit(limit.clone());
    resources.most_work = most_work;
    domain.solve(instance, None, &policy, &resources)
}

/// Something that a user could run.
pub struct Entrant {
    pub policy: Policy,
    /// It must be this many times as fast as one with no handicap to draw level.
    pub handicap: f64,
    model: Option<Model>,
}

impl Entrant {
    pub fn new(policy: Policy) -> Self {
        Self { policy, handicap: 1.0, model: None }
    }

    /// `settings` with no network.
    pub fn of_settings(settings: Settings) -> Self {
        Self::new(Policy::baseline().over(settings))
    }

    pub fn of_model(model: Model, depth: Option<u32>) -> Self {
        Self { policy: Policy::of_model(&model, depth), handicap: 1.0, model: Some(model) }
    }

    pub fn handicapped(self, handicap: f64) -> Self {
        Self { handicap, ..self }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub is_finished: bool,
    pub seconds: f64,
    pub nodes: f64,
    pub work: Work,
    /// The method that was searching at the end.
    pub method: Option<&'static str>,
}

impl Cost {
    /// Its seconds, with a penalty if it was given up.
    pub fn charge(&self) -> f64 {
        self.penalty() * self.seconds
    }

    pub fn penalty(&self) -> f64 {
        if self.is_finished { 1.0 } else { PENALTY }
    }
}

/// Times runs. Under a budget in time it reads the clock, since a count of work misses much. Under a budget in
/// work, which must be reproducible, it counts.
#[derive(Clone, Copy)]
pub struct Stopwatch<'a> {
    run: &'a Run,
    limit: &'a Limit,
}

impl<'a> Stopwatch<'a> {
    pub fn new(run: &'a Run, limit: &'a Limit) -> Self {
        Self { run, limit }
    }

    /// One run, which is given up after `cap` seconds. The stopwatch's limit is [`Error::Stopped`].
    pub fn time(
        &self,
        trial: (&Instance, Kind),
        entrant: &Entrant,
        cap: f64,
    ) -> Result<Cost, Error> {
        let cost = if self.run.clock.end().is_some() {
            let first = self.clock(trial, entrant, cap)?;
            let is_short = first.seconds < SHORT_RUN.as_secs_f64();
            let again = is_short.then(|| self.clock(trial, entrant, cap)).transpose()?;
            again.filter(|again| again.charge() < first.charge()).unwrap_or(first)
        } else {
            self.count(trial, entrant, cap)?
        };
        if cost.is_finished { Ok(cost) } else { self.limit.check().map(|()| cost) }
    }

    fn clock(&self, trial: (&Instance, Kind), entrant: &Entrant, cap: f64) -> Result<Cost, Error> {
        let start = Instant::now();
        let deadline = Duration::try_from_secs_f64(cap).map(|cap| start + cap);
        let limit = deadline.into_iter().fold(self.limit.clone(), Limit::with_deadline);
        let cost = match trial {
            (part, Kind::Part) => self.walk(&*self.run.untuned, part, &entrant.policy, &limit)?.0,
            (whole, _) => self.solve(whole, &entrant.policy, (&limit, Work::UNLIMITED))?.0,
        };
        Ok(Cost { seconds: start.elapsed().as_secs_f64(), ..cost })
    }

    fn count(
        &self,
        (instance, kind): (&Instance, Kind),
        entrant: &Entrant,
        cap: f64,
    ) -> Result<Cost, Error> {
        let (run, prices) = (self.run, self.run.tuned.prices());
        let counter =
            entrant.model.clone().map(|model| Arc::new(CallCounter(model, AtomicU64::new(0))));
        let policy = counter
            .iter()
            .fold(entrant.policy.clone(), |own, counter| own.evaluated_by(counter.clone()));
        let (mut cost, decisions) = if run.races() && kind != Kind::Part {
            self.solve(instance, &policy, (self.limit, Work::seconds(cap)))?
        } else {
            let (domain, unit) = if run.counts_work() {
                // A guard takes a cost of one for about a node.
                let node = run.tuned.node_work.unwrap_or(1.0);
                (run.untuned.timed(node), Work::micros(node).as_seconds())
            } else {
                (Arc::clone(&run.untuned), prices.node)
            };
            let limit = self.limit.clone().with_max_cost(cap / unit);
            let (cost, decisions) = self.walk(&*domain, instance, &policy, &limit)?;
            (Cost { work: Work::seconds(unit * cost.seconds), ..cost }, decisions)
        };
        // A decision by reused scores takes about a node.
        let calls = counter.map_or(0, |counter| counter.1.load(Relaxed));
        let nodes = calls as f64 * prices.guarded_call() + decisions.saturating_sub(calls) as f64;
        let node = run.tuned.node_work.map_or(prices.node, |work| Work::micros(work).as_seconds());
        let seconds = cost.work.max(Work::micros(1.0)).as_seconds() + nodes * node;
        cost.seconds = if cost.is_finished { seconds } else { cap };
        Ok(cost)
    }

    /// Gives the policy's decisions too.
    fn solve(
        &self,
        instance: &Instance,
        policy: &Policy,
        bounds: (&Limit, Work),
    ) -> Result<(Cost, u64), Error> {
        let Report { answer, method, work, nodes, decisions, .. } =
            solve_as_user(&self.run.untuned, instance, Some(policy), bounds)?;
        let is_finished = answer.is_finished();
        Ok((Cost { is_finished, seconds: 0.0, nodes: nodes as f64, work, method }, decisions))
    }

    /// The same for the tree alone, whose cost stands in the place of the seconds.
    fn walk(
        &self,
        domain: &dyn AnyDomain,
        instance: &Instance,
        policy: &Policy,
        limit: &Limit,
    ) -> Result<(Cost, u64), Error> {
        // A tree has no plain solve, which would have taken the method that won the race.
        let method = self.run.tuned.race.as_ref().filter(|_| policy.settings().is_none());
        let policy = method
            .into_iter()
            .fold(policy.clone(), |own, race| own.over(Settings::of_method(&race.method)));
        domain.prepare(instance, self.limit)?;
        match domain.measure(instance, &policy, 0, limit) {
            Ok(tree) => {
                let cost = Cost {
                    is_finished: true,
                    seconds: tree.cost,
                    nodes: tree.nodes,
                    ..Cost::default()
                };
                Ok((cost, tree.decisions))
            }
            Err(Error::Stopped) => Ok((Cost::default(), 0)),
            Err(error) => Err(error),
        }
    }
}

struct CallCounter(Model, AtomicU64);

impl Evaluator for CallCounter {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error> {
        self.1.fetch_add(1, Relaxed);
        self.0.evaluate(observation)
    }

    fn shortlist(&self) -> usize {
        self.0.shortlist()
    }

    fn work(&self, observation: &Observation) -> Work {
        self.0.work(observation)
    }
}
