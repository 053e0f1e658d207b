//! `mcfs train`. Fitting takes libtorch, which only the program `mcfs-train` links.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::{CommandFactory, FromArgMatches};
use mcfs_eval::Domains;
use mcfs_learn::{Config, Error, Fitting, RemoteFitter, Training, find_program};
use signal_hook::consts::SIGINT;

use crate::console::Console;
use crate::device::Device;
use crate::own_options::{self, OwnOptions};
use crate::train_arguments::{Arguments, Executor};
use crate::{output, signals};

/// The exit code of a run that a signal stopped, as a shell gives it for Ctrl-C.
pub const INTERRUPTED: u8 = 130;

const TRAINER: &str = "mcfs-train";

pub const AFTER_HELP: &str = "\
This runs the program mcfs-train, which `make install` in a checkout of MCFS installs.
With it, `mcfs train --help` lists the options.

Example:
  mcfs train instances/ --out runs/mine --time 10m";

/// Makes what fits networks on a device.
pub type Fitter = fn(Device) -> Box<dyn Fitting>;

/// Becomes `mcfs-train`, as git becomes its subcommands.
pub fn exec_trainer(words: &[OsString]) -> Result<ExitCode> {
    let trainer = trainer();
    if trainer.is_err() && words.iter().any(|word| word == "--help" || word == "-h") {
        output::print(format!("Learn a branching policy\n\n{AFTER_HELP}\n"))?;
        return Ok(ExitCode::SUCCESS);
    }
    let trainer = trainer?;
    Err(Command::new(&trainer).args(words).exec())
        .with_context(|| format!("can't run {}", trainer.display()))
}

/// Its options, which have a parser of their own.
pub fn command(domains: &Domains) -> clap::Command {
    own_options::extend(Arguments::command(), "train", domains)
}

fn trainer() -> Result<PathBuf> {
    find_program(TRAINER).with_context(|| {
        format!(
            "training needs the program {TRAINER}, which is neither beside this one nor on PATH. \
             To get it, run `make install` in a checkout of MCFS: that also sets up libtorch"
        )
    })
}

/// What `fitter` makes, or else the program `mcfs-train`.
pub fn fitting(fitter: Option<Fitter>, device: Device) -> Result<Box<dyn Fitting>> {
    Ok(match fitter {
        Some(fitter) => fitter(device),
        None => Box::new(RemoteFitter::new(trainer()?, device.name())),
    })
}

/// Trains in this process. Without a `fitter`, `mcfs-train` does the fitting. A cluster's tasks run
/// `collector`, or else `mcfs`.
pub fn run(
    domains: &Domains,
    words: Vec<OsString>,
    fitter: Option<Fitter>,
    collector: Option<PathBuf>,
) -> Result<ExitCode> {
    let words = std::iter::once("mcfs train".into()).chain(words);
    let matches = command(domains).get_matches_from(words);
    let args = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let fitter = fitting(fitter, args.device)?;
    // The domain is not known yet, and will refuse an option that is another's.
    let own = domains
        .iter()
        .flat_map(|domain| OwnOptions::of(&matches, "train", None, &**domain, domains));
    let mut training = training(domains, &args, own.flat_map(|own| own.values).collect())?;
    if let Some(program) = collector {
        training = training.collector(program);
    }
    match training.run(&*fitter) {
        Ok(_) => Ok(ExitCode::SUCCESS),
        Err(Error::Stopped) => {
            let model = args.out.join("model.safetensors");
            output::warn(format_args!(
                "interrupted: {} is the best model so far; --resume goes on",
                model.display()
            ));
            let replaced = args.out.join("replaced-run");
            if replaced.exists() {
                output::warn(format_args!("the earlier run is kept in {}", replaced.display()));
            }
            Ok(ExitCode::from(INTERRUPTED))
        }
        Err(error) => Err(error.into()),
    }
}

fn training(domains: &Domains, args: &Arguments, own: toml::Table) -> Result<Training> {
    let mut training = Training::new(domains, &args.out)
        .inputs(args.inputs.clone())
        .limit(signals::limit(&signals::ending())?)
        // Slurm ends a trainer that is itself a job with SIGTERM, and its tasks should go on.
        .cancel_jobs_at(signals::limit(&[SIGINT])?)
        .monitor(Arc::new(Console::new()));
    if let Some(path) = &args.config {
        training = training.config(Config::load(path)?);
    }
    for change in args.overrides(own) {
        training = training.set(change);
    }
    if let Some(model) = &args.init {
        training = training.init(model);
    }
    if let Some(threads) = args.threads {
        training = training.threads(threads);
    }
    training = match args.executor {
        Some(Executor::Local) => training.executor(mcfs_learn::Executor::Local),
        Some(Executor::Slurm) => training.executor(mcfs_learn::Executor::Slurm),
        None => training,
    };
    Ok(match (args.resume, args.force) {
        (true, _) => training.resume(),
        (_, true) => training.overwrite(),
        _ => training,
    })
}
