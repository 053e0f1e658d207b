//! `mcfs compare`: policies against the subsolver alone, on files or generated instances.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use mcfs_core::{Error, Limit, OnlineSearch};
use mcfs_eval::{Comparison, Contest, Domains, Instance, Monitor, Policy, Task, models};
use mcfs_learn::attempt;
use rayon::prelude::*;

#[cfg(feature = "builtin")]
use crate::builtin::{self, rivals::Rivals};
use crate::console::Console;
#[cfg(feature = "milp")]
use crate::milp::peers::Peers;
use crate::options::{FOR_EVER, Generated, domain_of_models, heed, seconds};
use crate::output::{self, Sink};
use crate::output_kind::Kind;
use crate::searching::Searching;
use crate::subsolver::SubsolverOptions;
use crate::{progress, watchdog};

pub const AFTER_HELP: &str = "\
Example:
  mcfs compare instances/ --policy runs/mine/model.safetensors --policy uniform@4 --report gains.html";

const PLAIN_SOLVE: &str = "plain solve";
const WITH_SEARCH: &str = "+search";
const SEED_HELP: &str = "The seed of the first generated instance, and of a stochastic domain";
const MOST_INSTANCES: i64 = 1_000_000;

#[derive(clap::Args)]
#[command(mut_arg("vars", |arg| arg.conflicts_with("inputs")))]
#[command(mut_arg("set", |arg| arg.conflicts_with("inputs")))]
#[command(mut_arg("search", |arg| arg.help("The share of a tree's work that the policy `search` may take [default: 0.03]")))]
#[command(mut_arg("seed", |arg| arg.help(SEED_HELP)))]
pub struct Args {
    /// Instance files, and folders of them
    #[arg(value_name = "INPUT", required_unless_present = "generate")]
    inputs: Vec<PathBuf>,

    /// A built-in policy or a model to measure beside the subsolver; P@N gives it a depth of its own, and
    /// P+search puts forest search above it
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<String>,

    /// Another solver to time beside `mcfs solve`: a command line in which {} is the file. For integer programs
    /// `highs` and `scip` need no more than their names
    #[cfg(feature = "builtin")]
    #[arg(long = "solver", value_name = "COMMAND", help_heading = builtin::FORMULAS)]
    solvers: Vec<String>,

    /// Treat every warning about a file as an error
    #[arg(long)]
    strict: bool,

    /// Hand over to the subsolver after N decisions, in place of a model's own cut-off
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    #[command(flatten)]
    searching: Searching,

    /// The kind of tree [default: the model's, else the family's, else the first that has such files]
    #[arg(long, value_name = "D")]
    domain: Option<String>,

    #[command(flatten)]
    subsolver: SubsolverOptions,

    /// The time limit of one policy on one instance
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    timeout: Option<Duration>,

    /// Print the summaries and every run as JSON
    #[arg(long)]
    json: bool,

    /// Print every run as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Also write the table and plots as a page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Generate instances of this family, in place of reading files
    #[arg(long, value_name = "FAMILY", conflicts_with = "inputs")]
    #[arg(help_heading = "Generated instances")]
    generate: Option<String>,

    /// How many to generate
    #[arg(long, value_name = "N", default_value_t = 20, conflicts_with = "inputs")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MOST_INSTANCES))]
    #[arg(help_heading = "Generated instances")]
    count: u32,

    #[command(flatten, next_help_heading = "Generated instances")]
    options: Generated,
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let task = domains.open(domain(domains, args)?.as_deref(), &args.subsolver.table())?;
    task.warnings().iter().for_each(output::warn);
    // A model that knows its method is a whole solver, and what its user would run instead is plain solve.
    let is_solver = |(_, policy): &(String, Policy)| {
        let has_method = policy.settings().is_some_and(|settings| settings.method.is_some());
        has_method
            && policy.depth().is_none()
            && policy.search().is_none()
            && args.subsolver.table().is_empty()
    };
    let (solvers, mut policies): (Vec<_>, Vec<_>) =
        policies(&*task, args)?.into_iter().partition(is_solver);
    let plain = (!solvers.is_empty()).then_some((PLAIN_SOLVE, None));
    if plain.is_some() && args.policies.iter().any(|name| name == task.baseline()) {
        policies.insert(0, (task.baseline().to_owned(), Policy::baseline()));
    }
    let solvers =
        plain.into_iter().chain(solvers.iter().map(|(name, policy)| (&**name, Some(policy))));
    let shared = &task;
    let entrant = |(name, policy)| {
        (name, move |instance: &Instance, limit: &Limit| attempt(shared, instance, policy, limit))
    };
    let solvers: Vec<_> = solvers.map(entrant).collect();
    let files = task.files(&args.inputs)?;
    #[cfg(feature = "builtin")]
    let commands = &args.solvers[..];
    #[cfg(feature = "milp")]
    let (peers, commands) = Peers::among(commands, &*task)?;
    #[cfg(feature = "builtin")]
    let mut rivals = Rivals::new(commands, &*task, &files)?;
    let models = args.policies.iter().map(|policy| Path::new(parts(policy).0));
    let inputs: Vec<&Path> = files.iter().map(PathBuf::as_path).chain(models).collect();

    let (comparison, report) = watchdog::interruptible(|limit| {
        let report = args
            .report
            .as_ref()
            .map(|path| Sink::create(path, Kind::Report, &inputs))
            .transpose()?;
        let instances = match &args.generate {
            Some(family) => generated(&*task, family, args, limit)?,
            None => read(&*task, &files, args.strict)?,
        };
        #[cfg(feature = "builtin")]
        let timers = {
            let generated =
                args.generate.as_deref().map(|family| (family, &args.options, args.count));
            rivals.load(&*task, &files, generated)?.timers()
        };
        #[cfg(not(feature = "builtin"))]
        let timers: [(&str, fn(usize, &Limit) -> _); 0] = [];
        #[cfg(feature = "milp")]
        let peers = peers.timers(&instances);
        let console = Arc::new(Console::new());
        console.phase("comparing");
        let contest = Contest::new(&*task)
            .timeout(args.timeout.filter(|timeout| timeout.as_secs_f64() < FOR_EVER))
            .seed(args.options.seed)
            .limit(limit.clone())
            .monitor(&*console);
        let enter = |contest, (name, policy): (String, Policy)| {
            Contest::policy(contest, name, policy.monitor(console.clone()))
        };
        let contest =
            solvers.iter().fold(contest, |contest, (name, solve)| contest.solver(*name, solve));
        let mut contest = policies.into_iter().fold(contest, enter);
        for (name, timer) in &timers {
            contest = contest.rival(*name, timer);
        }
        #[cfg(feature = "milp")]
        for (name, timer) in &peers {
            contest = contest.rival(*name, timer);
        }
        let contest = if args.policies.is_empty() || plain.is_some() {
            contest.without_subsolver()
        } else {
            contest
        };
        Ok((contest.run(&instances)?, report))
    })?;
    let solved = task.solved();
    for name in &comparison.skipped {
        output::warn(format_args!("{name}: skipped, because it is {solved}"));
    }
    ensure!(!comparison.rows.is_empty(), "every instance is {solved}: there is nothing to compare");
    // The page is written even if nobody reads the table.
    let printed = print(&comparison, args);
    report.map(|sink| sink.put(comparison.page().html())).transpose()?;
    printed
}

fn print(comparison: &Comparison, args: &Args) -> Result<()> {
    if args.json {
        output::print_json(comparison)
    } else if args.csv {
        output::print(comparison.csv()?)
    } else {
        output::print(comparison.to_string())
    }
}

fn domain(domains: &Domains, args: &Args) -> Result<Option<String>> {
    let names = args.policies.iter().map(|policy| parts(policy).0);
    Ok(match (args.domain.clone().or_else(|| domain_of_models(names)), &args.generate) {
        (None, Some(family)) => Some(domains.family(family)?.0.name().to_owned()),
        (None, None) => domains.of_inputs(&args.inputs).map(str::to_owned),
        (domain, _) => domain,
    })
}

/// The policies beside the baseline, each once, under a name that shows its depth.
fn policies(task: &dyn Task, args: &Args) -> Result<Vec<(String, Policy)>> {
    let mut policies: Vec<(String, Policy)> = Vec::new();
    let repeats_baseline =
        |text: &String| text == task.baseline() && (args.depth.is_none() || task.is_opaque());
    for text in args.policies.iter().filter(|text| !repeats_baseline(text)) {
        let (name, own_depth, is_searched) = parts(text);
        let depth = own_depth.or(args.depth.filter(|_| name != Policy::SEARCH));
        let mut policy = Policy::named(task, name, depth)?;
        if is_searched || policy.search().is_some() {
            let default = || OnlineSearch::new(OnlineSearch::SHARE);
            policy = policy.searching(args.searching.given()?.map_or_else(default, Ok)?);
        }
        ensure!(
            depth.is_some() || policy.search().is_some() || policy.depth() != Some(0),
            "above an outside subsolver `{name}` needs a depth, as in `{name}@6`"
        );
        let label = depth.map_or_else(|| name.to_owned(), |depth| format!("{name}@{depth}"));
        let label = if is_searched { label + WITH_SEARCH } else { label };
        if policies.iter().all(|(other, _)| *other != label) {
            policies.push((label, policy));
        }
    }
    ensure!(
        args.searching.given()?.is_none() || policies.iter().any(|(_, own)| own.search().is_some()),
        "--search and --recipe are for `--policy search`"
    );
    Ok(policies)
}

/// The name and the depth of `P@N+search`, and whether it has that ending. The name of a file is taken whole.
fn parts(text: &str) -> (&str, Option<u32>, bool) {
    let bare = text.strip_suffix(WITH_SEARCH).filter(|_| !models::exists(text));
    let (text, is_searched) = (bare.unwrap_or(text), bare.is_some());
    let split = text.rsplit_once('@').filter(|_| !models::exists(text));
    let split =
        split.and_then(|(name, depth)| Some((name, Some(depth.parse().ok()?), is_searched)));
    split.unwrap_or((text, None, is_searched))
}

/// Reads them all first, so that a bad file doesn't end a comparison halfway.
fn read(task: &dyn Task, files: &[PathBuf], strict: bool) -> Result<Vec<(String, Instance)>> {
    let read_one = |path: &PathBuf| {
        let (instance, warnings) = task.read(path)?;
        heed(&warnings, strict)?;
        Ok((path.display().to_string(), instance))
    };
    files.iter().map(read_one).collect()
}

fn generated(
    task: &dyn Task,
    family: &str,
    args: &Args,
    limit: &Limit,
) -> Result<Vec<(String, Instance)>, Error> {
    let spec = args.options.spec(family);
    let bar = progress::bar(args.count.into(), "instances generated");
    let generate_one = |index| {
        limit.check()?;
        let (seed, name) = args.options.instance(family, index);
        task.generate(&spec, seed).map(|instance| (name, instance)).inspect(|_| bar.inc(1))
    };
    (0..args.count).into_par_iter().map(generate_one).collect()
}
