//! One solve of a whole instance, and what it cost.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::{Attempt, Error, Limit, Settings, Work};
use mcfs_eval::{Instance, Policy, Task};

use crate::tuning::online::SelfTuner;

/// Solves `instance` on one thread as `solve` would with the model of `policy`, or with no option at all.
/// The limit's largest cost is in microseconds of work, and the attempt's work includes any tuning.
///
/// # Errors
/// If the domain has no [`Portfolio`](mcfs_core::Portfolio), or the policy doesn't fit it.
pub fn attempt(
    task: &Arc<dyn Task>,
    instance: &Instance,
    policy: Option<&Policy>,
    limit: &Limit,
) -> Result<Attempt, Error> {
    let plain = Policy::baseline().over(Settings::of_method(Settings::PLAIN));
    let tuner = SelfTuner::new(Arc::clone(task), limit.clone().with_max_cost(f64::INFINITY));
    let mut attempt = task.attempt(instance, policy.unwrap_or(&plain), &tuner, limit)?;
    attempt.work += Work::seconds(tuner.result().map_or(0.0, |result| result.seconds));
    Ok(attempt)
}

/// Times solves. Under a budget in time it reads the clock, since a count of work misses much of what
/// CDCL's options change. Under a budget in work, which must be reproducible, it counts.
#[derive(Clone, Copy)]
pub struct Stopwatch<'a> {
    pub task: &'a Arc<dyn Task>,
    pub reads_clock: bool,
    /// How many solves share a budget at once. One solve can use only its own lane's part.
    pub lanes: usize,
    pub limit: &'a Limit,
}

#[derive(Clone, Copy)]
pub struct Timed {
    pub attempt: Attempt,
    pub seconds: f64,
}

impl Timed {
    /// Its time, or if it was given up, a guess at what it would have taken.
    pub fn penalized(self) -> f64 {
        const PENALTY: f64 = 1.5;
        if self.attempt.is_finished { self.seconds } else { PENALTY * self.seconds }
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
        let limit = match Duration::try_from_secs_f64(cap) {
            Ok(cap) if self.reads_clock => limit.with_deadline(start + cap),
            _ => limit.with_max_cost(Work::seconds(cap).as_micros()),
        };
        let attempt = attempt(self.task, instance, policy, &limit)?;
        let seconds = if self.reads_clock {
            start.elapsed().into()
        } else {
            attempt.work.max(Work::micros(1.0))
        };
        Ok((attempt.is_finished || !self.limit.is_reached())
            .then_some(Timed { attempt, seconds: seconds.as_seconds() }))
    }
}

/// `settings` with no network.
pub fn policy_of(settings: Settings) -> Policy {
    Policy::baseline().over(settings)
}
