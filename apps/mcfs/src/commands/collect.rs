//! `mcfs collect`: one shard of self-play, for a scheduler to run.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use anyhow::{Result, bail};
use mcfs_eval::Domains;
use mcfs_learn::{Collection, Error};

use crate::console::Console;
use crate::signals;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  mcfs collect runs/mine --round 2 --shard 17")]
pub struct Args {
    /// The run folder that `mcfs train --out` made
    #[arg(value_name = "DIR")]
    run: PathBuf,
    /// The shard's index within its round, from 0
    #[arg(long, value_name = "N")]
    shard: u32,
    /// The round, from 1 [default: the one that the newest model plays]
    #[arg(long, value_name = "N")]
    round: Option<NonZeroU32>,
    /// Under a budget in time: stop at this time, in seconds since 1970, and write the samples so far
    #[arg(long, value_name = "SECONDS")]
    until: Option<u32>,
    /// How many episodes to play at once [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let mut shard = Collection::new(&args.run, args.shard);
    (shard.round, shard.until, shard.threads) = (args.round, args.until, args.threads);
    match shard.run(domains, &signals::limit(&signals::ending())?, &Console::new()) {
        Err(Error::Stopped) => bail!("interrupted, so the shard was not written"),
        outcome => Ok(outcome?),
    }
}
