//! One solve of a whole instance, and what it cost.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::solve::{Report, Resources};
use mcfs_core::{Error, Limit, Settings, Work};
use mcfs_eval::{AnyDomain, Instance, Policy};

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

/// Times solves. Under a budget in time it reads the clock, since a count of work misses much of what
/// CDCL's options change. Under a budget in work, which must be reproducible, it counts.
#[derive(Clone, Copy)]
pub struct Stopwatch<'a> {
    pub domain: &'a Arc<dyn AnyDomain>,
    pub reads_clock: bool,
    /// How many solves share a budget at once. One solve can use only its own lane's part.
    pub lanes: usize,
    pub limit: &'a Limit,
}

#[derive(Clone, Copy)]
pub struct Timed {
    pub is_finished: bool,
    /// The method that was searching at the end.
    pub method: Option<&'static str>,
    pub work: Work,
    pub seconds: f64,
}

impl Timed {
    /// Its time, or if it was given up, a guess at what it would have taken.
    pub fn penalized(self) -> f64 {
        const PENALTY: f64 = 1.5;
        if self.is_finished { self.seconds } else { PENALTY * self.seconds }
    }
}

impl Stopwatch<'_> {
    /// One solve, which is given up after `cap` seconds. `None` if the stopwatch's limit cut it short.
    pub fn time(
        &self,
        instance: &Instance,
        policy: Option<&Policy>,
        cap: f64,
    ) -> Result<Option<Timed>, Error> {
        let (start, limit) = (Instant::now(), self.limit.clone());
        let (limit, most_work) = match Duration::try_from_secs_f64(cap) {
            Ok(cap) if self.reads_clock => (limit.with_deadline(start + cap), Work::UNLIMITED),
            _ => (limit, Work::seconds(cap)),
        };
        let Report { answer, method, work, .. } =
            solve_as_user(self.domain, instance, policy, (&limit, most_work))?;
        let seconds =
            if self.reads_clock { start.elapsed().into() } else { work.max(Work::micros(1.0)) };
        let is_finished = answer.is_finished();
        Ok((is_finished || !self.limit.is_reached()).then_some(Timed {
            is_finished,
            method,
            work,
            seconds: seconds.as_seconds(),
        }))
    }
}

/// `settings` with no network.
pub fn policy_of(settings: Settings) -> Policy {
    Policy::baseline().over(settings)
}
