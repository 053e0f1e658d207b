//! The samples that a fit reads. They come from the shards on disk each time, so a resumed run
//! sees just what an unbroken one does.

use mcfs_core::Sample;

use crate::error::Result;
use crate::play::executor::{Executor, Order};
use crate::play::shard::Shard;
use crate::run::checkpoint::Played;
use crate::run::context::Run;
use crate::run::folder::ShardId;

/// The samples of the replay window that ends with `newest`, and an account of that round.
/// Where memory is short, the newer rounds come first.
pub fn load(run: &Run, executor: &dyn Executor, newest: u32) -> Result<(Vec<Sample>, Played)> {
    let rounds = &run.config.rounds;
    let (mut samples, mut played) = (Vec::new(), Played::default());
    let mut room = rounds.replay_bytes().max(1);
    for round in (1..=newest).rev().take(run.config.replayed_rounds() as usize) {
        let indices = match run.clock.end() {
            Some(_) => run.folder.shard_indices(round),
            None => (0..rounds.shards).collect(),
        };
        for index in indices {
            if room == 0 {
                run.monitor.warn(
                    "the replay window is over rounds.replay_megabytes, so \
                     fits leave out some of it",
                );
                break;
            }
            let id = ShardId { round, index };
            let Some(shard) = load_or_play(run, executor, id)? else { continue };
            let bytes = run.folder.shard(id).metadata()?.len();
            room = room.saturating_sub(bytes);
            shard.warnings.iter().for_each(|warning| run.monitor.warn(warning));
            if round == newest {
                played.shards += 1;
                played.bytes += bytes;
                played.samples += shard.samples.len();
                *played.value_samples.get_or_insert(0) +=
                    shard.samples.iter().filter(|sample| sample.trials.is_empty()).count();
                played.episodes += shard.episodes;
                played.statistics += &shard.statistics;
            }
            samples.extend(shard.samples);
        }
    }
    Ok((samples, played))
}

/// `None` if the shard is damaged and the run has no time left to play it again.
fn load_or_play(run: &Run, executor: &dyn Executor, id: ShardId) -> Result<Option<Shard>> {
    run.clock.check()?;
    let load = || Shard::load(&run.folder, run.config.seed, id);
    match load() {
        Ok(shard) => return Ok(Some(shard)),
        Err(error) if !Shard::is_lost(&error) => return Err(error),
        Err(error) => run.monitor.warn(&format!("{error}; playing it again")),
    }
    let path = run.folder.shard(id);
    if path.exists() {
        std::fs::remove_file(&path)?;
    }
    executor.play(id.round, &Order::Shards(vec![id.index]), &|_| ())?;
    (path.exists() || run.clock.end().is_none()).then(load).transpose()
}
