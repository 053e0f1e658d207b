//! `mcfs train`: hands over to the trainer, a program of its own because it links libtorch.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, bail};

use crate::output;

const TRAINER: &str = "mcfs-train";

pub const AFTER_HELP: &str = "\
This runs the program mcfs-train, which `make install` in a checkout of MCFS installs.
With it, `mcfs train --help` lists the options.

Example:
  mcfs train formulas/ --out runs/mine --time 10m";

pub fn run(arguments: &[OsString]) -> Result<ExitCode> {
    let beside = std::env::current_exe().map(|program| program.with_file_name(TRAINER));
    let trainer = beside.ok().filter(|path| path.is_file()).unwrap_or(TRAINER.into());
    let error = Command::new(&trainer).args(arguments).exec();
    if error.kind() != ErrorKind::NotFound {
        return Err(error).with_context(|| format!("can't run {}", trainer.display()));
    }
    if arguments.iter().any(|argument| argument == "--help" || argument == "-h") {
        output::print(format!("Learn a branching policy\n\n{AFTER_HELP}\n"))?;
        return Ok(ExitCode::SUCCESS);
    }
    bail!(
        "training needs the program {TRAINER}, which is neither beside this one nor on PATH. \
         To get it, run `make install` in a checkout of MCFS: that also sets up libtorch"
    )
}
