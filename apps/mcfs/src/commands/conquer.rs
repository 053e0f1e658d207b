//! `mcfs conquer`: one task of a `solve` on a cluster.

use std::path::PathBuf;

use anyhow::Result;

use crate::options::Resources;
use crate::watchdog;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  mcfs conquer hard.checkpoint --task 17")]
pub struct Args {
    /// The folder that `mcfs solve --executor slurm --checkpoint` made
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The task's index, from 0
    #[arg(long, value_name = "N")]
    task: u32,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: &Args) -> Result<()> {
    let interrupted = || Err(anyhow::anyhow!("interrupted"));
    watchdog::watch(args.resources.timeout, interrupted, |limit| {
        Ok(mcfs_unsat::run_task(&args.folder, args.task, args.resources.threads(), limit)?)
    })
}
