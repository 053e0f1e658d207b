//! `mcfs estimate`: the time and the size of a search, from samples of its tree.

use std::time::Duration;

use anyhow::{Result, anyhow};
use mcfs_core::input::duration;
use mcfs_core::solve::Resources;
use mcfs_core::{Error, Goal};
use mcfs_learn::SelfTuner;

use super::solve::Call;
use crate::console::Console;
use crate::input::Input;
use crate::options::{Branching, domain_of_models};
use crate::own_options::OwnOptions;
use crate::subsolver::DomainOptions;
use crate::{output, watchdog};

const MOST_SAMPLES: i64 = 100_000_000;
/// Larger numbers are printed with an exponent.
const LONGEST_NUMBER: f64 = 1e15;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    options: DomainOptions,
    /// Estimate `solve --all`
    #[arg(long)]
    all: bool,

    /// How many samples to take [default: those that a few percent of the search's time pay for]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SAMPLES))]
    samples: Option<u32>,

    /// The seed of those samples
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Stop after this long, and use the samples so far; 0 is no limit
    #[arg(short, long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = duration)]
    timeout: Option<Duration>,
}

pub fn run(call: Call, mut args: Args) -> Result<()> {
    let (model, goal) = (args.branching.model.as_deref(), args.all.then_some(Goal::List));
    args.options.domain = args.options.domain.or_else(|| domain_of_models(model));
    let stopped = || anyhow!("interrupted, or out of time, before the first sample was finished");
    let forecast = watchdog::watch(
        args.timeout,
        move || Err(stopped()),
        |limit| {
            let chosen = args.options.choose(call.domains, goal, &args.input, model)?;
            let mut options =
                OwnOptions::of(call.matches, call.name, None, &*chosen, call.domains)?.values;
            options.extend(args.options.table());
            let domain = call.domains.open(Some(chosen.name()), &options)?;
            domain.warnings().iter().for_each(output::warn);
            let policy = args
                .branching
                .policy(&*domain)?
                .tuned_by(SelfTuner::new(domain.clone(), limit.clone()));
            let (instance, console) = (args.input.read(&*domain, None)?, Console::new());
            let resources = Resources::default().limit(limit.clone()).monitor(&console);
            let samples = (args.samples.map(|count| count as usize), args.seed);
            domain.forecast(&instance, goal, &policy, &resources, samples).map_err(|error| {
                match error {
                    Error::Stopped => stopped(),
                    Error::Solution => {
                        let file = args.input.file.display();
                        anyhow!(
                            "{file}: the instance is {}, so there is no whole tree to estimate",
                            domain.solved()
                        )
                    }
                    error => error.into(),
                }
            })
        },
    )?;
    let [nodes, error] =
        [forecast.nodes, forecast.standard_error].map(|count| short(count, format!("{count:.1}")));
    let [seconds, low, high] = [forecast.seconds, forecast.seconds_low, forecast.seconds_high]
        .map(|time| short(time, format!("{time:.2e}").parse().unwrap_or(time).to_string()));
    let method = forecast.method.map(|name| format!("method {name}\n")).unwrap_or_default();
    output::print(format!(
        "nodes {nodes}\nstandard-error {error}\nsamples {}\n\
         seconds {seconds}\nseconds-low {low}\nseconds-high {high}\n{method}",
        forecast.samples
    ))
}

/// The `plain` text of a `number`, unless that is too long to read.
fn short(number: f64, plain: String) -> String {
    if number < LONGEST_NUMBER { plain } else { format!("{number:.2e}") }
}
