//! A shard is a few episodes of self-play. It depends on the run, its round and its index alone,
//! so any process may play it, and play it again.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use mcfs_core::{Error, Evaluator, Limit, Recipe, Sample, Statistics};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::envelope::Newer;
use super::{Config, Envelope, Folder, Instances, Manifest, Stream};
use crate::Task;

const ENVELOPE: Envelope = Envelope { magic: *b"MCFSPLAY", version: 1 };

/// Names a shard within a run. Rounds count from 1, indices from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShardId {
    pub round: u32,
    pub index: u32,
}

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
        let (shard, payload): (Self, _) = ENVELOPE.read(&path)?;
        ensure!(shard.seed == id.seed(run_seed), "{}: this is some other shard", path.display());
        let samples =
            mcfs_core::shard::decode(&payload).with_context(|| path.display().to_string())?;
        Ok(Self { samples, ..shard })
    }

    /// Whether this error of [`load`](Self::load) calls for playing the shard again. A later
    /// format doesn't, and neither does a file that can't be read just now.
    pub fn is_lost(error: &anyhow::Error) -> bool {
        let is_newer = error.is::<Newer>()
            || matches!(error.downcast_ref(), Some(mcfs_core::shard::Error::Version(_)));
        let unread = error.downcast_ref::<std::io::Error>();
        !is_newer && unread.is_none_or(|error| error.kind() == std::io::ErrorKind::NotFound)
    }

    /// Writes the shard atomically, and returns its size.
    pub fn save(&self, folder: &Folder, id: ShardId) -> Result<u64> {
        ENVELOPE.write(&folder.shard(id), self, &mcfs_core::shard::encode(&self.samples))
    }
}

/// Plays a run's shards.
pub struct Player {
    task: Arc<dyn Task>,
    recipe: Recipe,
    instances: Instances,
    seed: u64,
    episodes: u32,
    starts_untrained: bool,
}

impl Player {
    pub fn new(task: Arc<dyn Task>, config: &Config, manifest: &Manifest) -> Result<Self> {
        let instances = Instances::training(task.clone(), config, manifest)?;
        ensure!(instances.count() != Some(0), "the run has neither files nor a generator");
        let (seed, episodes) = (config.seed, config.rounds.episodes);
        let starts_untrained = manifest.initial_model.is_none();
        Ok(Self { task, recipe: config.recipe()?, instances, seed, episodes, starts_untrained })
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
            Err(Error::Stopped) => return Ok(Shard::default()),
            drawn => drawn?,
        };
        let mut part = Shard { warnings: drawn.warnings, ..Shard::default() };
        let Some(instance) = drawn.instance else { return Ok(part) };
        let seed = mcfs_core::derive_seed(id.seed(self.seed), episode.into());
        // An untrained network only repeats the subsolver, slowly.
        let network = (id.round > 1 || !self.starts_untrained).then_some(model);
        match self.task.play(&instance, &self.recipe, network, seed, limit) {
            Ok(episode) => {
                part.episodes = 1;
                part.statistics = episode.statistics;
                // JSON has no way to write the others.
                part.statistics.plugins.retain(|_, counter| counter.is_finite());
                part.samples = episode.samples;
            }
            Err(Error::Solution) => part.warnings.push(self.instances.skipped(index)),
            Err(Error::Stopped) if limit.check().is_err() => {}
            Err(error) => return Err(error).context("self-play failed"),
        }
        Ok(part)
    }

    /// A round walks through a bounded supply in order, from a random start.
    fn instance_index(&self, id: ShardId, episode: u32) -> u64 {
        let position = u64::from(id.index) * u64::from(self.episodes) + u64::from(episode);
        let start = Stream::Split.seed(self.seed, id.round.into());
        match self.instances.count() {
            Some(count) => (start % count + position) % count,
            None => (u64::from(id.round) << 40) + position,
        }
    }
}
