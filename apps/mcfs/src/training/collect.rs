//! `mcfs collect`: one shard of self-play, for a scheduler to run.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};
use mcfs_core::Limit;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::{Config, Folder, Manifest, Player, Shard, ShardId, thread_pool};
use crate::{Domains, output};

/// Plays one shard of a training run's self-play.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mcfs collect runs/mine --round 2 --shard 17")]
pub struct CollectArgs {
    /// The run folder that `mcfs train --out` made
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// The shard's index within its round, from 0
    #[arg(long, value_name = "N")]
    shard: u32,
    /// The round, from 1 [default: the one that the newest model plays]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    round: Option<u32>,
    /// Under a budget in time: stop at this time, in seconds since 1970, and write the samples so far
    #[arg(long, value_name = "SECONDS")]
    until: Option<u32>,
    /// How many episodes to play at once [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

/// Plays the shard that `args` names, unless a sound copy is there already.
pub fn collect(domains: &Domains, args: &CollectArgs) -> Result<()> {
    let folder = Folder::new(&args.run);
    let manifest = Manifest::load(&folder).context("can't open the run folder")?;
    let config = Config::load(&folder.config())?;
    ensure!(
        args.until.is_none() || config.rounds.time_budget().is_some(),
        "--until would cut the shard short, but this run's budget is in work"
    );
    let newest = || (1..u32::MAX).find(|&round| !folder.model(round).exists()).unwrap_or(1);
    let id = ShardId { round: args.round.unwrap_or_else(newest), index: args.shard };
    if folder.shard(id).exists() {
        match Shard::load(&folder, config.seed, id) {
            Ok(_) => return Ok(()),
            Err(error) if !Shard::is_lost(&error) => return Err(error),
            Err(error) => output::warn(format!("{error:#}; playing it again")),
        }
    }
    let task = domains.open(config.domain.as_deref(), &config.subsolver)?;
    let model = folder.load_model(id.round - 1)?;
    model.check_fits(task.name(), task.schema()?)?;
    let player = Player::new(task, &config, &manifest)?;

    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag))?;
    }
    let signalled = Limit::default().with_flag(flag);
    let limit = args
        .until
        .map_or(signalled.clone(), |until| signalled.clone().with_deadline(instant(until)));
    let shard = thread_pool(args.threads)?.install(|| player.play(id, &model, &limit))?;
    signalled.check().context("interrupted, so the shard was not written")?;
    shard.warnings.iter().for_each(output::warn);
    shard.save(&folder, id).map(drop)
}

fn instant(unix_seconds: u32) -> Instant {
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(unix_seconds.into());
    Instant::now() + time.duration_since(SystemTime::now()).unwrap_or_default()
}
