//! Self-play on Slurm, a shard to a task. A shard is done when its file is there.

use std::ffi::OsString;
use std::path::Path;
use std::time::SystemTime;

use mcfs_core::Limit;

use crate::error::Result;
use crate::play::executor::{Executor, Order};
use crate::run::context::Run;
use crate::slurm::arrays::{Arrays, Batch};

/// The longest that jobs are given to write their shards before a deadline, in seconds.
const LONGEST_GRACE: f64 = 60.0;

pub struct Slurm<'a> {
    run: &'a Run,
    arrays: Arrays<'a>,
    /// Reached if the user wants no more of the run's jobs.
    abandoned: &'a Limit,
}

/// Under a budget in time: when jobs stop playing, and when the trainer stops waiting for them.
#[derive(Clone, Copy)]
struct Times {
    stop: f64,
    give_up: f64,
}

impl<'a> Slurm<'a> {
    pub fn new(run: &'a Run, collector: Option<&Path>, abandoned: &'a Limit) -> Result<Self> {
        let arrays = Arrays::new(run.folder.path(), &run.config.slurm, collector, &*run.monitor)?;
        Ok(Self { run, arrays, abandoned })
    }

    /// Keeps the shards in the queue until they are there, out of retries, or out of time.
    fn wait_for(
        &self,
        round: u32,
        indices: &[u32],
        times: Option<Times>,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let Run { clock, folder, .. } = self.run;
        // NFS would remember for a minute that the first look found no such folder.
        std::fs::create_dir_all(folder.round(round))?;
        let mut arguments: Vec<OsString> = vec!["collect".into(), self.arrays.folder.path().into()];
        arguments.extend(["--round".into(), round.to_string().into()]);
        if let Some(times) = times {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
            arguments.push(format!("--until={:.0}", now + times.stop - clock.now()).into());
        }
        arguments.push("--shard".into());
        let pending = || {
            let (there, mut left) = (folder.shard_indices(round), indices.to_vec());
            left.retain(|index| there.binary_search(index).is_err());
            progress(1.0 - left.len() as f64 / indices.len() as f64);
            Ok(left)
        };
        self.arrays.run(&Batch {
            round,
            noun: "shard",
            arguments,
            pending: &pending,
            stored: &|_| 0,
            submitting: clock.until(times.map(|times| times.stop)),
            waiting: clock.until(times.map(|times| times.give_up)),
        })?;
        clock.check()
    }

    fn fill(&self, round: u32, order: &Order, progress: &dyn Fn(f64)) -> Result<()> {
        let Run { config, clock, .. } = self.run;
        let times = order.deadline().or(clock.end()).map(|give_up| Times {
            stop: give_up - ((give_up - clock.now()) / 5.0).min(LONGEST_GRACE),
            give_up,
        });
        if let Order::Shards(indices) = order {
            return self.wait_for(round, indices, times, progress);
        }
        let shards = config.rounds.shards;
        for wave in 0.. {
            let is_full = self.run.folder.round_bytes(round) >= config.rounds.replay_bytes();
            if is_full || times.is_some_and(|times| clock.now() >= times.stop) {
                break;
            }
            let indices: Vec<u32> = (wave * shards..(wave + 1) * shards).collect();
            self.wait_for(round, &indices, times, progress)?;
        }
        Ok(())
    }
}

impl Executor for Slurm<'_> {
    fn play(&self, round: u32, order: &Order, progress: &(dyn Fn(f64) + Sync)) -> Result<()> {
        let outcome = self.fill(round, order, progress);
        if outcome.is_ok() && self.run.clock.end().is_some() {
            self.arrays.cancel();
        }
        outcome
    }
}

/// A signal may come at any step, also before the jobs of an earlier process are adopted.
impl Drop for Slurm<'_> {
    fn drop(&mut self) {
        if self.abandoned.check().is_err() {
            self.arrays.cancel();
        }
    }
}
