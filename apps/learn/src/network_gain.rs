//! Whether a network saves time over the tuned subsolver, its calls included.

use std::sync::Arc;

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::estimate::Gain;
use mcfs_eval::{Instance, Policy};
use mcfs_net::Model;

use crate::cut_off::{self, Candidate};
use crate::error::Result;
use crate::instances::Instances;
use crate::run::Run;
use crate::score::Baseline;
use crate::stream::Stream;
use crate::tuning::comparison::CAP;
use crate::tuning::judgement::Judgement;
use crate::tuning::pool::Pool;

/// The share of a run's time that is kept for this.
pub const SHARE: f64 = 0.05;
const PARTS: u32 = 12;
/// A subproblem is this many cut-offs large, so that the network has its say in it.
const CUT_OFFS_A_PART: f64 = 64.0;

/// Judges `model` at the best of the cut-offs that were `tried`, on held-out instances.
pub fn judge(
    run: &Run,
    baseline: &Baseline,
    model: Option<&Model>,
    tried: &[Candidate],
) -> Result<Judgement> {
    let Run { task, config, manifest, clock, .. } = run;
    let (Some(model), Some(chosen)) = (model, cut_off::best(tried)) else {
        return Ok(Judgement::new("network", None, None));
    };
    run.monitor.phase("the network's gain");
    let policy = Policy::learned(Arc::new(model.clone()), run.reach(chosen.cut_off));
    let size = CUT_OFFS_A_PART * chosen.cut_off * run.tuned.node_work.unwrap_or(1.0);
    let measure = |instances: Instances| {
        let deadline = clock.end().map(|end| clock.now() + (end - clock.now()) / 4.0);
        let roots = run.some_instances(&instances, PARTS, 0, deadline).unwrap_or_default();
        gain(run, &policy, &roots, size, baseline.call_cost)
    };
    let files = if baseline.on_training_files {
        &manifest.training_files
    } else {
        &manifest.validation_files
    };
    let gain = measure(Instances::validation(task.clone(), config, files)?)?;
    let has_larger = gain.is_some_and(Gain::wins) && config.larger_generator()?.is_some();
    let on_larger =
        if has_larger { measure(Instances::larger(task.clone(), config)?)? } else { None };
    clock.check()?;
    Ok(Judgement::new("network", gain, on_larger))
}

/// Over as many subproblems of `roots` as there is time for.
fn gain(
    run: &Run,
    policy: &Policy,
    roots: &[Instance],
    size: f64,
    call_cost: f64,
) -> Result<Option<Gain>> {
    let Run { task, config, clock, .. } = run;
    let limit = clock.until(clock.end().map(|end| clock.now() + (end - clock.now()) * 0.6));
    let ratio = |index: usize| {
        let seed = Stream::Parts.seed(config.seed, 2 + index as u64);
        let root = std::slice::from_ref(&roots[index % roots.len()]);
        let Some(part) = Pool::draw(&**task, root, (1, size), seed, &limit)?.parts.pop() else {
            return Ok(None);
        };
        let alone = task.measure(&part.instance, &Policy::baseline(), seed, &limit)?.cost;
        match task.measure(&part.instance, policy, seed, &limit.clone().with_max_cost(CAP * alone))
        {
            Err(Stopped) => limit.check().map(|()| Some(CAP)),
            tree => tree.map(|tree| Some((tree.cost + call_cost * tree.decisions as f64) / alone)),
        }
    };
    let ratios = run.in_order(if roots.is_empty() { 0 } else { PARTS as usize }, |index| {
        match ratio(index) {
            Err(Stopped | Solution) => Ok(None),
            ratio => Ok(ratio?),
        }
    })?;
    Ok(Gain::of(&ratios.into_iter().flatten().map(|ratio| (1.0, ratio)).collect::<Vec<_>>()))
}
