//! `mcfs solve`: finishes the tree of an instance of any domain.

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use mcfs_core::solve::{self, Resources, fingerprint};
use mcfs_eval::{Domains, Task};

use crate::answer::{Answer, Outcome, Style};
#[cfg(feature = "builtin")]
use crate::builtin;
use crate::long_run::Handover;
use crate::options::heed;
use crate::output;
use crate::solving::Solving;
use crate::subsolver::SubsolverOptions;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    solving: Solving,
    /// The kind of tree [default: the first domain]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    #[command(flatten)]
    style: Style,
    #[cfg(feature = "builtin")]
    #[command(flatten, next_help_heading = builtin::FORMULAS)]
    formula: builtin::solve::Options,
}

pub fn run(domains: &Domains, args: &Args) -> Result<ExitCode> {
    let (start, style) = (Instant::now(), args.style);
    let task = domains.open(args.domain.as_deref(), &args.subsolver.table())?;
    task.warnings().iter().for_each(output::warn);
    #[cfg(feature = "builtin")]
    if builtin::formulas(&*task).is_none() {
        args.formula.refuse(task.name())?;
        if builtin::counts(&*task) {
            return builtin::count::solve(&args.solving, &*task, style);
        }
    }
    let give_up = move |nodes| Outcome::new(Answer::Unknown, nodes, None).print(start, style);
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
    let Solving { input, branching, long_run, .. } = &args.solving;
    let policy = branching.policy(task)?;
    let (instance, warnings) = task.read(input.path())?;
    heed(&warnings, input.strict)?;
    let fingerprint = if long_run.is_stored() { fingerprint_of(&input.file)? } else { 0 };
    let options = [branching.arguments(), args.subsolver.arguments()].concat();
    let report =
        long_run.run(resources, Handover { input: Some(&input.file), options }, |resources| {
            Ok(task.solve(&instance, &policy, &resources, fingerprint)?)
        })?;
    let answer = match report.answer {
        solve::Answer::Solution { path, .. } => Answer::Path(path),
        solve::Answer::Exhausted => Answer::Exhausted,
        _ => Answer::Unknown,
    };
    Ok(Outcome::new(answer, report.nodes, Some(report.decisions)))
}

/// How a checkpoint knows the instance in a file.
pub fn fingerprint_of(path: &Path) -> Result<u64> {
    ensure!(path.is_file(), "a checkpoint needs a file, which can be read twice");
    Ok(fingerprint(&std::fs::read(path).with_context(|| path.display().to_string())?))
}
