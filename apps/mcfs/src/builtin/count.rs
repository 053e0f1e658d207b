//! `mcfs count`: answers as the Model Counting Competition asks.

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Rational;
use mcfs_cnf::dimacs::{Contents, Parsed, Purpose};
use mcfs_core::solve::Resources;
use mcfs_core::{Allowance, Error, SearchReport, TreeTop, Work};
use mcfs_count::{BigUint, Count, Counter, Report, State, Weighed};
use mcfs_eval::{Domains, Task};

use super::decimal::Decimal;
use super::formula_file;
use crate::answer::Style;
use crate::long_run::{Handover, stored_input};
use crate::output;
use crate::solving::Solving;

const UNKNOWN: &str = "s UNKNOWN\n";
/// Probes see a tree with no cache, which may be vastly larger than the count's. So the share of forest search
/// is of no more than this.
const SEARCHED_COUNT: Work = Work::seconds(100.0);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    cache: CacheOptions,
}

#[derive(Clone, Copy, clap::Args)]
pub struct CacheOptions {
    /// The memory for the counts of components, in megabytes; 0 turns the cache off
    #[arg(long, value_name = "MB", default_value_t = Counter::DEFAULT_CACHE_BYTES >> 20)]
    cache_mb: usize,
}

impl CacheOptions {
    fn counter(self, resources: Resources<'_>) -> Counter<'_> {
        Counter::new().resources(resources).cache_bytes(self.cache_mb.saturating_mul(1 << 20))
    }
}

/// `mcfs count`, whose statistics are the competition's `c o` lines.
pub fn run(args: &Args) -> Result<ExitCode> {
    answer(&args.solving, &*Domains::builtin().named("count")?, args.cache, Some("c o"))
}

/// `mcfs solve --domain count`, whose statistics are `c` lines as in every domain.
pub fn solve(solving: &Solving, task: &dyn Task, style: Style) -> Result<ExitCode> {
    ensure!(!style.json, "a count has no JSON output");
    let cache = CacheOptions { cache_mb: Counter::DEFAULT_CACHE_BYTES >> 20 };
    answer(solving, task, cache, (!style.quiet).then_some("c"))
}

/// One task of a count on a cluster.
pub fn run_task(
    folder: &Path,
    index: u32,
    cache: CacheOptions,
    resources: Resources,
) -> Result<()> {
    let Parsed { formula, projection, weights, .. } =
        Contents::read(&stored_input(folder)?, Purpose::Counting)?.eliminated()?;
    Ok(cache.counter(resources).run_task(
        &formula,
        projection.as_deref(),
        weights.as_ref(),
        (folder, index),
    )?)
}

/// Each line of statistics begins with `prefix`. With none, there are none.
fn answer(
    solving: &Solving,
    task: &dyn Task,
    cache: CacheOptions,
    prefix: Option<&'static str>,
) -> Result<ExitCode> {
    let start = Instant::now();
    let print = move |statistics: &[(&str, String)], lines: &str| {
        let seconds = format!("seconds {:.3}", start.elapsed().as_secs_f64());
        let all = [seconds]
            .into_iter()
            .chain(statistics.iter().map(|(name, value)| format!("{name} {value}")));
        output::print(
            all.filter_map(|line| Some(format!("{} {line}\n", prefix?))).collect::<String>()
                + lines,
        )
    };
    let give_up = move |nodes: u64| print(&[("nodes", nodes.to_string())], UNKNOWN).map(|()| 1);
    let Counted { lines, nodes, decisions, search } =
        solving.watch(prefix.is_none(), give_up, |resources| {
            let options = vec![format!("--cache-mb={}", cache.cache_mb).into()];
            let handover = Handover { input: Some(&solving.input.file), options };
            solving
                .long_run
                .run(resources, handover, |resources| count(solving, task, cache, &resources))
        })?;
    let mut statistics =
        vec![("nodes", nodes.to_string()), ("policy-decisions", decisions.to_string())];
    statistics.extend(search.map(|search| ("search", search.to_string())));
    print(&statistics, lines.as_deref().unwrap_or(UNKNOWN))?;
    Ok(if lines.is_some() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Counted {
    /// The answer's lines, if there is one.
    lines: Option<String>,
    nodes: u64,
    decisions: u64,
    search: Option<SearchReport>,
}

/// Spelling out a huge count takes time too, so that is done here, under the time limit.
fn count(
    args: &Solving,
    task: &dyn Task,
    cache: CacheOptions,
    resources: &Resources,
) -> Result<Counted> {
    let policy = args.branching.policy(task)?;
    let below = policy.brancher(&Count::default())?;
    let parsed = formula_file::read(&args.input, Purpose::Counting)?.eliminated()?;
    let name = args.input.file.display();
    ensure!(parsed.cubes.is_none(), "{name}: the file has cubes, which only `solve` reads");
    let mut counter =
        cache.counter(resources.clone()).settings(policy.settings().cloned().unwrap_or_default());
    let (formula, projection) = (&parsed.formula, parsed.projection.as_deref());
    let search =
        args.searching.given()?.or(policy.search().cloned()).filter(|own| own.share() > 0.0);
    let mut top = TreeTop::default();
    if search.is_some() && resources.checkpoint.is_some() {
        output::warn("a stored count takes no search");
    } else if let Some(search) = search.as_ref().filter(|_| parsed.weights.is_none()) {
        let (root, mut allowance) =
            (State::new(formula, projection)?, Allowance::new(&resources.limit));
        allowance.most_work = search.share() * SEARCHED_COUNT;
        top = match resources
            .install(|| search.run(&Count::default(), Some(&*below), &root, &allowance))
        {
            Err(Error::Stopped) => TreeTop::default(),
            top => top?,
        };
    }
    let (brancher, search_report) =
        (top.above(Some(&*below)), search.as_ref().map(|_| top.report()));
    if (policy.decides() || search.is_some()) && parsed.weights.is_some() {
        output::warn(
            "a weighted count takes no policy, no network and no search: the built-in heuristic decides",
        );
    } else if policy.decides() || !top.is_empty() {
        counter = counter.brancher(&brancher);
    }
    let (count, has_model, nodes, decisions) = if let Some(weights) = &parsed.weights {
        let Weighed { weight, has_model, nodes, .. } =
            counter.weigh(formula, projection, weights)?;
        (weight, has_model, nodes, 0)
    } else {
        let Report { count, nodes, decisions, .. } = counter.count(formula, projection)?;
        let has_model = count.as_ref().is_some_and(|count| *count != BigUint::ZERO);
        (count.map(|count| Rational::from_integer(count.into())), has_model, nodes, decisions)
    };

    let with = |lines| Counted { lines, nodes, decisions, search: search_report };
    let Some(count) = count else { return Ok(with(None)) };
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
    Ok(with(Some(answer)))
}
