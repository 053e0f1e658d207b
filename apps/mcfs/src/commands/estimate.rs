//! `mcfs estimate`: the size of a tree, from random paths through it.

use anyhow::{Result, bail};
use mcfs_core::Error;
use mcfs_eval::Domains;

use crate::options::{Branching, Input, domain_of_models, heed};
use crate::{output, watchdog};

const MOST_SAMPLES: i64 = 100_000_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,

    /// How many random paths to follow
    #[arg(long, value_name = "N", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SAMPLES))]
    samples: u32,

    /// The seed of those paths
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The kind of tree [default: the model's, else the first domain]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let domain = args.domain.clone().or_else(|| domain_of_models(args.branching.model.as_deref()));
    let task = domains.open(domain.as_deref(), &toml::Table::new())?;
    let policy = args.branching.policy(&*task)?;
    let estimate = watchdog::interruptible(|limit| {
        let (instance, warnings) = task.read(&args.input.file)?;
        heed(&warnings, args.input.strict)?;
        match task.estimate(&instance, &policy, args.samples as usize, args.seed, limit) {
            Err(Error::Solution) => bail!(
                "{}: the instance is {}, so there is no whole tree to estimate",
                args.input.file.display(),
                task.solved()
            ),
            estimate => Ok(estimate?),
        }
    })?;
    output::print(format!(
        "nodes {:.1}\nstandard-error {:.1}\nsamples {}\n",
        estimate.mean, estimate.standard_error, estimate.samples
    ))
}
