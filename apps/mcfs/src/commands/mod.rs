//! One module for each command, and the options that several share.

pub mod compare;
pub mod count;
pub mod cube;
pub mod estimate;
pub mod generate;
pub mod solve;
pub mod train;

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use mcfs_cnf::dimacs::{self, Parsed};

use crate::models::Device;
use crate::{Policy, Task, output};

/// Longer times, in seconds, are cut to this, which a clock can still add.
pub const FOR_EVER: f64 = 1e9;
const MOST_THREADS: i64 = 1024;

/// The file that a command works on.
#[derive(clap::Args)]
struct Input {
    /// The instance, or - for standard input; it may be compressed
    file: PathBuf,

    /// Treat every warning about the file as an error
    #[arg(long)]
    strict: bool,
}

impl Input {
    fn formula(&self) -> Result<Parsed> {
        let parsed = dimacs::read(&self.file)?;
        heed(&parsed.warnings, self.strict)?;
        Ok(parsed)
    }
}

fn heed(warnings: &[String], strict: bool) -> Result<()> {
    if strict && !warnings.is_empty() {
        bail!("{} (refused by --strict)", warnings.join("; "));
    }
    warnings.iter().for_each(output::warn);
    Ok(())
}

/// Who decides the top of the tree.
#[derive(clap::Args)]
struct Branching {
    /// Branch by a model: a file, or the name of a shipped one
    #[arg(long, value_name = "M")]
    model: Option<String>,

    /// Branch by a built-in policy (for formulas: lookahead, jw or uniform)
    #[arg(long, value_name = "P", conflicts_with = "model")]
    policy: Option<String>,

    /// Hand over to the subsolver after N decisions, in place of a model's own cut-off
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    /// Where to evaluate the model: cpu, cuda (needs the torch feature) or auto
    #[arg(long, value_enum, default_value_t, hide_possible_values = true, requires = "model")]
    device: Device,
}

impl Branching {
    fn policy(&self, task: &dyn Task) -> Result<Policy> {
        Ok(match (&self.model, &self.policy) {
            (Some(model), _) => Policy::of_model(task, model, self.depth, self.device)?,
            (None, Some(name)) => Policy::built_in(task, name, self.depth)?,
            (None, None) => Policy::Subsolver(self.depth.unwrap_or(0)),
        })
    }

    /// The files that no output may replace.
    fn inputs<'a>(&'a self, input: &'a Input) -> Vec<&'a Path> {
        self.model.iter().map(Path::new).chain([&*input.file]).collect()
    }
}

/// What a search may use.
#[derive(clap::Args)]
struct Resources {
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<u16>,

    /// Give up after this long, reading included
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Resources {
    fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        self.threads.map_or_else(cores, usize::from)
    }
}

/// Parses a time limit.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(FOR_EVER))),
        _ => Err("expected a number of seconds above zero"),
    }
}

/// The domain that the first model among `names` was trained for.
fn domain_of_models<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut models = names.into_iter().filter_map(|name| crate::models::load(name).ok());
    models.next().map(|model| model.domain().to_owned())
}
