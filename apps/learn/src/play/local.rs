//! Self-play on this machine: each thread takes the next shard.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::Result;
use crate::play::executor::{Executor, Order};
use crate::play::shard::Player;
use crate::run::context::Run;
use crate::run::folder::ShardId;

pub struct Local<'a> {
    run: &'a Run,
    player: Player<'a>,
}

impl<'a> Local<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        Ok(Self { run, player: Player::new(run.domain.clone(), &run.config, &run.manifest)? })
    }
}

impl Executor for Local<'_> {
    fn play(&self, round: u32, order: &Order, progress: &(dyn Fn(f64) + Sync)) -> Result<()> {
        let Run { folder, config, clock, .. } = self.run;
        let model = folder.load_model(round - 1)?;
        // Taken anew for each shard, since a deadline in processor time moves with the machine's load.
        let limit = || clock.until(order.deadline());
        let (taken, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let (bytes, fruitful) = (AtomicU64::new(folder.round_bytes(round)), AtomicBool::new(false));
        let next = || {
            let position = taken.fetch_add(1, Relaxed);
            match order {
                Order::Shards(indices) => {
                    progress(position.min(indices.len()) as f64 / indices.len() as f64);
                    indices.get(position).copied()
                }
                // More than a fit can read is of no use, and neither are shards with no search, without end.
                Order::Until(_) => Some(position as u32).filter(|&index| {
                    let hopeful = fruitful.load(Relaxed) || index < config.rounds.shards;
                    hopeful && bytes.load(Relaxed) < config.rounds.replay_bytes()
                }),
            }
        };
        let work = || {
            while let Some(index) =
                next().filter(|_| limit().check().is_ok() && !failed.load(Relaxed))
            {
                let id = ShardId { round, index };
                if folder.shard(id).exists() {
                    fruitful.store(true, Relaxed);
                    continue;
                }
                let shard = self.player.play(id, &model, &limit())?;
                if clock.end().is_none() {
                    // A budget in work takes whole shards or none.
                    clock.check()?;
                }
                fruitful.fetch_or(shard.statistics.searches > 0, Relaxed);
                bytes.fetch_add(shard.save(folder, id)?, Relaxed);
            }
            clock.check()
        };
        let results =
            self.run.pool.broadcast(|_| work().inspect_err(|_| failed.store(true, Relaxed)));
        results.into_iter().collect()
    }
}
