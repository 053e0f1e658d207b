//! The subsolver's pass over the validation instances.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::{Error, Reach};
use mcfs_eval::Policy;
use mcfs_net::Model;

use crate::error::{Error::NothingToLearn, Result};
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::schedule;
use crate::run::score::{Baseline, Score, Tree};
use crate::validation::trees::Validator;

/// The cost of a network call, in nodes, where a budget in work forbids timing it, and that in a domain
/// whose calls are cheap.
const DEFAULT_CALL_COST: f64 = 50.0;
const CHEAP_CALL_COST: f64 = 0.3;
/// What the paths that [guard](Reach::Guarded) a call add to its cost.
const GUARD_COST: f64 = 40.0;
/// How long a call is timed for.
const CALL_TIMING: Duration = Duration::from_millis(100);
/// Under a budget in work, this many instances show whether trees can be finished.
const TRIAL_INSTANCES: u64 = 4;

/// What became of one instance in the baseline's pass.
struct Attempt {
    index: u64,
    tree: Option<Tree>,
    seconds: f64,
}

impl Validator<'_> {
    /// Measures the subsolver. `model` is only timed.
    pub fn baseline(&self, model: Model) -> Result<Baseline> {
        let Run { clock, config, monitor, .. } = self.run;
        let started = clock.now();
        let mut instances = &self.held_out;
        let (mut attempts, mut estimated) = self.measure_baseline(instances)?;
        let on_training_files = attempts.is_empty() && config.validation_generator()?.is_none();
        if on_training_files {
            instances = &self.training_files;
            (attempts, estimated) = self.measure_baseline(instances)?;
        }
        let Some(first) = attempts.first() else {
            return Err(NothingToLearn(if clock.until(None).check().is_err() || estimated {
                "the time is too short to validate on even one instance: give more, or smaller instances".into()
            } else {
                format!(
                    "there is no instance to validate on: each is unreadable, trivial, too large or {}",
                    self.run.domain.solved()
                )
            }));
        };
        if on_training_files {
            monitor.warn(
                "no usable file could be held out, so validation uses those of \
                 self-play and may flatter the model",
            );
        }
        if estimated {
            monitor.warn(
                "the validation trees are too large to finish, so their sizes are \
                 Knuth estimates, which are noisy",
            );
        }
        let available = instances.count().unwrap_or_default() as usize;
        if attempts.len() < available && clock.end().is_some() {
            monitor.warn(&format!(
                "validation uses {} of its {available} instances, since the others were of no use or \
                 took too long: a larger validation.share gives it more time",
                attempts.len()
            ));
        }
        let score = Score(attempts.iter().map(|attempt| attempt.tree).collect());
        let is_cheap = self.run.domain.has_cheap_calls();
        let default = if is_cheap { CHEAP_CALL_COST } else { DEFAULT_CALL_COST };
        let call_cost = match config.validation.call_cost {
            Some(cost) => cost,
            None if clock.end().is_none() || estimated => default,
            None => {
                let seconds: f64 = attempts.iter().map(|attempt| attempt.seconds).sum();
                let nodes: f64 = score.trees().map(|tree| tree.nodes).sum();
                let call = self.time_a_call(instances, first.index, model)?;
                call.map_or(default, |call| call * nodes / seconds)
            }
        };
        let is_guarded = !is_cheap && matches!(self.run.reach(1.0), Reach::Guarded(_));
        let guard =
            if is_guarded && config.validation.call_cost.is_none() { GUARD_COST } else { 0.0 };
        let call_cost = call_cost + guard;
        let indices = attempts.iter().map(|attempt| attempt.index).collect();
        let seconds = clock.now() - started;
        Ok(Baseline { on_training_files, estimated, indices, score, call_cost, seconds })
    }

    /// The instances that have a size, and whether the sizes are estimates.
    fn measure_baseline(&self, instances: &Instances) -> Result<(Vec<Attempt>, bool)> {
        let clock = &self.run.clock;
        let all: Vec<u64> = (0..instances.count().unwrap_or_default()).collect();
        if !all.is_empty() {
            // However slow the generator is, validation needs one instance.
            self.run.draw(instances, 0, &clock.until(None))?;
        }
        let trial = clock.end().map_or(TRIAL_INSTANCES as usize, |_| usize::MAX).min(all.len());
        let mut attempts = self.attempt(instances, &all[..trial], false)?;
        let estimated =
            2 * attempts.iter().filter(|attempt| attempt.tree.is_some()).count() < attempts.len();
        if estimated {
            let mut tried: Vec<u64> = attempts.iter().map(|attempt| attempt.index).collect();
            if clock.end().is_some() {
                // They share one deadline, so all must be probed at once.
                tried.truncate(self.run.pool.current_num_threads());
            }
            attempts = self.attempt(instances, &tried, true)?;
        }
        attempts.extend(self.attempt(instances, &all[trial..], estimated)?);
        attempts.retain(|attempt| attempt.tree.is_some());
        Ok((attempts, estimated))
    }

    /// One pass of the baseline. It leaves out instances that are of no use, or were not reached.
    fn attempt(
        &self,
        instances: &Instances,
        indices: &[u64],
        estimated: bool,
    ) -> Result<Vec<Attempt>> {
        let Run { clock, config, monitor, domain, .. } = self.run;
        let seconds = |end| {
            if estimated {
                schedule::baseline_seconds(config, end)
            } else {
                schedule::first_pass_seconds(config, end)
            }
        };
        let limit = clock.until(clock.end().map(|end| clock.now() + seconds(end)));
        let bounded = limit.clone().with_max_cost(config.validation.max_nodes);
        let attempts = self.run.in_order(indices.len(), |position| {
            let index = indices[position];
            let Some(instance) = self.run.draw(instances, index, &limit)? else { return Ok(None) };
            if !domain.fits_network(&instance) {
                monitor.warn(&format!(
                    "{}: skipped as too large for the network",
                    instances.name(index)
                ));
                return Ok(None);
            }
            let started = Instant::now();
            let tree = match self.tree(&instance, index, &Policy::baseline(), estimated, &bounded) {
                Ok(tree) => Some(tree),
                Err(Error::Stopped) => None,
                Err(Error::Solution) => {
                    monitor.warn(&instances.skipped(index));
                    return Ok(None);
                }
                Err(error) => return Err(error.into()),
            };
            Ok(Some(Attempt { index, tree, seconds: started.elapsed().as_secs_f64() }))
        })?;
        Ok(attempts.into_iter().flatten().collect())
    }

    /// The seconds of a decision by the network, over random paths from the root to the leaves.
    fn time_a_call(&self, instances: &Instances, index: u64, model: Model) -> Result<Option<f64>> {
        let Some(instance) = self.run.draw(instances, index, &self.run.clock.until(None))? else {
            return Ok(None);
        };
        let policy = Policy::learned(Arc::new(model), Reach::Depth(u32::MAX));
        let time = self.run.domain.time_a_decision(&instance, &policy, CALL_TIMING)?;
        Ok(time.map(|time| time.as_secs_f64()))
    }
}
