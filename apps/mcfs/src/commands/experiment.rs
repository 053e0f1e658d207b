//! `mcfs experiment`, and `mcfs cell`, which does one of its tasks.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail, ensure};
use mcfs_core::Error;
use mcfs_eval::Domains;
use mcfs_experiment::{Experiment, Worker};
use mcfs_learn::Cluster;
use rustix::process::{Signal, set_parent_process_death_signal};

use super::train::{self, Fitter, INTERRUPTED};
use crate::console::Console;
use crate::device::Device;
use crate::long_run::slurm_setting;
use crate::train_arguments::Executor;
use crate::{output, signals, watchdog};

pub const AFTER_HELP: &str = r#"A file:
  seeds = [1, 2, 3]
  timeout = 20
  train = { files = "train/", cpu_time = "5m" }    # or generate = FAMILY, with its options

  [test]
  unseen = { files = "test/" }

  [rows]
  plain = {}
  uniform = { policy = "uniform@6" }
  ours = { learner = "mcfs" }
  wide = { learner = "imitation", set = { "network.width" = 32 } }
  rival = { solver = "rival {}" }

Example:
  mcfs experiment learners.toml --out runs/learners"#;

#[derive(clap::Args)]
pub struct Args {
    /// A TOML file with the rows, the seeds and the test sets
    file: PathBuf,

    /// The folder for the results. Only what is missing there is run
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// How many trainings or runs go at once, each on one thread [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// Where they run [default: local]
    #[arg(long, value_enum)]
    executor: Option<Executor>,

    /// A key of a config's slurm table, such as partition=short
    #[arg(long, value_name = "KEY=VALUE", value_parser = slurm_setting)]
    slurm: Vec<(String, toml::Value)>,

    /// Keep the results that another build of this program has made
    #[arg(long)]
    any_build: bool,

    /// Only check the file, and say how much work it is
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  mcfs cell runs/learners/tasks/runs --task 17")]
pub struct CellArgs {
    /// A folder of tasks that `mcfs experiment` made
    #[arg(value_name = "DIR")]
    tasks: PathBuf,

    /// The task's number
    #[arg(long, value_name = "N")]
    task: u32,

    /// End when the process that started this one does
    #[arg(long)]
    attached: bool,

    /// Every job of a cluster is told its cores, but a cell has one thread.
    #[arg(long = "threads", hide = true)]
    _threads: Option<NonZeroUsize>,
}

pub fn run(domains: &Domains, args: &Args) -> Result<ExitCode> {
    let (program, console) = (std::env::current_exe()?, Arc::new(Console::new()));
    let mut experiment = Experiment::new(domains, &args.file, &args.out, &program)
        .limit(signals::limit(&signals::ending())?)
        .monitor(console.clone());
    if args.executor == Some(Executor::Slurm) {
        ensure!(
            args.threads.is_none(),
            "--threads is for this machine: `--slurm max_jobs=N` limits the jobs"
        );
        let settings = args.slurm.iter().cloned().collect();
        experiment = experiment.cluster(Cluster::new(program, &settings, console.clone())?);
    } else {
        ensure!(args.slurm.is_empty(), "--slurm needs --executor slurm");
    }
    if let Some(threads) = args.threads {
        experiment = experiment.threads(threads);
    }
    if args.any_build {
        experiment = experiment.any_build();
    }
    if args.dry_run {
        let (trainings, runs) = experiment.check()?;
        return output::print(format!("{trainings} trainings and {runs} runs\n"))
            .map(|()| ExitCode::SUCCESS);
    }
    let outcome = experiment.run();
    drop((experiment, console));
    let results = match outcome {
        Err(Error::Stopped) => {
            output::warn("interrupted: the same command goes on with what is missing");
            return Ok(ExitCode::from(INTERRUPTED));
        }
        results => results?,
    };
    let printed = output::print(format!(
        "\n{}\nwrote {}\n",
        results.markdown(),
        args.out.join("report.html").display()
    ));
    for fault in &results.faults {
        output::complain(&anyhow!("{fault}"));
    }
    printed.map(|()| ExitCode::from(u8::from(!results.faults.is_empty())))
}

pub fn cell(domains: &Domains, args: &CellArgs, fitter: Option<Fitter>) -> Result<()> {
    if args.attached {
        set_parent_process_death_signal(Some(Signal::TERM))?;
    }
    // On a GPU the rows' times would not be CPU times.
    let fitter = || train::fitting(fitter, Device::Cpu).map_err(Error::plugin);
    let exit = || watchdog::exit(|| Ok(0));
    watchdog::watch(
        None,
        || bail!("interrupted"),
        |limit| {
            Ok(Worker { domains, fitter: &fitter, exit: &exit, limit }
                .run(&args.tasks, args.task)?)
        },
    )
}
