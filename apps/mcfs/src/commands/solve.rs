//! `mcfs solve`: finishes the tree of an instance of any domain.

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use mcfs_core::OnlineSearch;
use mcfs_core::solve::{self, Resources};
use mcfs_eval::{Domains, Task};

use crate::answer::{Answer, Outcome, Style};
#[cfg(feature = "builtin")]
use crate::builtin;
use crate::long_run::Handover;
#[cfg(feature = "milp")]
use crate::milp;
use crate::options::domain_of_models;
use crate::output;
use crate::solving::Solving;
use crate::subsolver::SubsolverOptions;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    solving: Solving,
    /// The kind of tree [default: the first domain that has such files, else the model's]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    #[command(flatten)]
    style: Style,
    #[cfg(feature = "builtin")]
    #[command(flatten, next_help_heading = builtin::FORMULAS)]
    formula: builtin::solve::Options,
    #[cfg(feature = "milp")]
    #[command(flatten, next_help_heading = milp::PROGRAMS)]
    program: milp::solve::ProgramOptions,
}

pub fn run(domains: &Domains, mut args: Args) -> Result<ExitCode> {
    args.solving.resume()?;
    let (args, start, style) = (&args, Instant::now(), args.style);
    let give_up = move |nodes| Outcome::new(Answer::Unknown, nodes, None).print(start, style);
    let domain = args.domain.as_deref().or_else(|| domains.of_file(&args.solving.input.file));
    let domain = domain
        .map(str::to_owned)
        .or_else(|| domain_of_models(args.solving.branching.model.as_deref()));
    #[cfg(feature = "milp")]
    let domain = match domain {
        None => {
            milp::on_stdin(domains, &args.solving.input, args.solving.limits.timeout, move || {
                give_up(0)
            })?
        }
        named => named,
    };
    let task = domains.open(domain.as_deref(), &args.subsolver.table())?;
    task.warnings().iter().for_each(output::warn);
    #[cfg(feature = "milp")]
    match milp::domain(&*task) {
        Some(domain) => {
            args.formula.refuse_options(task.name())?;
            let solution = args.program.solution_file(args.formula.second_file.as_deref())?;
            return milp::solve::run(&args.solving, solution, (&*task, domain), style);
        }
        None => args.program.refuse(task.name())?,
    }
    #[cfg(feature = "builtin")]
    if builtin::formulas(&*task).is_none() {
        args.formula.refuse(task.name())?;
        if builtin::counts(&*task) {
            return builtin::count::solve(&args.solving, &*task, style);
        }
    }
    let outcome = args.solving.watch(style.quiet, give_up, |resources| {
        #[cfg(feature = "builtin")]
        if let Some(unsat) = builtin::formulas(&*task) {
            let named = (!args.subsolver.table().is_empty()).then_some(unsat);
            return builtin::solve::run(&args.solving, &args.formula, (&*task, named), resources);
        }
        of_any_domain(args, &*task, resources)
    })?;
    outcome.print(start, style).map(ExitCode::from)
}

fn of_any_domain(args: &Args, task: &dyn Task, resources: &Resources) -> Result<Outcome> {
    let Solving { input, branching, searching, long_run, .. } = &args.solving;
    let chooses = branching.is_absent() && args.subsolver.table().is_empty();
    let mut policy = branching.policy(task)?;
    if let Some(search) = searching.given()?.or(chooses.then(OnlineSearch::default)) {
        policy = policy.searching(search);
    }
    // A checkpoint knows its instance by the contents of a file.
    let copy = if long_run.checkpoint.is_some() { input.copy_of_stream()? } else { None };
    let copy = copy.as_ref().map(tempfile::NamedTempFile::path);
    let (instance, file) = (input.read(task, copy)?, copy.unwrap_or(&input.file));
    let options = [branching.arguments(), args.subsolver.arguments()].concat();
    let report = long_run.run(resources, Handover { input: Some(file), options }, |resources| {
        Ok(task.solve(&instance, &policy, &resources, Some(file))?)
    })?;
    let answer = match report.answer {
        solve::Answer::Solution { path, .. } => Answer::Path(path),
        solve::Answer::Exhausted => Answer::Exhausted,
        _ => Answer::Unknown,
    };
    Ok(Outcome {
        search: report.search,
        ..Outcome::new(answer, report.nodes, Some(report.decisions))
    })
}
