//! `solve`, `count`, `conquer` and the domains' own commands. Each is the one solve, with other options.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use mcfs_core::solve::{Command, Log, Progress, Report, Resources, Start, Summary};
use mcfs_core::{Error, Goal, Limit, Monitor};
use mcfs_eval::{AnyDomain, Domains, Instance};
use mcfs_learn::SelfTuner;

use crate::answer::{Printer, Style};
use crate::console::Console;
use crate::input::Input;
use crate::long_run::{ClusterTasks, LongRun, stored_input};
use crate::options::{Branching, Limits};
use crate::output::{self, Sink};
use crate::own_options::OwnOptions;
use crate::searching::Searching;
use crate::subsolver::DomainOptions;
use crate::{progress, solve_log, watchdog};

/// The options that every solve has.
#[derive(clap::Args)]
pub struct Common {
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    searching: Searching,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    options: DomainOptions,
}

#[derive(clap::Args)]
pub struct Count {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    long_run: LongRun,
    #[command(flatten)]
    style: Style,
}

#[derive(clap::Args)]
pub struct Solve {
    #[command(flatten)]
    args: Count,
    /// The file for the domain's first output option, if it has one
    #[arg(value_name = "OUTPUT")]
    second_file: Option<PathBuf>,
    /// Print every solution, or every best one, each on one v line
    #[arg(long, conflicts_with_all = ["json", "no_witness"])]
    all: bool,
    #[command(flatten)]
    optimizing: Optimizing,
}

/// The options of a solve that optimizes.
#[derive(Default, clap::Args)]
#[command(next_help_heading = "Optimizing")]
struct Optimizing {
    /// End once the best solution is proved to be within this fraction of the optimum, as in 0.01
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true, conflicts_with = "all")]
    gap: Option<f64>,
    /// Begin with this solution: the output of an earlier solve, or an integer program's .sol file
    #[arg(long, value_name = "FILE", conflicts_with = "all")]
    start: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Conquer {
    /// The folder that `mcfs solve --executor slurm --checkpoint` made
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The task's index, from 0
    #[arg(long, value_name = "N")]
    task: u32,
    #[command(flatten)]
    common: Common,
}

/// Those of a domain's own [`Command`].
#[derive(clap::Args)]
#[command(mut_arg("domain", |arg| arg.hide(true)))]
pub struct Own {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    common: Common,
    /// Where to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
}

/// A command as it was called.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub domains: &'a Domains,
    pub name: &'a str,
    pub matches: &'a ArgMatches,
}

struct Request<'a> {
    call: Call<'a>,
    input: Input,
    common: Common,
    long_run: LongRun,
    goal: Option<Goal>,
    second_file: Option<PathBuf>,
    optimizing: Optimizing,
    purpose: Purpose,
}

enum Purpose {
    Answer(Style),
    Task(u32),
    File(Command, PathBuf),
}

/// What a solve that is stuck past its limit still needs to write its files.
struct Loaded {
    domain: Arc<dyn AnyDomain>,
    instance: Instance,
    sinks: Vec<(&'static str, Mutex<Sink>)>,
}

impl Loaded {
    fn with_outputs<'a>(&'a self, mut resources: Resources<'a>) -> Resources<'a> {
        for (name, sink) in &self.sinks {
            resources = resources.output(name, sink);
        }
        resources
    }
}

pub fn solve(call: Call, Solve { args, second_file, all, optimizing }: Solve) -> Result<ExitCode> {
    let request = Request::answering(call, args, all.then_some(Goal::List));
    Request { second_file, optimizing, ..request }.run()
}

pub fn count(call: Call, args: Count) -> Result<ExitCode> {
    Request::answering(call, args, Some(Goal::Count)).run()
}

pub fn conquer(call: Call, Conquer { folder, task, mut common }: Conquer) -> Result<ExitCode> {
    let lacks = || format!("{}: there is no checkpoint with a task {task}", folder.display());
    let Summary { domain, goal, .. } = Summary::read(&folder)?.with_context(lacks)?;
    let file = stored_input(&folder, &*call.domains.named(&domain)?).with_context(lacks)?;
    common.options.domain = Some(domain);
    let (input, long_run) = (Input { file, strict: false }, LongRun::at(folder));
    Request { long_run, goal, ..Request::new(call, input, common, Purpose::Task(task)) }.run()
}

pub fn own(
    call: Call,
    (domain, command): (&str, Command),
    Own { input, mut common, out }: Own,
) -> Result<ExitCode> {
    common.options.domain = Some(domain.to_owned());
    Request::new(call, input, common, Purpose::File(command, out)).run()
}

impl<'a> Request<'a> {
    fn new(call: Call<'a>, input: Input, common: Common, purpose: Purpose) -> Self {
        let (long_run, optimizing) = Default::default();
        Self { call, input, common, long_run, goal: None, second_file: None, optimizing, purpose }
    }

    fn answering(
        call: Call<'a>,
        Count { input, common, long_run, style }: Count,
        goal: Option<Goal>,
    ) -> Self {
        Self { long_run, goal, ..Self::new(call, input, common, Purpose::Answer(style)) }
    }

    fn run(mut self) -> Result<ExitCode> {
        if let Some(folder) = &self.long_run.checkpoint {
            self.common.branching.resume(folder)?;
        }
        let comment = if self.call.name == "count" { "c o" } else { "c" };
        let printer = match self.purpose {
            Purpose::Answer(style) => Some(Printer { style, comment, start: Instant::now() }),
            Purpose::Task(_) | Purpose::File(..) => None,
        };
        let is_watched = printer.is_some_and(|printer| !printer.style.quiet);
        let progress =
            Arc::new(if is_watched { progress::for_terminal() } else { Progress::default() });
        let (console, loaded) = (Arc::new(Console::new()), Arc::new(OnceLock::new()));

        let give_up = {
            let (progress, console, loaded, goal) =
                (progress.clone(), console.clone(), Arc::downgrade(&loaded), self.goal);
            move || {
                let (printer, mut report) = (printer.context("interrupted")?, progress.so_far());
                report.goal = goal;
                if let Some(own @ Loaded { domain, instance, .. }) =
                    loaded.upgrade().as_deref().and_then(OnceLock::get)
                {
                    let resources = own.with_outputs(Resources::default().monitor(&*console));
                    domain
                        .write_outputs(instance, &report, &resources)
                        .unwrap_or_else(|error| console.fail(&error));
                }
                printer.print(&report)
            }
        };
        let report = watchdog::watch(self.common.limits.timeout, give_up, |limit| {
            let solve = || self.solve(limit, (&progress, &console), &loaded);
            match printer {
                Some(printer) if printer.style.verbose => solve_log::during(&progress, solve),
                _ if is_watched => progress::of_tree(&progress, solve),
                _ => solve(),
            }
        });
        let mut report = match report {
            Err(error) if matches!(error.downcast_ref(), Some(Error::Stopped)) => {
                ensure!(printer.is_some(), "interrupted");
                progress.so_far()
            }
            report => report?,
        };
        report.goal = report.goal.or(self.goal);
        let code = match (printer, &self.purpose) {
            (Some(printer), _) => printer.print(&report)?,
            (None, Purpose::File(..)) => {
                let _ = writeln!(std::io::stderr(), "{}", report.remarks.join("\n"));
                0
            }
            (None, _) => 0,
        };
        Ok(if console.has_failed() { ExitCode::FAILURE } else { code.into() })
    }

    fn solve(
        &self,
        limit: &Limit,
        (progress, console): (&Progress, &Console),
        loaded: &OnceLock<Loaded>,
    ) -> Result<Report> {
        let Self { call, input, long_run, goal, .. } = self;
        let Common { branching, searching, limits, options } = &self.common;
        let chosen = options.choose(call.domains, *goal, input, branching.model.as_deref())?;
        let mut own = OwnOptions::of(call.matches, call.name, *goal, &*chosen, call.domains)?;
        if let Some(path) = &self.second_file {
            own.add_second_file(path, &*chosen)?;
        }
        if let Purpose::File(command, path) = &self.purpose {
            own.outputs.insert(0, (command.name, command.output, path.clone()));
        }
        own.values.extend(options.table());
        let domain = call.domains.open(Some(chosen.name()), &own.values)?;
        domain.warnings().iter().for_each(output::warn);
        let mut policy = branching
            .policy(&*domain)?
            .tuned_by(SelfTuner::new(Arc::clone(&domain), limit.clone()));
        if let Some(search) = searching.given()? {
            policy = policy.searching(search);
        }
        let start = self.optimizing.start.as_deref().map(Start::read).transpose()?;
        let sinks = open_outputs(&own, &branching.inputs(input))?;
        // A checkpoint knows its instance by the contents of a file, and a cluster's tasks read a copy of that.
        let copy = if long_run.is_stored() { input.copy_of_stream()? } else { None };
        let copy = copy.as_ref().map(tempfile::NamedTempFile::path);
        let instance = input.read(&*domain, copy)?;
        let loaded = loaded.get_or_init(|| Loaded { domain, instance, sinks });

        let attachments = if long_run.is_stored() { branching.attachments()? } else { Vec::new() };
        let stdout = Mutex::new(std::io::stdout());
        let resources = Resources::default().threads(limits.threads()).limit(limit.clone());
        let mut resources = loaded
            .with_outputs(resources.attachments(&attachments).progress(progress).monitor(console));
        resources.gap = self.optimizing.gap.unwrap_or(0.0);
        resources.start = start.as_ref();
        match self.purpose {
            Purpose::Task(index) => resources = resources.task(index),
            _ if *goal == Some(Goal::List) => resources = resources.output(Log::SOLUTIONS, &stdout),
            _ => {}
        }
        let tasks = ClusterTasks {
            input: copy.unwrap_or(&input.file),
            domain: &*loaded.domain,
            options: &own.values,
        };
        long_run.run(&resources, tasks, |resources| {
            Ok(loaded.domain.solve(&loaded.instance, *goal, &policy, &resources)?)
        })
    }
}

fn open_outputs(own: &OwnOptions, inputs: &[PathBuf]) -> Result<Vec<(&'static str, Mutex<Sink>)>> {
    let mut sinks: Vec<(&str, Sink)> = Vec::new();
    for (name, kind, path) in &own.outputs {
        let sink = Sink::create(path, *kind, inputs)?;
        if let Some((earlier, _)) = sinks.iter().find(|(_, other)| other.collides_with(&sink)) {
            bail!("--{earlier} and --{name} name the same file");
        }
        sinks.push((name, sink));
    }
    Ok(sinks.into_iter().map(|(name, sink)| (name, Mutex::new(sink))).collect())
}
