//! One shard of self-play, for a scheduler to run.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use mcfs_core::Limit;
use mcfs_eval::{Domains, Monitor};

use crate::config::tables::Config;
use crate::error::{Error, Result, require};
use crate::play::shard::{Player, Shard};
use crate::run::clock::instant;
use crate::run::folder::{Folder, ShardId};
use crate::run::manifest::Manifest;
use crate::run::threads::thread_pool;
use crate::run::tuning_file::Tuned;

/// One shard of a run's self-play, to be played apart from its trainer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Collection {
    /// The run folder.
    pub folder: PathBuf,
    /// The shard's index within its round, from 0.
    pub shard: u32,
    /// The round, from 1. By default it is the one that the newest model plays.
    pub round: Option<NonZeroU32>,
    /// Under a budget in time: when to write the samples so far, in seconds since 1970.
    pub until: Option<u32>,
    /// How many episodes to play at once. By default it is one a core.
    pub threads: Option<NonZeroUsize>,
}

impl Collection {
    /// The shard with this index, of the run in `folder`.
    pub fn new(folder: impl Into<PathBuf>, shard: u32) -> Self {
        Self { folder: folder.into(), shard, round: None, until: None, threads: None }
    }

    /// Plays the shard, unless a sound copy is there already.
    ///
    /// # Errors
    /// If the run can't be opened or the domain fails. At `limit`, nothing is written.
    pub fn run(&self, domains: &Domains, limit: &Limit, monitor: &dyn Monitor) -> Result<()> {
        let folder = Folder::new(&self.folder);
        let manifest = Manifest::load(&folder)
            .map_err(|cause| Error::Folder(format!("can't open the run folder: {cause}")))?;
        let config = Config::load(&folder.config())?;
        require!(
            self.until.is_none() || config.rounds.time_budget().is_some(),
            Invalid,
            "--until would cut the shard short, but this run's budget is in work"
        );
        let newest = || (1..u32::MAX).find(|&round| !folder.model(round).exists()).unwrap_or(1);
        let id = ShardId { round: self.round.map_or_else(newest, u32::from), index: self.shard };
        if folder.shard(id).exists() {
            match Shard::load(&folder, config.seed, id) {
                Ok(_) => return Ok(()),
                Err(error) if !Shard::is_lost(&error) => return Err(error),
                Err(error) => monitor.warn(&format!("{error}; playing it again")),
            }
        }
        let domain = domains.open(config.domain.as_deref(), &config.subsolver)?;
        let tuned = Tuned::load(&folder)?;
        require!(
            tuned.is_done(),
            Folder,
            "the run is still tuning its subsolver, so it has no shard to play yet"
        );
        let domain = tuned.domain(&*domain, &config.subsolver)?;
        let model = folder.load_model(id.round - 1)?;
        model.check_fits(domain.name(), domain.schema()?)?;
        let player = Player::new(domain, &config, &manifest)?;

        let until = self.until.map(|seconds| instant(Duration::from_secs(seconds.into())));
        let until = until.into_iter().fold(limit.clone(), Limit::with_deadline);
        let shard = thread_pool(self.threads)?.install(|| player.play(id, &model, &until))?;
        limit.check().map_err(|_| Error::Stopped)?;
        for warning in &shard.warnings {
            monitor.warn(warning);
        }
        shard.save(&folder, id).map(drop)
    }
}
