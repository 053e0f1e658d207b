//! What the judge runs its entrants on.

use mcfs_core::{Error, Limit, Settings, Work};
use mcfs_eval::Instance;

use crate::config::tables::enlarged;
use crate::error::Result;
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::stream::Stream;
use crate::tuning::pool::{Pool, least_work};

/// One generated instance in so many has this many times the `vars`, since models are used on larger ones.
const LARGER_EVERY: u64 = 3;
const LARGER: f64 = 1.15;

/// Which instances a comparison takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// Those of the training's own size, for a figure on the way.
    Usual,
    /// Larger ones too, for a choice.
    Mixed,
    /// As `Mixed`, but first those that no choice was made on.
    HeldOut,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A whole instance of the training's size, which has served for nothing else.
    HeldOut,
    /// One that has.
    Seen,
    Larger,
    /// A subproblem, in place of an instance that is too hard.
    Part,
}

pub struct Trials<'a> {
    run: &'a Run,
    seen: Instances,
    /// With files, the held-out ones and then the others.
    held_out: Instances,
    larger: Option<Instances>,
}

impl<'a> Trials<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let Run { untuned, config, manifest, .. } = run;
        let Some(mut spec) = config.validation_generator()? else {
            let all = [&manifest.validation_files[..], &manifest.training_files].concat();
            let files = |files| Instances::of_files(untuned.clone(), files);
            return Ok(Self {
                run,
                seen: files(&manifest.training_files),
                held_out: files(&all),
                larger: None,
            });
        };
        let generated =
            |spec, stream| Instances::generated(untuned.clone(), spec, config.seed, stream);
        let seen = generated(spec.clone(), Stream::ValidationInstances);
        let held_out = generated(spec.clone(), Stream::HeldOutInstances);
        let family = untuned.families().into_iter().find(|family| family.name == spec.family);
        if let Some(vars) = family.and_then(|family| family.vars) {
            spec.options.entry("vars").or_insert((vars as i64).into());
        }
        let larger = enlarged(spec, LARGER).map(|spec| generated(spec, Stream::LargerInstances));
        Ok(Self { run, seen, held_out, larger })
    }

    fn instances(&self, source: Source) -> &Instances {
        if source == Source::HeldOut { &self.held_out } else { &self.seen }
    }

    /// How many instances there are, unless there is no end to them.
    pub fn count(&self, source: Source) -> Option<u64> {
        self.instances(source).count()
    }

    /// Whether the instances from `index` on would add to the figure that a training prints.
    pub fn has_held_out_from(&self, source: Source, index: u64) -> bool {
        self.count(source).is_none()
            || (source == Source::HeldOut
                && index < self.run.manifest.validation_files.len() as u64)
    }

    /// Whether there is a tree to take subproblems from.
    pub fn has_parts(&self) -> bool {
        let Run { tuned, untuned, .. } = self.run;
        tuned.sizing.is_some()
            && tuned.has_tree()
            && (self.run.counts_work() || !untuned.is_opaque())
    }

    pub fn skipped(&self, source: Source, index: u64) -> String {
        self.instances(source).skipped(index)
    }

    /// Instance `index`, unless it can't be had.
    pub fn whole(
        &self,
        source: Source,
        index: u64,
        tries_larger: bool,
        limit: &Limit,
    ) -> Result<Option<(Instance, Kind)>> {
        let is_larger =
            tries_larger && source != Source::Usual && (index + 1).is_multiple_of(LARGER_EVERY);
        // A generator may refuse the larger size.
        if let Some(larger) = self.larger.as_ref().filter(|_| is_larger)
            && let Ok(Some(instance)) =
                self.run.draw(larger, index - u64::from(source == Source::HeldOut), limit)
        {
            return Ok(Some((instance, Kind::Larger)));
        }
        let is_held_out = source == Source::HeldOut && self.has_held_out_from(source, index);
        let kind = if is_held_out { Kind::HeldOut } else { Kind::Seen };
        Ok(self.run.draw(self.instances(source), index, limit)?.map(|instance| (instance, kind)))
    }

    /// A subproblem of about so many `seconds`, from the tree of `instance` under `settings`.
    pub fn part(
        &self,
        instance: &Instance,
        settings: Option<&Settings>,
        seconds: f64,
        number: u64,
        limit: &Limit,
    ) -> Result<Option<Instance>, Error> {
        if !self.has_parts() {
            return Ok(None);
        }
        let Run { untuned, tuned, config, .. } = self.run;
        let domain = untuned.tuned(settings.unwrap_or(&tuned.settings()))?;
        let roots = std::slice::from_ref(instance);
        domain.prepare(instance, limit)?;
        let size = if domain.knobs().is_empty() {
            seconds / tuned.prices().node
        } else {
            Work::seconds(seconds).as_micros().max(least_work(&*domain, roots))
        };
        let pool = Pool::draw(
            &*domain,
            roots,
            (1, size),
            Stream::Parts.seed(config.seed, 2 + number),
            limit,
        )?;
        Ok(pool.parts.into_iter().next().map(|part| part.instance))
    }
}
