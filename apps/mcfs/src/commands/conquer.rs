//! `mcfs conquer`: one task of a solve on a cluster.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use mcfs_core::solve::{Resources, Summary};
use mcfs_eval::Domains;

#[cfg(feature = "builtin")]
use crate::builtin;
use crate::long_run::stored_input;
use crate::options::{Branching, Limits};
use crate::subsolver::SubsolverOptions;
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
    limits: Limits,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    #[cfg(feature = "builtin")]
    #[command(flatten, next_help_heading = builtin::FORMULAS)]
    cache: builtin::count::CacheOptions,
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let Args { folder, task: index, limits, .. } = args;
    let lacks = || format!("{}: there is no checkpoint with a task {index}", folder.display());
    let domain = Summary::read(folder)?.with_context(lacks)?.domain;
    let task = domains.open(Some(&domain), &args.subsolver.table())?;
    watchdog::watch(
        limits.timeout,
        || Err(anyhow!("interrupted")),
        |limit| {
            let resources = Resources::default()
                .threads(limits.threads())
                .limit(limit.clone())
                .checkpoint(folder);
            #[cfg(feature = "builtin")]
            if builtin::formulas(&*task).is_some() {
                return Ok(mcfs_unsat::run_task(folder, *index, resources.threads, limit)?);
            } else if builtin::counts(&*task) {
                return builtin::count::run_task(folder, *index, args.cache, resources);
            }
            let (input, policy) = (stored_input(folder)?, args.branching.policy(&*task)?);
            #[cfg(feature = "milp")]
            if let Some(domain) = crate::milp::domain(&*task) {
                return crate::milp::solve::run_task(
                    domain,
                    &policy,
                    &input,
                    resources,
                    (folder, *index),
                );
            }
            let (instance, _) = task.read(&input)?;
            Ok(task.run_task(&instance, &policy, &resources, Some(&input), (folder, *index))?)
        },
    )
}
