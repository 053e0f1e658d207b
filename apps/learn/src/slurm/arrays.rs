//! Keeps numbered tasks in Slurm's queue until they are done.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use mcfs_core::Limit;
use mcfs_eval::Monitor;

use crate::config::tables::Slurm;
use crate::error::{Error, Result, require};
use crate::run::folder::{Folder, ShardId};
use crate::run::program::find_program;
use crate::slurm::queue::{self, Queue};

const SCRIPT: &str = include_str!("task.sh");
/// How many polls in a row may fail, as they do while a controller restarts.
const MOST_FAILED_POLLS: u32 = 30;
/// How many polls in a row may fail to submit even a single task, while none is in the queue.
const MOST_REFUSALS: u32 = 4;
/// For how many polls in a row all jobs must seem hopeless, since a reason may be of a passing state.
const MOST_HOPELESS_POLLS: u32 = 12;
/// The controller refuses a list of indices of over 4,096 bytes.
const LONGEST_LIST: usize = 4000;

pub struct Arrays<'a> {
    /// By its absolute path.
    pub folder: Folder,
    settings: &'a Slurm,
    monitor: &'a dyn Monitor,
    queue: Queue,
    program: PathBuf,
    largest_array: u32,
}

/// The tasks of one command.
pub struct Batch<'a> {
    /// 0 where there are no rounds.
    pub round: u32,
    /// What messages call one.
    pub noun: &'static str,
    /// The program's arguments, up to a task's index.
    pub arguments: Vec<OsString>,
    /// The tasks that are not done.
    pub pending: &'a dyn Fn() -> Result<Vec<u32>>,
    /// A number that grows with the work that a task has stored. A try that adds to it has not failed.
    pub stored: &'a dyn Fn(u32) -> u64,
    /// Nothing is submitted after the first, and nothing is waited for after the second.
    pub submitting: Limit,
    pub waiting: Limit,
}

/// What is known of a task that is not done yet.
#[derive(Default)]
struct Missing {
    tries: u32,
    /// Those since it last made progress.
    submissions: u32,
    /// What it had stored when it was last submitted.
    stored: u64,
    /// Whether it was in the queue at the last poll. A shared file system may take that long to
    /// show what the task wrote.
    was_live: bool,
    last_state: Option<String>,
}

#[derive(Default)]
struct Watch {
    missing: BTreeMap<u32, Missing>,
    refusals: u32,
    hopeless_polls: u32,
    /// The reasons to wait that the user has been told of.
    reasons: HashSet<String>,
}

impl<'a> Arrays<'a> {
    pub fn new(
        folder: &Path,
        settings: &'a Slurm,
        program: Option<&Path>,
        monitor: &'a dyn Monitor,
    ) -> Result<Self> {
        let named = settings.program.as_ref().map(Path::new).or(program);
        let program = named.map(Path::to_owned).or_else(|| find_program("mcfs")).ok_or_else(|| {
            Error::invalid(
                "jobs run `mcfs`, which is neither beside the trainer nor on PATH: install it, or \
                 set slurm.program",
            )
        })?;
        let (folder, largest_array) =
            (Folder::new(folder.canonicalize()?), queue::largest_array()?);
        Folder::write(&folder.slurm_script(), SCRIPT.as_bytes())?;
        Ok(Self { queue: Queue::of(&folder)?, folder, settings, monitor, program, largest_array })
    }

    pub fn cancel(&self) {
        self.queue.cancel(self.monitor);
    }

    /// Returns once nothing is pending, or the batch's limits say so.
    pub fn run(&self, batch: &Batch) -> Result<()> {
        let (mut watch, mut failed_polls) = (Watch::default(), 0);
        loop {
            // The queue comes first: a task that ends between the two looks has left its file.
            let tasks = self.queue.tasks();
            let known = |index| (index, watch.missing.remove(&index).unwrap_or_default());
            watch.missing = (batch.pending)()?.into_iter().map(known).collect();
            if watch.missing.is_empty() || batch.waiting.check().is_err() {
                return Ok(());
            }
            match tasks {
                Ok(tasks) if self.tend(batch, &tasks, &mut watch)? => failed_polls = 0,
                Ok(_) => return Ok(()),
                Err(error) => {
                    failed_polls += 1;
                    require!(
                        failed_polls < MOST_FAILED_POLLS,
                        Cluster,
                        "{error}; the jobs go on, and resuming picks them up"
                    );
                    self.monitor.warn(&format!("{error}; trying again"));
                }
            }
            let next_poll = Instant::now() + Duration::from_secs_f64(self.settings.poll_seconds);
            let pause = batch.waiting.clone().with_deadline(next_poll);
            while pause.check().is_ok() {
                std::thread::sleep(Duration::from_millis(20));
            }
        }
    }

    /// Submits what is not in the queue, and says whether there is anything to wait for.
    fn tend(&self, batch: &Batch, tasks: &[queue::Task], watch: &mut Watch) -> Result<bool> {
        self.heed_reasons(batch, tasks, watch)?;
        let mut live = HashSet::new();
        for task in tasks.iter().filter(|task| task.shard.round == batch.round) {
            if task.is_live() {
                live.insert(task.shard.index);
            } else if let Some(own) = watch.missing.get_mut(&task.shard.index) {
                own.last_state = Some(task.state.clone());
            }
        }
        let (mut due, mut waiting) = (Vec::new(), false);
        for (&index, own) in &mut watch.missing {
            if std::mem::replace(&mut own.was_live, live.contains(&index)) || own.was_live {
                waiting = true;
                continue;
            }
            if own.submissions > 0 && (batch.stored)(index) > own.stored {
                own.submissions = 0;
            }
            if own.submissions <= self.settings.retries {
                due.push(index);
            }
        }
        if batch.submitting.check().is_err() {
            return Ok(waiting);
        }
        if let Some((&index, own)) =
            watch.missing.first_key_value().filter(|_| !waiting && due.is_empty())
        {
            let (count, noun, failure) =
                (watch.missing.len(), batch.noun, self.failure(batch, index, own));
            return Err(Error::Cluster(format!(
                "{count} of the {noun}s failed too often (slurm.retries); {failure}"
            )));
        }
        due.truncate((self.settings.max_jobs as usize).saturating_sub(live.len()));
        self.submit_all(batch, &due, waiting, watch).map(|()| true)
    }

    /// Tells why jobs wait, and gives up on those that never will start.
    fn heed_reasons(&self, batch: &Batch, tasks: &[queue::Task], watch: &mut Watch) -> Result<()> {
        let live = || tasks.iter().filter(|task| task.shard.round == batch.round && task.is_live());
        for task @ queue::Task { job, reason, .. } in live().filter(|task| task.waits_unusually()) {
            if task.is_held() {
                let reason = if task.state == "PENDING" { reason } else { &task.state };
                self.monitor.warn(&format!(
                    "job {job} is held ({reason}): `scontrol release {job}` lets it run"
                ));
            } else if watch.reasons.insert(reason.clone()) {
                self.monitor.warn(&format!("job {job} waits, and Slurm's reason is {reason}"));
            }
        }
        let hopeless = live().next().filter(|_| live().all(queue::Task::seems_hopeless));
        watch.hopeless_polls = hopeless.map_or(0, |_| watch.hopeless_polls + 1);
        if let Some(task @ queue::Task { job, reason, .. }) = hopeless
            && watch.hopeless_polls.is_multiple_of(MOST_HOPELESS_POLLS)
            && task.has_one_partition()
        {
            // They would wait for ever, and be adopted by the next try with better settings.
            self.cancel();
            return Err(Error::Cluster(format!(
                "job {job} can never start ({reason}), so the jobs were cancelled: change the [slurm] settings"
            )));
        }
        Ok(())
    }

    /// An array that is refused is halved, since a limit on queued jobs may admit a smaller one.
    fn submit_all(
        &self,
        batch: &Batch,
        mut due: &[u32],
        mut waiting: bool,
        watch: &mut Watch,
    ) -> Result<()> {
        let mut most = due.len();
        while !due.is_empty() && batch.submitting.check().is_ok() {
            let (list, count) = index_list(&due[..most.min(due.len())], self.largest_array);
            let stored: Vec<u64> =
                due[..count].iter().map(|&index| (batch.stored)(index)).collect();
            match self.submit(batch, due[0], &list) {
                Ok(()) => (waiting, watch.refusals) = (true, 0),
                // It may have been queued all the same, which the next poll shows.
                Err(error) if count > 1 && !error.to_string().contains("timed out") => {
                    most = count / 2;
                    continue;
                }
                Err(error) => {
                    watch.refusals += u32::from(!waiting);
                    if watch.refusals >= MOST_REFUSALS || error.to_string().contains("nvalid") {
                        return Err(error);
                    }
                    self.monitor.warn(&format!("{error}; trying again later"));
                    return Ok(());
                }
            }
            for (&index, stored) in due.split_off(..count).unwrap_or_default().iter().zip(stored) {
                let own = watch.missing.entry(index).or_default();
                if own.tries > 0 {
                    self.monitor
                        .warn(&format!("{}; submitted again", self.failure(batch, index, own)));
                }
                *own = Missing {
                    tries: own.tries + 1,
                    submissions: own.submissions + 1,
                    stored,
                    was_live: true,
                    last_state: None,
                };
            }
        }
        Ok(())
    }

    fn failure(&self, Batch { round, noun, .. }: &Batch, index: u32, own: &Missing) -> String {
        let state = own.last_state.as_ref().map_or(String::new(), |state| format!(" as {state}"));
        let of_round = if *round == 0 { String::new() } else { format!(" of round {round}") };
        let log = self.folder.slurm().join(format!("{round:04}-{index:06}.log"));
        let hint = if log.exists() {
            format!("see {}", log.display())
        } else {
            format!("it left no log: can the nodes write to {}?", self.folder.path().display())
        };
        format!("try {} at {noun} {index}{of_round} ended{state} ({hint})", own.tries)
    }

    /// Submits one array. Its tasks count from `first`, to stay below the largest index.
    fn submit(&self, batch: &Batch, first: u32, list: &str) -> Result<()> {
        let (settings, round) = (self.settings, batch.round);
        let mut sbatch = queue::sbatch();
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
        sbatch.arg(format!("--array={list}"));
        sbatch.arg(self.folder.slurm_script()).arg(self.folder.slurm());
        sbatch
            .args([round.to_string(), first.to_string()])
            .arg(&self.program)
            .args(&batch.arguments);
        queue::output(&mut sbatch).map(drop)
    }
}

/// As many of the sorted `indices` as one array takes, counted from the first, and their number.
fn index_list(indices: &[u32], largest_array: u32) -> (String, usize) {
    let first = indices[0];
    let fitting = &indices[..indices.partition_point(|&index| index - first < largest_array)];
    let (mut list, mut count) = (String::new(), 0);
    for run in fitting.chunk_by(|&one, &next| one + 1 == next) {
        let range = format!("{}-{}", run[0] - first, run[run.len() - 1] - first);
        if list.len() + range.len() >= LONGEST_LIST {
            break;
        }
        list.extend([if count == 0 { "" } else { "," }, &range]);
        count += run.len();
    }
    (list, count)
}

#[test]
fn a_list_of_indices_stays_within_both_limits() {
    assert_eq!(index_list(&[5, 6, 8, 9, 20], 10), ("0-1,3-4".to_owned(), 4));
    let every_other: Vec<u32> = (0..2000).step_by(2).collect();
    let (list, count) = index_list(&every_other, 4000);
    assert!(list.len() <= 4096 && count > 400);
    assert_eq!(list.split(',').count(), count);
}
