//! `mcfs count`: answers as the Model Counting Competition asks.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Rational;
use mcfs_core::Limit;
use mcfs_count::{BigUint, Count, Counter, Report, Weighed};
use mcfs_eval::Domains;

use crate::decimal::Decimal;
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
    let parsed = crate::formula_file::read(&args.input, mcfs_cnf::dimacs::Purpose::Counting)?
        .eliminated()?;
    let name = args.input.file.display();
    ensure!(parsed.cubes.is_none(), "{name}: the file has cubes, which only `solve` reads");
    let mut counter = Counter::new()
        .threads(args.resources.threads())
        .limit(limit.clone())
        .settings(policy.settings().cloned().unwrap_or_default())
        .cache_bytes(args.cache_mb.saturating_mul(1 << 20));
    if policy.decides() && parsed.weights.is_some() {
        output::warn(
            "a weighted count takes no policy and no network: the built-in heuristic decides",
        );
    } else if policy.decides() {
        counter = counter.brancher(&*brancher);
    }
    let (formula, projection) = (&parsed.formula, parsed.projection.as_deref());
    let (count, has_model, nodes, decisions) = if let Some(weights) = &parsed.weights {
        let Weighed { weight, has_model, nodes, .. } =
            counter.weigh(formula, projection, weights)?;
        (weight, has_model, nodes, 0)
    } else {
        let Report { count, nodes, decisions, .. } = counter.count(formula, projection)?;
        let has_model = count.as_ref().is_some_and(|count| *count != BigUint::ZERO);
        (count.map(|count| Rational::from_integer(count.into())), has_model, nodes, decisions)
    };

    let statistics = format!("c o nodes {nodes}\nc o policy-decisions {decisions}\n");
    let Some(count) = count else {
        return Ok((statistics + UNKNOWN, ExitCode::FAILURE));
    };
    let count = parsed.multiplier.iter().fold(count, |count, factor| count * factor);
    let word = if has_model { "SATISFIABLE" } else { "UNSATISFIABLE" };
    let kind = [(projection.is_some(), "p"), (parsed.weighted, "w")]
        .map(|(is, letter)| if is { letter } else { "" })
        .concat();
    let decimal = Decimal::of(&count);
    let (sign, log10) = (if decimal.is_negative { "neg" } else { "" }, decimal.log10());
    let exact = if parsed.weighted {
        // The competition reads the first `c s` line. Older scripts read one of the other two.
        let fraction = format!("exact arb frac {}/{}", count.numer(), count.denom());
        format!("c o {fraction}\nc s {fraction}\nc s exact arb float {decimal}")
    } else {
        format!("c s exact arb int {count}")
    };
    let answer =
        format!("s {word}\nc s type {kind}mc\nc s {sign}log10-estimate {log10}\n{exact}\n");
    Ok((statistics + &answer, ExitCode::SUCCESS))
}
