//! The options for a solve that outlasts a process, or a machine.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use mcfs_core::{Error, Limit};
use mcfs_learn::{Cluster, Override};
use mcfs_unsat::{Farm, Pending};
use signal_hook::consts::SIGINT;
use tempfile::TempDir;

use crate::console::Console;
use crate::train_arguments::Executor;
use crate::{output, signals, watchdog};

const DEFAULT_TASKS: u32 = 64;

#[derive(clap::Args)]
pub struct LongRun {
    /// Keep the search in this folder, and go on from what is there
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,

    /// Where the cubes are solved [default: local]
    #[arg(long, value_enum)]
    executor: Option<Executor>,

    /// How many tasks of a job array share the cubes [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    tasks: Option<u32>,

    /// A key of a config's slurm table, such as partition=short
    #[arg(long, value_name = "KEY=VALUE", value_parser = slurm_setting)]
    slurm: Vec<(String, toml::Value)>,
}

fn slurm_setting(text: &str) -> Result<(String, toml::Value), &'static str> {
    let (key, _) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    let setting: Override = format!("slurm.{text}").parse()?;
    Ok((key.to_owned(), setting.value().cloned().unwrap_or_else(|| "".into())))
}

/// The folder and the cluster of one solve.
pub struct Venue {
    pub folder: Option<PathBuf>,
    pub farm: Option<SlurmFarm>,
    _scratch: Option<TempDir>,
}

pub struct SlurmFarm {
    cluster: Cluster,
    tasks: u32,
    limit: Limit,
    /// Reached at Ctrl-C. After any other end, a later solve can adopt the jobs.
    abandoned: Limit,
    is_resumable: bool,
}

impl LongRun {
    pub fn venue(&self, limit: &Limit) -> Result<Venue> {
        if !matches!(self.executor, Some(Executor::Slurm)) {
            let is_idle = self.tasks.is_none() && self.slurm.is_empty();
            ensure!(is_idle, "--tasks and --slurm need --executor slurm");
            return Ok(Venue { folder: self.checkpoint.clone(), farm: None, _scratch: None });
        }
        let (settings, console) = (self.slurm.iter().cloned().collect(), Arc::new(Console::new()));
        let farm = SlurmFarm {
            cluster: Cluster::new(std::env::current_exe()?, &settings, console)?,
            tasks: self.tasks.unwrap_or(DEFAULT_TASKS),
            limit: limit.clone(),
            abandoned: signals::limit(&[SIGINT])?,
            is_resumable: self.checkpoint.is_some(),
        };
        // The nodes are likelier to see the working folder than the temporary one.
        let make = || tempfile::Builder::new().prefix("mcfs-solve-").tempdir_in(".");
        let scratch = self.checkpoint.is_none().then(make).transpose()?;
        let folder = self.checkpoint.clone().or(scratch.as_ref().map(|own| own.path().to_owned()));
        Ok(Venue { folder, farm: Some(farm), _scratch: scratch })
    }
}

impl Farm for SlurmFarm {
    fn tasks(&self) -> u32 {
        self.tasks
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        let absolute = folder.canonicalize().map_err(Error::plugin)?;
        let arguments = ["conquer".into(), absolute.into(), "--task".into()];
        let outcome = watchdog::patiently(|| {
            let outcome = self.cluster.run(folder, &arguments, pending, &self.limit);
            let is_timed_out =
                self.limit.deadline().is_some_and(|end| end <= std::time::Instant::now());
            if outcome.is_ok() {
            } else if !self.is_resumable || is_timed_out || self.abandoned.check().is_err() {
                self.cluster.cancel(folder);
            } else {
                output::warn("the jobs go on, and the same command adopts them");
            }
            outcome
        });
        outcome.map_err(|error| match error {
            mcfs_learn::Error::Stopped => Error::Stopped,
            error => Error::plugin(error),
        })
    }
}
