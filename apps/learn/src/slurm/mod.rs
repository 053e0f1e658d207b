//! Self-play as Slurm job arrays, a shard to a task. A shard is done when its file is there.

mod queue;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

use mcfs_core::Limit;
pub use queue::Queue;

use crate::error::{Error, Result, require};
use crate::executor::{Executor, Order};
use crate::folder::{Folder, ShardId};
use crate::programs::find_program;
use crate::run::Run;

const SCRIPT: &str = include_str!("collect.sh");
/// How many polls in a row may fail, as they do while a controller restarts.
const MOST_FAILED_POLLS: u32 = 30;
/// The longest that jobs are given to write their shards before a deadline, in seconds.
const LONGEST_GRACE: f64 = 60.0;

pub struct Slurm<'a> {
    run: &'a Run,
    /// The run folder by its absolute path.
    folder: Folder,
    queue: Queue,
    program: PathBuf,
    largest_array: u32,
    /// Reached if the user wants no more of the run's jobs.
    abandoned: &'a Limit,
}

/// What is known of a shard that is not there yet.
#[derive(Default)]
struct Missing {
    submissions: u32,
    /// Whether a task had it at the last poll. A shared file system may take that long to show
    /// what the task wrote.
    was_live: bool,
    last_state: Option<String>,
}

impl<'a> Slurm<'a> {
    pub fn new(run: &'a Run, collector: Option<&Path>, abandoned: &'a Limit) -> Result<Self> {
        let named = run.config.slurm.program.as_ref().map(Path::new).or(collector);
        let program =
            named.map(Path::to_owned).or_else(|| find_program("mcfs")).ok_or_else(|| {
                Error::invalid(
                    "jobs run `mcfs`, which is neither beside the trainer nor \
             on PATH: install it, or set slurm.program",
                )
            })?;
        let folder = Folder::new(run.folder.path().canonicalize()?);
        let largest_array = queue::largest_array()?;
        Folder::write(&folder.slurm_script(), SCRIPT.as_bytes())?;
        Ok(Self { run, queue: Queue::of(&folder)?, folder, program, largest_array, abandoned })
    }

    /// Keeps the shards in the queue until they are there, out of retries, or out of time.
    fn wait_for(
        &self,
        round: u32,
        indices: &[u32],
        times: Option<Times>,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let Run { config, clock, monitor, .. } = self.run;
        let mut missing: BTreeMap<u32, Missing> =
            indices.iter().map(|&index| (index, Missing::default())).collect();
        let mut failed_polls = 0;
        loop {
            // The queue comes first: a task that ends between the two looks has left its file.
            let tasks = self.queue.tasks();
            for index in self.folder.shard_indices(round) {
                missing.remove(&index);
            }
            progress(1.0 - missing.len() as f64 / indices.len() as f64);
            if missing.is_empty() || times.is_some_and(|times| clock.now() >= times.give_up) {
                return Ok(());
            }
            match tasks {
                Ok(tasks) => {
                    failed_polls = 0;
                    if !self.tend(round, &tasks, &mut missing, times)? {
                        return Ok(());
                    }
                }
                Err(error) => {
                    failed_polls += 1;
                    require!(
                        failed_polls < MOST_FAILED_POLLS,
                        Cluster,
                        "{error}; the jobs go on, and --resume picks them up"
                    );
                    monitor.warn(&format!("{error}; trying again"));
                }
            }
            let next_poll = Instant::now() + Duration::from_secs_f64(config.slurm.poll_seconds);
            let pause = clock.until(times.map(|times| times.give_up)).with_deadline(next_poll);
            while pause.check().is_ok() {
                std::thread::sleep(Duration::from_millis(20));
            }
            clock.check()?;
        }
    }

    /// Submits what no task is playing, and says whether there is anything to wait for.
    fn tend(
        &self,
        round: u32,
        tasks: &[queue::Task],
        missing: &mut BTreeMap<u32, Missing>,
        times: Option<Times>,
    ) -> Result<bool> {
        let Run { config, clock, monitor, .. } = self.run;
        let mut live = HashSet::new();
        for task in tasks.iter().filter(|task| task.shard.round == round) {
            if task.is_live() {
                live.insert(task.shard.index);
            } else if let Some(shard) = missing.get_mut(&task.shard.index) {
                shard.last_state = Some(task.state.clone());
            }
        }
        let (mut due, mut waiting) = (Vec::new(), false);
        for (&index, shard) in missing.iter_mut() {
            if std::mem::replace(&mut shard.was_live, live.contains(&index)) || shard.was_live {
                waiting = true;
            } else if shard.submissions <= config.slurm.retries {
                due.push(index);
            }
        }
        if times.is_some_and(|times| clock.now() >= times.stop) {
            return Ok(waiting);
        }
        if !waiting && due.is_empty() {
            let failure = missing
                .iter()
                .next()
                .map(|(&index, shard)| self.failure(ShardId { round, index }, shard));
            return Err(Error::Cluster(format!(
                "{} of the shards failed too often (slurm.retries); {}",
                missing.len(),
                failure.unwrap_or_default()
            )));
        }
        due.truncate((config.slurm.max_jobs as usize).saturating_sub(live.len()));
        let mut rest = &due[..];
        while let Some(&first) = rest.first() {
            let array;
            (array, rest) =
                rest.split_at(rest.partition_point(|&index| index - first < self.largest_array));
            match self.submit(round, array, times) {
                Ok(()) => waiting = true,
                // A limit on queued jobs lifts as they end.
                Err(error) if waiting => {
                    monitor.warn(&format!("{error}; trying again later"));
                    break;
                }
                Err(error) => return Err(error),
            }
            for &index in array {
                let shard = missing.entry(index).or_default();
                if shard.submissions > 0 {
                    monitor.warn(&format!(
                        "{}; submitted again",
                        self.failure(ShardId { round, index }, shard)
                    ));
                }
                *shard = Missing {
                    submissions: shard.submissions + 1,
                    was_live: true,
                    last_state: None,
                };
            }
        }
        Ok(true)
    }

    fn failure(&self, id: ShardId, shard: &Missing) -> String {
        let state = shard.last_state.as_ref().map_or(String::new(), |state| format!(" as {state}"));
        let ShardId { round, index } = id;
        let log = self.folder.slurm().join(format!("{round:04}-{index:06}.log"));
        format!(
            "try {} at shard {index} of round {round} ended{state} (see {})",
            shard.submissions,
            log.display()
        )
    }

    /// Submits one array. Its tasks count from its first shard, to stay below the largest index.
    fn submit(&self, round: u32, indices: &[u32], times: Option<Times>) -> Result<()> {
        let (settings, first) = (&self.run.config.slurm, indices[0]);
        let range = |run: &[u32]| format!("{}-{}", run[0] - first, run[run.len() - 1] - first);
        let ranges: Vec<_> = indices.chunk_by(|&one, &next| one + 1 == next).map(range).collect();
        let mut sbatch = Command::new("sbatch");
        // The script keeps its own log, since sbatch would expand a % or a \ in the path.
        sbatch.args(["--output=/dev/null", "--no-requeue"]);
        let named = [
            ("partition", &settings.partition),
            ("account", &settings.account),
            ("time", &settings.time),
            ("mem", &settings.memory),
        ];
        sbatch.args(
            named.iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))),
        );
        sbatch.args(&settings.options);
        sbatch.arg(format!("--job-name={}", self.queue.job_name(ShardId { round, index: first })));
        sbatch.arg(format!("--array={}", ranges.join(",")));
        sbatch.arg(self.folder.slurm_script()).arg(&self.program).arg(self.folder.path());
        sbatch.args([round.to_string(), first.to_string()]);
        if let Some(times) = times {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
            sbatch.arg(format!("--until={:.0}", now + times.stop - self.run.clock.now()));
        }
        queue::output(&mut sbatch).map(drop)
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
            let is_full = self.folder.round_bytes(round) >= config.rounds.replay_bytes();
            if is_full || times.is_some_and(|times| clock.now() >= times.stop) {
                break;
            }
            let indices: Vec<u32> = (wave * shards..(wave + 1) * shards).collect();
            self.wait_for(round, &indices, times, progress)?;
        }
        Ok(())
    }
}

/// Under a budget in time: when jobs stop playing, and when the trainer stops waiting for them.
#[derive(Clone, Copy)]
struct Times {
    stop: f64,
    give_up: f64,
}

impl Executor for Slurm<'_> {
    fn play(&self, round: u32, order: &Order, progress: &(dyn Fn(f64) + Sync)) -> Result<()> {
        let outcome = self.fill(round, order, progress);
        if outcome.is_ok() && self.run.clock.end().is_some() {
            self.queue.cancel(&*self.run.monitor);
        }
        outcome
    }
}

/// A signal may come at any step, also before the jobs of an earlier process are adopted.
impl Drop for Slurm<'_> {
    fn drop(&mut self) {
        if self.abandoned.check().is_err() {
            self.queue.cancel(&*self.run.monitor);
        }
    }
}
