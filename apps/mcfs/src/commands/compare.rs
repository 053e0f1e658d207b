//! `mcfs compare`: policies against the subsolver alone, on files or generated instances.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use mcfs_core::input::duration;
use mcfs_core::{Error, Limit, Work};
use mcfs_eval::{
    AnyDomain, Contest, Domains, Instance, Monitor, Policy, PolicyName, distinct_files, models,
};
use mcfs_learn::solve_as_user;

use super::compare_ending::{Ending, Formats};
use crate::console::Console;
use crate::input::heed;
use crate::options::{Generated, domain_of_models};
use crate::output;
use crate::searching::Searching;
use crate::subsolver::SubsolverOptions;
use crate::watchdog;

pub const AFTER_HELP: &str = "\
Example:
  mcfs compare instances/ --policy runs/mine/model.safetensors --policy uniform@4 --report gains.html";

const PLAIN_SOLVE: &str = "plain solve";
const OWN_PROCESS: &str = "mcfs solve";
const SEED_HELP: &str =
    "The seed of the first generated instance, of `uniform` on files, and of a stochastic domain";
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

    /// Another solver to time beside `mcfs solve`: a command line in which {} is the file
    #[arg(long = "solver", value_name = "COMMAND")]
    solvers: Vec<String>,

    /// Treat every warning about a file as an error
    #[arg(long)]
    strict: bool,

    /// Hand over to the subsolver after N decisions, in place of a model's own cut-off
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    /// Let a model's last scores decide for N more levels, or `all`, in place of its own choice
    #[arg(long, value_name = "N", value_parser = crate::options::levels)]
    reuse: Option<u32>,

    #[command(flatten)]
    searching: Searching,

    /// The kind of tree [default: the model's, else the family's, else the first that has such files]
    #[arg(long, value_name = "D")]
    domain: Option<String>,

    #[command(flatten)]
    subsolver: SubsolverOptions,

    /// The time limit of one policy on one instance
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = duration)]
    timeout: Option<Duration>,

    #[command(flatten)]
    formats: Formats,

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

pub fn run(domains: &Domains, args: &Args) -> Result<ExitCode> {
    let domain = domains.open(domain(domains, args)?.as_deref(), &args.subsolver.table())?;
    domain.warnings().iter().for_each(output::warn);
    let console = Arc::new(Console::new());
    // By default, and on generated instances, it builds the tree of `solve --policy uniform`.
    let seed = if args.generate.is_some() { 0 } else { args.options.seed.wrapping_sub(1) };
    let mut policies: Vec<_> = policies(&*domain, args)?
        .into_iter()
        .map(|(name, policy)| (name, policy.seed(seed).monitor(console.clone())))
        .collect();
    // A model as it was trained is a whole solver, so then every row is what `solve` does.
    let is_whole = policies.iter().any(|(_, own)| own.is_model() && own.depth().is_none());
    let whole = if is_whole {
        with_baseline(&*domain, args, std::mem::take(&mut policies))
    } else {
        Vec::new()
    };
    let solvers: Vec<_> = whole
        .iter()
        .map(|(name, policy)| {
            let domain = &domain;
            (name, policy.is_model(), move |instance: &Instance, limit: &Limit| {
                solve_as_user(domain, instance, Some(policy), (limit, Work::UNLIMITED))
            })
        })
        .collect();
    let files = domain.files(&args.inputs)?;
    let models =
        args.policies.iter().filter_map(|policy| models::file_of(PolicyName::new(policy).name));
    let inputs: Vec<_> = files.iter().cloned().chain(models).collect();
    let ending = Arc::new(Ending::new(&args.formats, &*domain, &inputs)?);
    let watched = Arc::clone(&ending);
    let give_up = move || {
        let Some(mut comparison) = watched.results.so_far() else { bail!("interrupted") };
        comparison.interrupted = true;
        watched.tell(&comparison)
    };

    let comparison = watchdog::watch(None, give_up, |limit| {
        let files = distinct_files(&files, limit, &*console)?;
        console.phase("comparing");
        let mut contest = Contest::new(&*domain)
            .timeout(args.timeout.filter(|timeout| !timeout.is_zero()))
            .seed(args.options.seed)
            .limit(limit.clone())
            .monitor(&*console)
            .results(ending.results.clone());
        for (name, is_model, solve) in &solvers {
            contest = contest.solver(*name, solve);
            if *is_model {
                contest = contest.with_model(*name);
            }
        }
        for (name, policy) in policies {
            contest = contest.policy(name, policy);
        }
        if !args.solvers.is_empty() {
            let program = std::env::current_exe()?;
            let program =
                shlex::try_quote(program.to_str().context("this program's path is no text")?)?;
            contest = contest.own_process(
                OWN_PROCESS,
                format!("{program} solve {{}} --threads 1 --domain {}", domain.name()),
            );
        }
        for command in &args.solvers {
            contest = contest.rival(command, command);
        }
        if args.policies.is_empty() || is_whole {
            contest = contest.without_subsolver();
        }
        let Some(family) = &args.generate else {
            return Ok(contest.run_loading(files.len(), |index| {
                let path = &files[index].0;
                Ok((path.display().to_string(), read(&*domain, path, args.strict)?))
            })?);
        };
        let spec = args.options.spec(family);
        Ok(contest.run_loading(args.count as usize, |index| {
            let (seed, name) = args.options.instance(family, index as u32);
            Ok((name, domain.generate(&spec, seed)?))
        })?)
    });
    match comparison {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Stopped)) => bail!("interrupted"),
        comparison => ending.tell(&comparison?).map(ExitCode::from),
    }
}

fn domain(domains: &Domains, args: &Args) -> Result<Option<String>> {
    let names = args.policies.iter().map(|policy| PolicyName::new(policy).name);
    Ok(match (args.domain.clone().or_else(|| domain_of_models(names)), &args.generate) {
        (None, Some(family)) => Some(domains.family(family)?.0.name().to_owned()),
        (None, None) => domains.of_inputs(&args.inputs).map(str::to_owned),
        (domain, _) => domain,
    })
}

/// `policies` after what a user with no model would run, which is also what a training judged them against.
fn with_baseline(
    domain: &dyn AnyDomain,
    args: &Args,
    policies: Vec<(String, Policy)>,
) -> Vec<(String, Policy)> {
    let has_method =
        |(_, own): &(String, Policy)| own.settings().is_some_and(|own| own.method.is_some());
    let own = domain.baseline().to_owned();
    let mut rows = Vec::new();
    if domain.methods().is_empty() || !args.subsolver.table().is_empty() {
        rows.push((own, Policy::plain()));
    } else if policies.iter().any(has_method) {
        rows.push((PLAIN_SOLVE.to_owned(), Policy::plain()));
        rows.extend(args.policies.contains(&own).then(|| (own, Policy::baseline())));
    } else {
        rows.push((own, Policy::baseline()));
    }
    rows.extend(policies);
    rows
}

/// The policies beside the baseline, each once, under a name that shows its depth.
fn policies(domain: &dyn AnyDomain, args: &Args) -> Result<Vec<(String, Policy)>> {
    let mut policies: Vec<(String, Policy)> = Vec::new();
    let repeats_baseline =
        |text: &String| text == domain.baseline() && (args.depth.is_none() || domain.is_opaque());
    for text in args.policies.iter().filter(|text| !repeats_baseline(text)) {
        let mut spelled = PolicyName::new(text);
        spelled.depth = spelled.depth.or(args.depth.filter(|_| spelled.name != Policy::SEARCH));
        let (PolicyName { name, depth, .. }, mut policy) = (spelled, spelled.policy(domain)?);
        if let Some(levels) = args.reuse {
            policy = policy.reusing(levels);
        }
        if let Some(search) = args.searching.given()?.filter(|_| policy.search().is_some()) {
            policy = policy.searching(search);
        }
        ensure!(
            depth.is_some() || policy.search().is_some() || name != domain.policies()[0],
            "above an outside subsolver `{name}` needs a depth, as in `{name}@6`"
        );
        let label = spelled.to_string();
        if policies.iter().all(|(other, _)| *other != label) {
            policies.push((label, policy));
        }
    }
    ensure!(
        args.reuse.is_none() || policies.iter().any(|(_, own)| own.is_model()),
        "--reuse is for a model"
    );
    ensure!(
        args.searching.given()?.is_none() || policies.iter().any(|(_, own)| own.search().is_some()),
        "--search and --recipe are for `--policy search`"
    );
    Ok(policies)
}

fn read(domain: &dyn AnyDomain, path: &Path, strict: bool) -> Result<Instance, Error> {
    let (instance, warnings) = domain.read(path).map_err(Error::plugin)?;
    heed(&warnings, strict).map_err(Error::plugin)?;
    Ok(instance)
}
