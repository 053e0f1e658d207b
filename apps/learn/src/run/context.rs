//! What stays the same throughout a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use mcfs_core::{Error, Limit, Settings};
use mcfs_eval::{AnyDomain, Instance, Monitor};
use mcfs_net::Model;

use crate::config::tables::Config;
use crate::error::Result;
use crate::run::clock::Clock;
use crate::run::folder::Folder;
use crate::run::instances::Instances;
use crate::run::manifest::Manifest;
use crate::run::stream::Stream;
use crate::run::tuning_file::Tuned;

const TICK: Duration = Duration::from_millis(500);
/// The clock is written down once in this many ticks, which is all that `kill -9` can gain.
const TICKS_PER_SAVE: u32 = 4;
/// A race and a tuning take up to so many instances, and this share of the run to make them.
const SOME_INSTANCES: u32 = 24;
const DRAWING_SHARE: f64 = 0.03;

pub struct Run {
    /// Under the tuned settings, once the tuning is over.
    pub domain: Arc<dyn AnyDomain>,
    pub untuned: Arc<dyn AnyDomain>,
    pub config: Config,
    pub manifest: Manifest,
    pub folder: Folder,
    pub clock: Clock,
    pub monitor: Arc<dyn Monitor>,
    pub tuned: Tuned,
    pub pool: rayon::ThreadPool,
    pub _lock: mcfs_core::FolderLock,
}

impl Run {
    /// How the run's models were made, as a config with comments.
    pub fn provenance(&self) -> Result<String> {
        let mut parts = vec![self.config.portable()?.to_toml()?];
        if let files @ 1.. = self.manifest.training_files.len() {
            parts.push(format!("# Trained on {files} files."));
        }
        if let Some(origin) = &self.manifest.initial_model {
            parts.push("# Started from a model that was made so:".into());
            parts.extend(origin.lines().map(|line| format!("#   {line}")));
        }
        Ok(parts.join("\n"))
    }

    /// Writes `model` over `settings`, with the run's provenance.
    pub fn save_model(
        &self,
        mut model: Model,
        settings: Settings,
        path: &std::path::Path,
    ) -> Result<()> {
        model.set_provenance(self.provenance()?);
        model.set_settings(settings);
        Folder::write(path, &model.to_bytes())
    }

    /// Whether the run races the domain's methods.
    pub fn races(&self) -> bool {
        let is_free = self.config.tuning.enabled && self.config.subsolver.is_empty();
        is_free
            && !self.untuned.methods().is_empty()
            && (self.tuned.race.is_some() || self.tuned.tuning.is_none())
    }

    /// The seconds of one thread's work that a tuning has under a budget in work. The number of rounds is
    /// left out, since a resumed run may change it.
    pub fn tuning_work(&self) -> f64 {
        const SECONDS_AN_EPISODE: f64 = 0.4;
        let episodes =
            f64::from(self.config.rounds.shards) * f64::from(self.config.rounds.episodes);
        self.config.tuning.seconds.unwrap_or(SECONDS_AN_EPISODE * episodes)
    }

    /// The seconds of one thread from now until `end`, or under a budget in work this `share` of a tuning's.
    pub fn seconds_until(&self, end: Option<f64>, share: f64) -> f64 {
        let threads = self.pool.current_num_threads() as f64;
        end.map_or(share * self.tuning_work(), |end| (end - self.clock.now()).max(1e-3) * threads)
    }

    pub fn trains_network(&self) -> bool {
        let is_ruled_out = self.tuned.sizing.as_ref().is_some_and(|own| own.no_network.is_some());
        self.config.tuning.network && self.tuned.has_tree() && !is_ruled_out
    }

    /// Whether trees are priced by the work that the domain counts, which it doesn't for an outside program.
    pub fn counts_work(&self) -> bool {
        let domain = &self.untuned;
        let is_built_in =
            !domain.is_opaque() || domain.methods().iter().any(|own| own.name == domain.baseline());
        self.config.tuning.enabled && !domain.knobs().is_empty() && is_built_in
    }

    /// Does `work`, while a thread reports the time and writes it down.
    pub fn keeping_time<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Self { clock, folder, monitor, .. } = self;
        let outcome = std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                for tick in
                    (1..).take_while(|_| ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout))
                {
                    clock.last_end().inspect(|end| monitor.advance(clock.now() / end, clock.now()));
                    if tick % TICKS_PER_SAVE == 0 {
                        // A disk that fails here fails the next shard or checkpoint too.
                        clock.save(folder).ok();
                    }
                }
            });
            work()
        });
        let saved = clock.save(folder);
        outcome.and_then(|outcome| saved.map(|()| outcome))
    }

    /// The usable ones of the first instances, as many as are soon there. It waits for one, however slow the
    /// generator is.
    pub fn some_instances(&self, instances: &Instances) -> Result<Vec<Instance>> {
        let most = SOME_INSTANCES.min(self.config.validation.instances).into();
        let count = instances.count().map_or(most, |all| all.min(most)) as usize;
        let deadline = self.clock.last_end().map(|end| self.clock.now() + DRAWING_SHARE * end);
        let limit = |index| self.clock.until(deadline.filter(|_| index > 0));
        let drawn =
            self.in_order(count, |index| self.draw(instances, index as u64, &limit(index)))?;
        Ok(drawn.into_iter().flatten().collect())
    }

    pub fn draw(
        &self,
        instances: &Instances,
        index: u64,
        limit: &Limit,
    ) -> Result<Option<Instance>> {
        match instances.draw(index, limit) {
            Err(Error::Stopped) => Ok(None),
            drawn => {
                let drawn = drawn?;
                drawn.warnings.iter().for_each(|warning| self.monitor.warn(warning));
                Ok(drawn.instance)
            }
        }
    }

    /// Maps `0..count` in parallel, starting them in order, so that passes which are cut short
    /// still have their first instances in common.
    pub fn in_order<T: Send>(
        &self,
        count: usize,
        map: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let taken = AtomicUsize::new(0);
        let work = |_: rayon::BroadcastContext| {
            let next = || Some(taken.fetch_add(1, Relaxed)).filter(|&position| position < count);
            std::iter::from_fn(next).map(|position| Ok((position, map(position)?))).collect()
        };
        let parts: Result<Vec<Vec<_>>> = self.pool.broadcast(work).into_iter().collect();
        self.clock.check()?;
        let mut results: Vec<(usize, T)> = parts?.into_iter().flatten().collect();
        results.sort_by_key(|&(position, _)| position);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }
}

/// The model that branches as the subsolver does.
pub fn untrained_model(domain: &dyn AnyDomain, config: &Config) -> Result<Model> {
    let seed = Stream::Weights.seed(config.seed, 0);
    let mut model = Model::new(domain.name(), domain.schema()?, config.network, seed)?;
    model.set_shortlist(config.recipe.search.shortlist);
    Ok(model)
}
