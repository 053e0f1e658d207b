//! The trainer of MCFS branching policies: rounds of self-play, fitting and validation.
//!
//! A crate with a domain or a policy of its own gets every command, `train` included, from
//! [`run`]:
//!
//! ```no_run
//! use mcfs_train::Domains;
//!
//! fn main() -> std::process::ExitCode {
//!     mcfs_train::run(Domains::builtin())
//! }
//! ```

mod checkpoint;
mod claim;
mod clock;
mod console;
mod cut_off;
mod local;
mod metrics;
mod replay;
mod report;
mod run;
mod schedule;
mod slurm;
mod trainer;
mod validation;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
pub use mcfs::Domains;
use mcfs::training::Arguments;

use run::Run;
use slurm::Collector;

/// The exit code of a run that a signal stopped, as a shell gives it for Ctrl-C.
const INTERRUPTED: u8 = 130;

/// Runs the `mcfs` command that the process's arguments name, over `domains`. It installs signal
/// handlers and may end the process, so call it from `main`, once.
pub fn run(domains: Domains) -> ExitCode {
    let trainer = |domains: &Domains, words| train(domains, words, Collector::ThisProgram);
    mcfs::App::new(domains).trainer(trainer).run()
}

/// The whole of the program `mcfs-train`.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let words = std::env::args_os().skip(1).collect();
    train(&Domains::builtin(), words, Collector::Mcfs).unwrap_or_else(|error| {
        mcfs::complain(&error);
        ExitCode::FAILURE
    })
}

fn train(domains: &Domains, words: Vec<OsString>, collector: Collector) -> Result<ExitCode> {
    let arguments = Arguments::parse_from(std::iter::once("mcfs train".into()).chain(words));
    let run = Run::open(domains, &arguments)?;
    match trainer::train(&run, &arguments, collector) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        // Ctrl-C also reaches outside programs, whose errors are then beside the point.
        Err(_) if run.clock.is_interrupted() => {
            let model = run.folder.best_model();
            run.console.warn(&format!(
                "interrupted: {} is the best model so far; --resume goes on",
                model.display()
            ));
            Ok(ExitCode::from(INTERRUPTED))
        }
        Err(error) => Err(error),
    }
}
