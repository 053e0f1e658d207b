//! Judges a model by the trees that it builds on held-out instances.

use std::sync::Arc;

use mcfs_core::{Error, Limit, Reach};
use mcfs_eval::{Instance, Policy};
use mcfs_net::Model;

use crate::error::Result;
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::score::{Baseline, Score, Tree};
use crate::run::stream::Stream;
use crate::tuning::pool::Pool;

/// The work of each subproblem that stands in for a run's only file, in microseconds.
const PART_WORK: f64 = 4e4;

pub struct Validator<'a> {
    pub run: &'a Run,
    pub held_out: Instances,
    pub training_files: Instances,
}

impl<'a> Validator<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let instances = |files| Instances::validation(run.domain.clone(), &run.config, files);
        let held_out = instances(&run.manifest.validation_files)?;
        let mut training_files = instances(&run.manifest.training_files)?;
        if let ([file], Some(_)) = (&run.manifest.training_files[..], run.tuned.node_work) {
            let roots = run.some_instances(&training_files, 1, 1, None)?;
            let (count, seed) =
                (run.config.validation.instances as usize, Stream::Parts.seed(run.config.seed, 1));
            let pool = run.pool.install(|| {
                Pool::draw(&*run.domain, &roots, (count, PART_WORK), seed, &run.clock.until(None))
            });
            // With no time left, the file itself does as well.
            if let Ok(Pool { parts, .. }) = pool
                && parts.len() > 1
            {
                training_files = Instances::parts(
                    run.domain.clone(),
                    file,
                    parts.into_iter().map(|part| part.instance).collect(),
                );
            }
        }
        Ok(Self { run, held_out, training_files })
    }

    /// The trees of `model` at `reach`, as many as finish by `deadline`.
    pub fn score(
        &self,
        baseline: &Baseline,
        model: &Model,
        reach: Reach,
        deadline: Option<f64>,
    ) -> Result<Score> {
        let instances =
            if baseline.on_training_files { &self.training_files } else { &self.held_out };
        let policy = Policy::learned(Arc::new(model.clone()), reach);
        let limit = self.run.clock.until(deadline);
        let trees = self.run.in_order(baseline.indices.len(), |position| {
            let index = baseline.indices[position];
            let Some(instance) = self.run.draw(instances, index, &limit)? else { return Ok(None) };
            let own = baseline.score.0[position].map_or(0.0, |tree| tree.nodes);
            let cap = self.run.config.validation.cap * own.max(1.0);
            let capped = Tree { nodes: cap, calls: 0.0, capped: true };
            match self.tree(
                &instance,
                index,
                &policy,
                baseline.estimated,
                &limit.clone().with_max_cost(cap),
            ) {
                Ok(tree) => Ok(Some(if tree.nodes > cap { capped } else { tree })),
                Err(Error::Stopped) => Ok(limit.check().is_ok().then_some(capped)),
                Err(Error::Solution) => Ok(None),
                Err(error) => Err(error.into()),
            }
        })?;
        Ok(Score(trees))
    }

    pub fn tree(
        &self,
        instance: &Instance,
        index: u64,
        policy: &Policy,
        estimated: bool,
        limit: &Limit,
    ) -> Result<Tree, Error> {
        let Run { domain, config, .. } = self.run;
        let seed = Stream::Probes.seed(config.seed, index);
        let (nodes, calls) = if estimated {
            let probes = config.validation.probes as usize;
            let estimate = domain.estimate(
                instance,
                policy,
                probes,
                seed,
                &limit.clone().with_max_cost(f64::INFINITY),
            )?;
            (estimate.mean, estimate.decisions)
        } else {
            let measurement = domain.measure(instance, policy, seed, limit)?;
            (measurement.cost, measurement.decisions as f64)
        };
        Ok(Tree { nodes, calls, capped: false })
    }
}
