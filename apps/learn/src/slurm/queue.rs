//! Slurm's own programs. A run's jobs are known by their names, which say what they play, so
//! the queue itself is the record and no `kill -9` can lose a job.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use mcfs_eval::Monitor;

use crate::error::{Error, Result, require};
use crate::run::folder::{Folder, ShardId};

/// The states that a job never leaves.
const ENDED: [&str; 10] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
];

/// The states, beside a pending job's reason, in which a job waits until somebody releases it.
const HELD: [&str; 3] = ["REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"];

/// The reasons to wait that only other settings can end, as do those that contain a `HOPELESS_PART`.
/// `InvalidAccount` is not among them: Slurm 23.11 shows it for ordinary jobs where it keeps no accounts.
const HOPELESS: [&str; 8] = [
    "AccountNotAllowed",
    "BadConstraints",
    "DependencyNeverSatisfied",
    "InvalidQOS",
    "MaxMemPerLimit",
    "PartitionConfig",
    "PartitionTimeLimit",
    "QOSNotAllowed",
];
const HOPELESS_PARTS: [&str; 3] = ["PerJob", "PerNode", "QOSMin"];

/// The reasons of a job that waits for its turn.
const ORDINARY: [&str; 7] =
    ["", "BeginTime", "Dependency", "JobArrayTaskLimit", "None", "Priority", "Resources"];

/// One task of a job array.
pub struct Task {
    pub job: String,
    pub shard: ShardId,
    pub state: String,
    /// Why it waits.
    pub reason: String,
}

impl Task {
    pub fn is_live(&self) -> bool {
        !ENDED.contains(&self.state.as_str())
    }

    pub fn is_held(&self) -> bool {
        HELD.contains(&self.state.as_str())
            || self.state == "PENDING" && self.reason.to_lowercase().contains("held")
    }

    pub fn waits_unusually(&self) -> bool {
        self.is_held() || self.state == "PENDING" && !ORDINARY.contains(&self.reason.as_str())
    }

    /// Whether its reason says that it asks for more than a single job may ever have.
    pub fn seems_hopeless(&self) -> bool {
        let is_beyond = HOPELESS.contains(&self.reason.as_str())
            || HOPELESS_PARTS.iter().any(|part| self.reason.contains(part));
        self.state == "PENDING" && is_beyond
    }

    /// A job for several partitions shows the reason of one, and may start in another.
    pub fn has_one_partition(&self) -> bool {
        let options = ["--noheader", "--format=%P", "--jobs", &self.job];
        output(unfiltered("squeue", "SQUEUE_").args(options)).is_ok_and(|list| !list.contains(','))
    }
}

/// The jobs of one run folder.
pub struct Queue {
    prefix: String,
}

impl Queue {
    pub fn of(folder: &Folder) -> Result<Self> {
        let path = folder.path().canonicalize()?;
        let bytes = path.as_os_str().as_encoded_bytes().iter();
        let hash = bytes.fold(0, |hash, &byte| mcfs_core::derive_seed(hash, byte.into()));
        Ok(Self { prefix: format!("mcfs-{hash:016x}-") })
    }

    /// The name of the array whose task 0 plays `first`.
    pub fn job_name(&self, first: ShardId) -> String {
        format!("{}{}-{}", self.prefix, first.round, first.index)
    }

    /// The run's tasks, oldest first, with those that ended in the last minutes.
    pub fn tasks(&self) -> Result<Vec<Task>> {
        let options = ["--me", "--all", "--array", "--noheader", "--states=all", "--sort=i"];
        let listing =
            output(unfiltered("squeue", "SQUEUE_").args(options).arg("--format=%F %K %T %j %r"))?;
        Ok(listing.lines().filter_map(|line| self.parse(line)).collect())
    }

    fn parse(&self, line: &str) -> Option<Task> {
        let words: Vec<_> = line.split_whitespace().collect();
        let ([job, task, state, name], reason) = words.split_first_chunk()?;
        let (round, first) = name.strip_prefix(&self.prefix)?.split_once('-')?;
        let index = first.parse::<u32>().ok()?.checked_add(task.parse().ok()?)?;
        let shard = ShardId { round: round.parse().ok()?, index };
        Some(Task {
            job: (*job).to_owned(),
            shard,
            state: (*state).to_owned(),
            reason: reason.join(" "),
        })
    }

    /// Cancels all the run's jobs, or says why it can't.
    pub fn cancel(&self, monitor: &dyn Monitor) {
        let cancel = || {
            let mut jobs: Vec<_> =
                self.tasks()?.into_iter().filter(Task::is_live).map(|task| task.job).collect();
            jobs.sort();
            jobs.dedup();
            if !jobs.is_empty() {
                output(unfiltered("scancel", "SCANCEL_").arg("--quiet").args(jobs))?;
            }
            Ok::<_, Error>(())
        };
        if let Err(error) = cancel() {
            monitor.warn(&format!("can't cancel the jobs named {}*: {error}", self.prefix));
        }
    }
}

/// How many tasks one array may have. Their indices must be below this too.
pub fn largest_array() -> Result<u32> {
    let config = output(Command::new("scontrol").args(["show", "config"]))?;
    parse_largest_array(&config).ok_or_else(|| {
        Error::Cluster("this cluster allows no job arrays: its MaxArraySize is 0".into())
    })
}

fn parse_largest_array(config: &str) -> Option<u32> {
    let value = |key: &str| {
        let digits = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        digits.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
    };
    let size: u32 = value("MaxArraySize")?;
    Some(size.min(value("max_array_tasks").unwrap_or(size))).filter(|&size| size > 0)
}

/// A command without the environment variables that would hide some jobs from it.
fn unfiltered(program: &str, prefix: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with(prefix) {
            command.env_remove(name);
        }
    }
    command
}

/// Without the variables that would make it wait for its job, or send that where `squeue` doesn't
/// look. Those that name an account or a partition are the user's defaults, and stay.
pub fn sbatch() -> Command {
    let mut command = Command::new("sbatch");
    command.env_remove("SBATCH_WAIT").env_remove("SBATCH_CLUSTERS");
    command
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    // In a group of its own, Ctrl-C can't end it between submitting a job and saying so.
    let output = command.stdin(Stdio::null()).process_group(0).output();
    let output = output.map_err(|cause| {
        Error::Cluster(format!("can't run `{program}`, which is part of Slurm: {cause}"))
    })?;
    require!(
        output.status.success(),
        Cluster,
        "`{program}` failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

#[test]
fn the_largest_array_is_the_lower_of_two_settings() {
    let size = "MaxArraySize            = 1001\nMaxJobCount = 5\n";
    assert_eq!(parse_largest_array(size), Some(1001));
    let both = format!("{size}SchedulerParameters = bf_continue,max_array_tasks=300,defer\n");
    assert_eq!(parse_largest_array(&both), Some(300));
    assert_eq!(parse_largest_array("MaxArraySize = 0\n"), None);
}

#[test]
fn a_job_in_a_held_state_is_known_to_wait() {
    let queue = Queue { prefix: "mcfs-".into() };
    for (state, is_held) in [("REQUEUE_HOLD", true), ("SPECIAL_EXIT", true), ("RUNNING", false)] {
        let task = queue.parse(&format!("7 0 {state} mcfs-1-0 None")).unwrap();
        assert!(task.is_live());
        assert_eq!((task.is_held(), task.waits_unusually()), (is_held, is_held));
    }
}
