//! Whether a network saves time over the tuned subsolver, its calls included.
//!
//! It is judged on whole instances, since it acts at the top of a tree, and a subproblem has no top.

use std::sync::Arc;

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::Limit;
use mcfs_core::estimate::Gain;
use mcfs_eval::{Instance, Policy};
use mcfs_net::Model;

use crate::error::Result;
use crate::run::cut_off::{self, Candidate};
use crate::run::instances::Instances;
use crate::run::score::Baseline;
use crate::tuning::judgement::Judgement;
use crate::validation::trees::Validator;

/// The share of a run's time that is kept for this.
pub const SHARE: f64 = 0.1;
/// Under a budget in work, the larger instances are this many times fewer.
const FEWER: u64 = 4;

/// Judges `model` at the best of the cut-offs that were `tried`, on held-out instances and on larger ones.
pub fn judge(
    validator: &Validator,
    baseline: &Baseline,
    model: Option<&Model>,
    tried: &[Candidate],
) -> Result<Judgement> {
    let run = validator.run;
    let (Some(model), Some(chosen)) = (model, cut_off::best(tried)) else {
        return Ok(Judgement::new("network", None, None));
    };
    run.monitor.phase("the network's gain");
    let reach = run.reach(chosen.cut_off);
    let share_of_rest =
        |share: f64| run.clock.end().map(|end| run.clock.now() + share * (end - run.clock.now()));
    let gain = match chosen.gain {
        Some(gain) => Some(gain),
        None => baseline.gain_of(&validator.score(baseline, model, reach, share_of_rest(0.3))?),
    };
    let (policy, limit) =
        (Policy::learned(Arc::new(model.clone()), reach), run.clock.until(share_of_rest(0.95)));
    let larger = Instances::larger(run.domain.clone(), &run.config)?;
    // With no deadline to end it, this takes about as long as a pass over the others.
    let count = larger.count().unwrap_or(0).div_ceil(run.clock.end().map_or(FEWER, |_| 1));
    let count = if gain.is_some_and(Gain::loses) { 0 } else { count };
    let pairs = run.in_order(count as usize, |index| {
        // A generator may refuse the larger size.
        let Ok(Some(instance)) = run.draw(&larger, index as u64, &limit) else { return Ok(None) };
        match pair(validator, baseline, (&instance, index as u64), &policy, &limit) {
            Err(Stopped | Solution) => Ok(None),
            pair => Ok(Some(pair?)),
        }
    })?;
    Ok(Judgement::of_network(gain, Gain::of(&pairs.into_iter().flatten().collect::<Vec<_>>())))
}

/// What the subsolver costs on one instance, and what `policy` does.
fn pair(
    validator: &Validator,
    baseline: &Baseline,
    (instance, index): (&Instance, u64),
    policy: &Policy,
    limit: &Limit,
) -> Result<(f64, f64), mcfs_core::Error> {
    let settings = &validator.run.config.validation;
    let tree = |policy: &Policy, cap| {
        validator.tree(
            instance,
            index,
            policy,
            baseline.estimated,
            &limit.clone().with_max_cost(cap),
        )
    };
    let alone = tree(&Policy::baseline(), settings.max_nodes)?.nodes;
    let cap = settings.cap * alone;
    match tree(policy, cap) {
        Err(Stopped) => limit.check().map(|()| (alone, cap)),
        tree => tree.map(|tree| (alone, tree.nodes + baseline.call_cost * tree.calls)),
    }
}
