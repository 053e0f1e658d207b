//! The options for a solve that outlasts a process, or a machine.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use mcfs_core::solve::{Pending, Resources, Summary, TaskRunner, task_folder};
use mcfs_core::{Error, Limit, write_atomically};
use mcfs_eval::AnyDomain;
use mcfs_learn::{Cluster, Override};
use signal_hook::consts::SIGINT;

use crate::console::Console;
use crate::train_arguments::Executor;
use crate::{output, signals, watchdog};

/// In a checkpoint, the folder with a copy of the instance's file, for the tasks.
const INPUT: &str = "input";
/// A task is split again after so many looks at the queue, which is about what starting another takes.
const PATIENCE: u32 = 4;
const DEFAULT_TASKS: u32 = 64;

#[derive(Default, clap::Args)]
pub struct LongRun {
    /// Keep the search in this folder, and go on from what is there
    #[arg(long, value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,

    /// Where the search runs [default: local]
    #[arg(long, value_enum)]
    executor: Option<Executor>,

    /// How many tasks of a job array share the search [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    tasks: Option<u32>,

    /// A key of a config's slurm table, such as partition=short
    #[arg(long, value_name = "KEY=VALUE", value_parser = slurm_setting)]
    slurm: Vec<(String, toml::Value)>,
}

pub fn slurm_setting(text: &str) -> Result<(String, toml::Value), &'static str> {
    let (key, _) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    let setting: Override = format!("slurm.{text}").parse()?;
    Ok((key.to_owned(), setting.value().cloned().unwrap_or_else(|| "".into())))
}

/// What the tasks on a cluster need beside the checkpoint.
pub struct ClusterTasks<'a> {
    /// The instance's file. It is copied, unless the solver has stored the instance itself.
    pub input: &'a Path,
    pub domain: &'a dyn AnyDomain,
    /// The domain's options. The policy is in the checkpoint.
    pub options: &'a toml::Table,
}

struct SlurmRunner<'a> {
    cluster: Cluster,
    tasks: u32,
    needs: ClusterTasks<'a>,
    limit: Limit,
    /// Reached at Ctrl-C. After any other end, a later solve can adopt the jobs.
    abandoned: Limit,
    is_resumable: bool,
    was_stopped: AtomicBool,
}

impl LongRun {
    /// With this checkpoint, on this machine.
    pub fn at(folder: PathBuf) -> Self {
        Self { checkpoint: Some(folder), ..Self::default() }
    }

    /// Whether the search has a checkpoint, of the user's or for a cluster.
    pub fn is_stored(&self) -> bool {
        self.checkpoint.is_some() || self.executor == Some(Executor::Slurm)
    }

    /// Runs `solve` with the checkpoint and the cluster added to `resources`.
    pub fn run<T>(
        &self,
        resources: &Resources,
        needs: ClusterTasks,
        solve: impl FnOnce(Resources) -> Result<T>,
    ) -> Result<T> {
        let resources = resources.clone();
        if self.executor != Some(Executor::Slurm) {
            ensure!(
                self.tasks.is_none() && self.slurm.is_empty(),
                "--tasks and --slurm need --executor slurm"
            );
            return solve(match &self.checkpoint {
                Some(folder) => resources.checkpoint(folder),
                None => resources,
            });
        }
        let (settings, console) = (self.slurm.iter().cloned().collect(), Arc::new(Console::new()));
        let runner = SlurmRunner {
            cluster: Cluster::new(std::env::current_exe()?, &settings, console)?,
            tasks: self.tasks.unwrap_or(DEFAULT_TASKS),
            needs,
            limit: resources.limit.clone(),
            abandoned: signals::limit(&[SIGINT])?,
            is_resumable: self.checkpoint.is_some(),
            was_stopped: false.into(),
        };
        if let Some(folder) = &self.checkpoint {
            return solve(resources.checkpoint(folder).runner(&runner));
        }
        // The nodes are likelier to see the working folder than the temporary one.
        let scratch = tempfile::Builder::new().prefix("mcfs-solve-").tempdir_in(".")?;
        let outcome = solve(resources.checkpoint(scratch.path()).runner(&runner));
        let has_work =
            scratch.path().join("tasks").exists() || scratch.path().join("slurm").exists();
        if !has_work || (outcome.is_ok() && !runner.was_stopped.into_inner()) {
            return outcome;
        }
        let name = scratch.keep().file_name().unwrap_or_default().display().to_string();
        output::warn(format_args!(
            "the finished work is kept: --checkpoint {name} goes on from it"
        ));
        outcome
    }
}

/// The copy of the instance's file in a checkpoint.
pub fn stored_input(folder: &Path, domain: &dyn AnyDomain) -> Option<PathBuf> {
    let files = |folder: &Path| {
        let all = folder.read_dir().into_iter().flatten().flatten();
        all.filter(|file| !file.file_name().as_encoded_bytes().starts_with(b"."))
            .map(|file| file.path())
    };
    files(&folder.join(INPUT))
        .next()
        .or_else(|| files(folder).find(|path| path.is_file() && domain.accepts(path)))
}

impl SlurmRunner<'_> {
    /// Copies the input, with the endings of its name, which a reader may go by.
    fn publish(&self, folder: &Path) -> std::io::Result<()> {
        let ClusterTasks { input, domain, .. } = self.needs;
        if stored_input(folder, domain).is_some() {
            return Ok(());
        }
        let name = input.file_name().unwrap_or_default().to_string_lossy();
        std::fs::create_dir_all(folder.join(INPUT))?;
        write_atomically(
            &folder.join(INPUT).join(name.trim_start_matches('.')),
            &std::fs::read(input)?,
        )
    }
}

impl TaskRunner for SlurmRunner<'_> {
    fn tasks(&self) -> u32 {
        self.tasks
    }

    fn patience(&self) -> Option<Duration> {
        Some(PATIENCE * self.cluster.poll_interval())
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        let unwritten = |error| Error::plugin(format!("{}: {error}", folder.display()));
        let absolute =
            self.publish(folder).and_then(|()| folder.canonicalize()).map_err(unwritten)?;
        let mut arguments: Vec<OsString> = vec!["conquer".into(), absolute.into()];
        arguments.extend(
            self.needs.options.iter().map(|(key, value)| format!("--set={key}={value}").into()),
        );
        arguments.push("--task".into());
        let stored = |task| {
            Summary::read(&task_folder(folder, task)).ok().flatten().map_or(0, |found| found.nodes)
        };
        let outcome = watchdog::patiently(|| {
            self.cluster
                .run_resumable(folder, &arguments, pending, &stored, &self.limit)
                .inspect_err(|_| {
                    let is_timed_out =
                        self.limit.deadline().is_some_and(|end| end <= Instant::now());
                    if !self.is_resumable || is_timed_out || self.abandoned.is_reached() {
                        self.cluster.cancel(folder);
                    } else {
                        output::warn("the jobs go on, and the same command adopts them");
                    }
                })
        });
        self.was_stopped.store(outcome.is_err(), Ordering::Relaxed);
        outcome.map_err(|error| match error {
            mcfs_learn::Error::Stopped => Error::Stopped,
            error => Error::plugin(error),
        })
    }
}
