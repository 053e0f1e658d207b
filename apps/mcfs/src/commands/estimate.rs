//! `mcfs estimate`: the time and the size of a search, from samples of its tree.

use std::time::Duration;

use anyhow::{Result, anyhow};
use mcfs_core::estimate::Forecast;
use mcfs_core::{Error, Limit};
use mcfs_eval::{Domains, Task};

#[cfg(feature = "builtin")]
use crate::builtin;
use crate::input::Input;
use crate::options::{Branching, domain_of_models, seconds};
use crate::subsolver::SubsolverOptions;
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
    subsolver: SubsolverOptions,

    /// How many samples to take [default: those that a few percent of the search's time pay for]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SAMPLES))]
    samples: Option<u32>,

    /// The seed of those samples
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Stop after this long, and use the samples so far; 0 is no limit
    #[arg(short, long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    timeout: Option<Duration>,

    /// The kind of tree [default: the model's, else the first domain that has such files]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let domain = args.domain.clone().or_else(|| domain_of_models(args.branching.model.as_deref()));
    let domain = domain.or_else(|| domains.of_file(&args.input.file).map(str::to_owned));
    let stopped = || anyhow!("interrupted, or out of time, before the first sample was finished");
    #[cfg(feature = "milp")]
    let domain = match domain {
        None => crate::milp::on_stdin(domains, &args.input, args.timeout, move || Err(stopped()))?,
        named => named,
    };
    let task = domains.open(domain.as_deref(), &args.subsolver.table())?;
    task.warnings().iter().for_each(output::warn);
    let sampled = watchdog::watch(
        args.timeout,
        move || Err(stopped()),
        |limit| forecast(args, &*task, limit),
    );
    let (forecast, method) = sampled.map_err(|error| match error.downcast_ref() {
        Some(Error::Stopped) => stopped(),
        Some(Error::Solution) => anyhow!(
            "{}: the instance is {}, so there is no whole tree to estimate",
            args.input.file.display(),
            task.solved()
        ),
        _ => error,
    })?;
    let [nodes, error] =
        [forecast.nodes, forecast.standard_error].map(|count| short(count, format!("{count:.1}")));
    let [seconds, low, high] = [forecast.seconds, forecast.seconds_low, forecast.seconds_high]
        .map(|time| short(time, format!("{time:.2e}").parse().unwrap_or(time).to_string()));
    let method = method.map(|name| format!("method {name}\n")).unwrap_or_default();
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

/// With the name of the method, in a domain that has several.
fn forecast(
    args: &Args,
    task: &dyn Task,
    limit: &Limit,
) -> Result<(Forecast, Option<&'static str>)> {
    let (policy, samples) =
        (args.branching.policy(task)?, args.samples.map(|count| count as usize));
    #[cfg(feature = "builtin")]
    if let Some(unsat) = builtin::formulas(task).filter(|unsat| unsat.method().is_some()) {
        // A number of samples is of one tree, so nothing is chosen.
        let is_named =
            !args.subsolver.table().is_empty() || (samples.is_some() && args.branching.is_absent());
        let policy = (!args.branching.is_absent()).then_some(policy);
        let forecast = builtin::forecast(
            &args.input,
            (is_named.then_some(unsat), policy),
            (samples, args.seed),
            limit,
        )?;
        return Ok((forecast.into(), Some(forecast.method.name())));
    }
    let instance = args.input.read(task, None)?;
    let forecast = task.forecast(&instance, &policy, samples, args.seed, limit)?;
    #[cfg(feature = "milp")]
    if crate::milp::domain(task).is_some() {
        output::warn(
            "this estimates `solve --subsolver tree` once it has the optimum. Plain `solve` also \
             runs HiGHS, whose cuts can make it far faster",
        );
        return Ok((forecast, Some(mcfs_milp::Method::Tree.name())));
    }
    Ok((forecast, None))
}
