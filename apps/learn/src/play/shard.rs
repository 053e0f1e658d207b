//! A shard is a few episodes of self-play. It depends on the run, its round and its index alone,
//! so any process may play it, and play it again.

use std::sync::Arc;

use mcfs_core::shard::{self, PLAYED};
use mcfs_core::{
    EpisodeSetup,
    Error::{Solution, Stopped},
    Evaluator, Limit, Sample, Statistics,
};
use mcfs_eval::AnyDomain;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::tables::Config;
use crate::error::{Error, Result, about, require};
use crate::run::envelope;
use crate::run::folder::{Folder, ShardId};
use crate::run::instances::{Instances, ROUND_SHIFT};
use crate::run::manifest::Manifest;
use crate::run::stream::Stream;

impl ShardId {
    fn seed(self, run_seed: u64) -> u64 {
        Stream::Episodes.seed(run_seed, u64::from(self.round) << 32 | u64::from(self.index))
    }
}

/// What a shard's episodes gave.
#[derive(Default, Serialize, Deserialize)]
pub struct Shard {
    seed: u64,
    /// How many episodes found an instance to play.
    pub episodes: u64,
    pub statistics: Statistics,
    /// What was wrong with its instances, for the trainer to pass on.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

impl Shard {
    /// Reads a shard, and checks that it is whole and is the one that its name says.
    pub fn load(folder: &Folder, run_seed: u64, id: ShardId) -> Result<Self> {
        let path = folder.shard(id);
        let (shard, payload): (Self, _) = envelope::read(PLAYED, &path)?;
        about(&path, || {
            require!(shard.seed == id.seed(run_seed), Damaged, "this is some other shard");
            let samples = shard::decode(&payload).map_err(|error| match error {
                shard::Error::Version(_) => Error::Newer(error.to_string()),
                _ => Error::damaged(error),
            })?;
            Ok(Self { samples, ..shard })
        })
    }

    /// Whether this error of [`load`](Self::load) calls for playing the shard again. A later
    /// format doesn't, and neither does a file that can't be read just now.
    pub fn is_lost(error: &Error) -> bool {
        match error {
            Error::File { cause, .. } => Self::is_lost(cause),
            Error::Io(cause) => cause.kind() == std::io::ErrorKind::NotFound,
            other => matches!(other, Error::Damaged(_)),
        }
    }

    /// Writes the shard atomically, and returns its size.
    pub fn save(&self, folder: &Folder, id: ShardId) -> Result<u64> {
        envelope::write(PLAYED, &folder.shard(id), self, &shard::encode(&self.samples))
    }
}

/// Plays a run's shards.
pub struct Player<'a> {
    domain: Arc<dyn AnyDomain>,
    config: &'a Config,
    instances: Instances,
    seed: u64,
    episodes: u32,
    starts_untrained: bool,
}

impl<'a> Player<'a> {
    pub fn new(
        domain: Arc<dyn AnyDomain>,
        config: &'a Config,
        manifest: &Manifest,
    ) -> Result<Self> {
        let instances = Instances::training(domain.clone(), config, manifest)?;
        require!(
            instances.count() != Some(0),
            Invalid,
            "the run has neither files nor a generator"
        );
        let (seed, episodes) = (config.seed, config.rounds.episodes);
        let starts_untrained = manifest.initial_model.is_none();
        Ok(Self { domain, config, instances, seed, episodes, starts_untrained })
    }

    /// Plays the shard on the current thread pool. At `limit` it returns what it has.
    pub fn play(&self, id: ShardId, model: &dyn Evaluator, limit: &Limit) -> Result<Shard> {
        let play = |episode| self.episode(id, episode, model, limit);
        let parts: Vec<Shard> =
            (0..self.episodes).into_par_iter().map(play).collect::<Result<_>>()?;
        let mut shard = Shard { seed: id.seed(self.seed), ..Shard::default() };
        for part in parts {
            shard.episodes += part.episodes;
            shard.statistics += &part.statistics;
            shard.warnings.extend(part.warnings);
            shard.samples.extend(part.samples);
        }
        Ok(shard)
    }

    fn episode(
        &self,
        id: ShardId,
        episode: u32,
        model: &dyn Evaluator,
        limit: &Limit,
    ) -> Result<Shard> {
        let index = self.instance_index(id, episode);
        let drawn = match self.instances.draw(index, limit) {
            Err(Stopped) => return Ok(Shard::default()),
            drawn => drawn?,
        };
        let mut part = Shard { warnings: drawn.warnings, ..Shard::default() };
        let Some(instance) = drawn.instance else { return Ok(part) };
        let seed = mcfs_core::derive_seed(id.seed(self.seed), episode.into());
        // An untrained network only repeats the subsolver, slowly.
        let network = (id.round > 1 || !self.starts_untrained).then_some(model);
        let setup =
            EpisodeSetup { learner: &*self.config.learner, recipe: &self.config.recipe, network };
        match self.domain.play_as(&instance, &setup, seed, limit) {
            Ok(episode) => {
                part.episodes = 1;
                part.statistics = episode.statistics;
                // JSON has no way to write the others.
                part.statistics.plugins.retain(|_, counter| counter.is_finite());
                part.samples = episode.samples;
            }
            Err(Solution) => part.warnings.push(self.instances.skipped(index)),
            Err(Stopped) if limit.check().is_err() => {}
            Err(error) => {
                return Err(mcfs_core::Error::plugin(format!("self-play failed: {error}")).into());
            }
        }
        Ok(part)
    }

    /// A round walks through a bounded supply in order, from a random start.
    fn instance_index(&self, id: ShardId, episode: u32) -> u64 {
        let position = u64::from(id.index) * u64::from(self.episodes) + u64::from(episode);
        let start = Stream::Split.seed(self.seed, id.round.into());
        match self.instances.count() {
            Some(count) => (start % count + position) % count,
            None => (u64::from(id.round) << ROUND_SHIFT) + position,
        }
    }
}
