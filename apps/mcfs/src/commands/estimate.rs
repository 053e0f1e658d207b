//! `mcfs estimate`: the time and the size of a search, from samples of its tree.

use std::time::Instant;

use anyhow::{Result, bail};
use mcfs_cnf::Formula;
use mcfs_core::{Error, Estimate, Limit};
use mcfs_eval::{Domains, Instance, Policy, Task};
use mcfs_learn::SelfTuner;
use mcfs_unsat::{Method, Solver, Unsat};

use crate::options::{Branching, Input, domain_of_models, heed};
use crate::subsolver::SubsolverOptions;
use crate::{output, watchdog};

const MOST_SAMPLES: i64 = 100_000_000;
/// The random paths in a domain that has no estimate of its own.
const PATHS: u32 = 1000;
/// The seconds for which such a search is timed.
const PACING: f64 = 0.02;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    subsolver: SubsolverOptions,

    /// How many samples to take [default: for a formula, those that a few percent of its time pay
    /// for; otherwise 1000]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_SAMPLES))]
    samples: Option<u32>,

    /// The seed of those samples
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The kind of tree [default: the model's, else the first domain]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
}

/// The nodes, their standard error, the samples, and the seconds with their interval.
struct Figures(f64, f64, usize, [f64; 3]);

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let domain = args.domain.clone().or_else(|| domain_of_models(args.branching.model.as_deref()));
    let task = domains.open(domain.as_deref(), &args.subsolver.table())?;
    let policy = args.branching.policy(&*task)?;
    let is_own = domains.is_builtin() && task.name() == "unsat";
    let unsat = is_own.then(|| args.subsolver.unsat()).transpose()?;
    let (Figures(nodes, error, samples, seconds), method) = watchdog::interruptible(|limit| {
        let figures = if let Some(unsat) = unsat.filter(|unsat| unsat.method().is_some()) {
            of_formula(
                args,
                &unsat,
                &policy,
                &crate::formula_file::read(&args.input, mcfs_cnf::dimacs::Purpose::Solving)?
                    .eliminated()?
                    .formula,
                limit,
            )
        } else {
            let (instance, warnings) = task.read(&args.input.file)?;
            heed(&warnings, args.input.strict)?;
            of_any(args, &*task, &policy, &instance, limit).map(|figures| (figures, None))
        };
        match figures {
            Err(Error::Solution) => bail!(
                "{}: the instance is {}, so there is no whole tree to estimate",
                args.input.file.display(),
                task.solved()
            ),
            figures => Ok(figures?),
        }
    })?;
    let [seconds, low, high] = seconds.map(three_digits);
    let method = method.map(|method| format!("method {}\n", method.name())).unwrap_or_default();
    output::print(format!(
        "nodes {nodes:.1}\nstandard-error {error:.1}\nsamples {samples}\n\
         seconds {seconds}\nseconds-low {low}\nseconds-high {high}\n{method}"
    ))
}

fn three_digits(seconds: f64) -> f64 {
    format!("{seconds:.2e}").parse().unwrap_or(seconds)
}

fn of_formula(
    args: &Args,
    unsat: &Unsat,
    policy: &Policy,
    formula: &Formula,
    limit: &Limit,
) -> Result<(Figures, Option<Method>), Error> {
    let unsat = policy.tune(unsat)?.unwrap_or_else(|| unsat.clone());
    let brancher = policy.brancher(&unsat)?;
    let tuner = SelfTuner::new(Domains::builtin().named("unsat")?, limit.clone());
    let mut solver = Solver::new(&unsat).limit(limit.clone());
    if !args.branching.is_absent() {
        solver = solver.brancher(&*brancher);
    } else if args.subsolver.table().is_empty() && args.samples.is_none() {
        solver = solver.choosing().coach(&tuner);
    }
    let own = solver.forecast(formula, args.samples.map(|samples| samples as usize), args.seed)?;
    let seconds = [own.seconds, own.seconds_low, own.seconds_high];
    Ok((Figures(own.nodes, own.standard_error, own.samples, seconds), Some(own.method)))
}

/// Knuth's estimate, at the pace of the beginning of the search.
fn of_any(
    args: &Args,
    task: &dyn Task,
    policy: &Policy,
    instance: &Instance,
    limit: &Limit,
) -> Result<Figures, Error> {
    let samples = args.samples.unwrap_or(PATHS) as usize;
    let Estimate { mean, standard_error, samples, .. } =
        task.estimate(instance, policy, samples, args.seed, limit)?;
    let mut most = 16.0;
    let pace = loop {
        let start = Instant::now();
        let tree = task.measure(instance, policy, args.seed, &limit.clone().with_max_cost(most));
        let seconds = start.elapsed().as_secs_f64();
        match tree {
            Err(Error::Stopped) if seconds < PACING => most *= limit.check().map(|()| 4.0)?,
            Err(Error::Stopped) => break seconds / most,
            tree => break seconds / tree?.cost.max(f64::MIN_POSITIVE),
        }
    };
    let doubt = 2.0 * (1.0 + 3.0 * standard_error / mean.max(1.0));
    let seconds = mean * pace;
    Ok(Figures(mean, standard_error, samples, [seconds, seconds / doubt, seconds * doubt]))
}
