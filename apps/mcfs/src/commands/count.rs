//! `mcfs count`: answers as the Model Counting Competition asks.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_core::Limit;
use mcfs_count::{BigUint, Count, Counter, Report};
use mcfs_eval::Domains;

use crate::options::{Branching, Input, Resources};
use crate::{output, watchdog};

#[derive(clap::Args)]
#[command(mut_arg("policy", |arg| arg.help("Branch by a built-in policy, such as uniform")))]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    resources: Resources,

    /// The memory for the counts of components, in megabytes; 0 turns the cache off
    #[arg(long, value_name = "MB", default_value_t = Counter::DEFAULT_CACHE_BYTES >> 20)]
    cache_mb: usize,
}

const UNKNOWN: &str = "s UNKNOWN\n";

pub fn run(args: &Args) -> Result<ExitCode> {
    let start = Instant::now();
    let print = move |lines: &str| {
        output::print(format!("c o seconds {:.3}\n{lines}", start.elapsed().as_secs_f64()))
    };
    let give_up = move || print(UNKNOWN).map(|()| 1);
    let (lines, code) =
        watchdog::watch(args.resources.timeout, give_up, |limit| count(args, limit))?;
    print(&lines).map(|()| code)
}

/// The lines to print, and the exit code. Spelling out a huge count takes time, too.
fn count(args: &Args, limit: &Limit) -> Result<(String, ExitCode)> {
    let policy = args.branching.policy(&*Domains::builtin().named("count")?)?;
    let brancher = policy.brancher(&Count::default())?;
    let parsed = args.input.formula()?;
    ensure!(
        !parsed.weighted,
        "{}: the formula has weights, and this counter takes no weights",
        args.input.file.display()
    );
    ensure!(
        parsed.cubes.is_none(),
        "{}: the file has cubes, which only `solve` reads",
        args.input.file.display()
    );
    let Report { count, nodes, decisions, .. } = Counter::new()
        .brancher(&*brancher)
        .threads(args.resources.threads())
        .limit(limit.clone())
        .cache_bytes(args.cache_mb.saturating_mul(1 << 20))
        .count(&parsed.formula, parsed.projection.as_deref())?;

    let statistics = format!("c o nodes {nodes}\nc o policy-decisions {decisions}\n");
    let Some(count) = count else {
        return Ok((statistics + UNKNOWN, ExitCode::FAILURE));
    };
    let word = if count == BigUint::ZERO { "UNSATISFIABLE" } else { "SATISFIABLE" };
    let kind = if parsed.projection.is_some() { "pmc" } else { "mc" };
    let answer = format!(
        "s {word}\nc s type {kind}\nc s log10-estimate {:.6}\nc s exact arb int {count}\n",
        log10(&count)
    );
    Ok((statistics + &answer, ExitCode::SUCCESS))
}

/// From the leading 64 bits, since a count may be far beyond any float.
fn log10(count: &BigUint) -> f64 {
    let shift = count.bits().saturating_sub(64);
    let leading = (count >> shift).iter_u64_digits().next().unwrap_or(0);
    (leading as f64).log10() + shift as f64 * std::f64::consts::LOG10_2
}
