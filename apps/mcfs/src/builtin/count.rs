//! `mcfs count`: answers as the Model Counting Competition asks.

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Rational;
use mcfs_cnf::dimacs::{Contents, Header, Parsed, Purpose};
use mcfs_core::solve::Resources;
use mcfs_core::{Allowance, Error, TreeTop, Work};
use mcfs_count::{BigUint, Count, Counter, Report, State, Weighed};
use mcfs_eval::{Domains, Task};

use super::count_answer::{Counted, Layout, Total};
use super::formula_file;
use crate::answer::Style;
use crate::long_run::{Handover, stored_input};
use crate::output;
use crate::solving::Solving;

/// Probes see a tree with no cache, which may be vastly larger than the count's. So the share of forest search
/// is of no more than this.
const SEARCHED_COUNT: Work = Work::seconds(100.0);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    solving: Solving,
    #[command(flatten)]
    cache: CacheOptions,
    /// Print one JSON object in place of the c and s lines
    #[arg(long)]
    json: bool,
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
pub fn run(mut args: Args) -> Result<ExitCode> {
    args.solving.resume()?;
    let layout = if args.json { Layout::Json } else { Layout::Lines(Some("c o")) };
    answer(&args.solving, &*Domains::builtin().named("count")?, args.cache, layout)
}

/// `mcfs solve --domain count`, whose statistics are `c` lines as in every domain.
pub fn solve(solving: &Solving, task: &dyn Task, style: Style) -> Result<ExitCode> {
    let layout =
        if style.json { Layout::Json } else { Layout::Lines((!style.quiet).then_some("c")) };
    let cache = CacheOptions { cache_mb: Counter::DEFAULT_CACHE_BYTES >> 20 };
    answer(solving, task, cache, layout)
}

/// One task of a count on a cluster.
pub fn run_task(
    folder: &Path,
    index: u32,
    cache: CacheOptions,
    resources: Resources,
) -> Result<()> {
    let Parsed { formula, projection, weights, .. } =
        Contents::read(&stored_input(folder)?, Purpose::Counting, Header::Relaxed)?.eliminated()?;
    Ok(cache.counter(resources).run_task(
        &formula,
        projection.as_deref(),
        weights.as_ref(),
        (folder, index),
    )?)
}

fn answer(
    solving: &Solving,
    task: &dyn Task,
    cache: CacheOptions,
    layout: Layout,
) -> Result<ExitCode> {
    let start = Instant::now();
    let give_up = move |nodes| Counted { nodes, ..Counted::default() }.print(start, layout);
    let counted = solving.watch(layout == Layout::Lines(None), give_up, |resources| {
        let options = vec![format!("--cache-mb={}", cache.cache_mb).into()];
        let handover = Handover { input: Some(&solving.input.file), options };
        solving
            .long_run
            .run(resources, handover, |resources| count(solving, task, cache, &resources))
    })?;
    counted.print(start, layout).map(ExitCode::from)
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

    let total = count.map(|count| Total::new(&count, has_model, &parsed));
    Ok(Counted { total, nodes, decisions: Some(decisions), search: search_report })
}
