//! The command line: its commands, and what becomes of their errors.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use mcfs_core::Goal;
use mcfs_eval::Domains;
use mcfs_learn::Fitting;

use crate::commands::solve::Call;
use crate::commands::{collect, compare, estimate, experiment, generate, solve, train};
use crate::device::Device;
use crate::output::{self, is_closed_pipe};
use crate::{answer, memory_limit, own_options, signals};

/// The whole `mcfs` command line, over a choice of domains.
pub struct App {
    domains: Domains,
    fitter: Option<train::Fitter>,
    /// Whether this is the program `mcfs` itself, of which `mcfs-train` has every part.
    is_stock: bool,
}

/// Solves tree searches, and learns where to branch in them
#[derive(Parser)]
#[command(name = "mcfs", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve an instance: find a solution, the best one or all, or prove that there is none
    #[command(after_help = answer::EXIT_CODES)]
    Solve(solve::Solve),
    /// Count an instance's solutions exactly, or its best ones
    Count(solve::Count),
    /// Estimate the time and the size of a search without running it
    Estimate(estimate::Args),
    /// Generate instances
    Gen(generate::Args),
    /// Measure policies against the subsolver alone
    #[command(after_help = compare::AFTER_HELP)]
    Compare(compare::Args),
    /// Compare policies, learners and solvers over seeds and test sets, with tables and figures
    #[command(after_help = experiment::AFTER_HELP)]
    Experiment(experiment::Args),
    /// Learn a branching policy
    #[command(after_help = train::AFTER_HELP, disable_help_flag = true)]
    Train {
        /// The trainer's arguments
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Play one shard of self-play, for a scheduler to run
    Collect(collect::Args),
    /// Solve one task of a search, for a scheduler to run
    #[command(after_help = "Example:\n  mcfs conquer hard.checkpoint --task 17")]
    Conquer(solve::Conquer),
    /// Do one task of an experiment, for a scheduler to run
    Cell(experiment::CellArgs),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(mcfs completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl App {
    /// The commands that `domains` have. `train` plays in this program, with the domains and the
    /// policies that are linked into it, and has the program `mcfs-train` fit the network.
    pub fn new(domains: Domains) -> Self {
        Self { domains, fitter: None, is_stock: false }
    }

    /// The program `mcfs`, whose `train` becomes `mcfs-train`.
    #[doc(hidden)]
    pub fn stock(domains: Domains) -> Self {
        Self { is_stock: true, ..Self::new(domains) }
    }

    /// Has `train` fit in this process, with what `fitter` makes for the `--device`.
    #[must_use]
    pub fn fitter(self, fitter: fn(Device) -> Box<dyn Fitting>) -> Self {
        Self { fitter: Some(fitter), ..self }
    }

    /// Runs the command that the process's arguments name. It may install signal handlers and
    /// end the process, so call it from `main`, once.
    pub fn run(self) -> ExitCode {
        memory_limit::report_shortage();
        signals::survive_large_files();
        let (command, mut words) = (self.command(), std::env::args_os().collect::<Vec<_>>());
        if implies_solve(&command, words.get(1)) {
            words.insert(words.len().min(1), "solve".into());
        }
        exit_code(self.dispatch(&command.get_matches_from(words)))
    }

    /// As [`run`](Self::run), for a program whose arguments are those of `train`. A cluster's tasks
    /// then run `mcfs`.
    pub fn run_train(self) -> ExitCode {
        memory_limit::report_shortage();
        signals::survive_large_files();
        exit_code(train::run(
            &self.domains,
            std::env::args_os().skip(1).collect(),
            self.fitter,
            None,
        ))
    }

    /// The commands that the domains have brought, each with its domain's name.
    fn own_commands(&self) -> Vec<(&'static str, mcfs_core::solve::Command)> {
        let of = |domain: &std::sync::Arc<dyn mcfs_eval::AnyDomain>| {
            let name = domain.name();
            domain.interface().commands.iter().map(move |&command| (name, command))
        };
        self.domains.iter().flat_map(of).collect()
    }

    fn command(&self) -> clap::Command {
        let all = Arguments::command();
        let counts = self.domains.serving(Goal::Count).iter().next().is_some();
        let shared = all
            .get_subcommands()
            .filter(|command| counts || command.get_name() != "count")
            .cloned();
        let own = self
            .own_commands()
            .into_iter()
            .map(|(_, own)| solve::Own::augment_args(clap::Command::new(own.name)).about(own.help));
        let extended = shared.chain(own).map(|command| match command.get_name().to_owned() {
            name if name == "train" => command,
            name => own_options::extend(command, &name, &self.domains),
        });
        clap::Command::new("mcfs")
            .version(env!("CARGO_PKG_VERSION"))
            .about(all.get_about().cloned().unwrap_or_default())
            .after_help("With no command, `mcfs FILE` solves.")
            .subcommand_required(true)
            .arg_required_else_help(true)
            .subcommands(extended)
    }

    fn dispatch(&self, all: &ArgMatches) -> Result<ExitCode> {
        let (domains, (name, matches)) = (&self.domains, all.subcommand().unwrap_or(("", all)));
        let call = Call { domains, name, matches };
        if let Some(own) = self.own_commands().into_iter().find(|(_, own)| own.name == name) {
            return solve::own(
                call,
                own,
                solve::Own::from_arg_matches(matches).unwrap_or_else(|error| error.exit()),
            );
        }
        match Arguments::from_arg_matches(all).unwrap_or_else(|error| error.exit()).command {
            Command::Solve(args) => return solve::solve(call, args),
            Command::Count(args) => return solve::count(call, args),
            Command::Conquer(args) => return solve::conquer(call, args),
            Command::Train { arguments } if self.is_stock => {
                return train::exec_trainer(&arguments);
            }
            Command::Train { arguments } => {
                return train::run(domains, arguments, self.fitter, Some(std::env::current_exe()?));
            }
            Command::Estimate(args) => estimate::run(call, args)?,
            Command::Gen(args) => generate::run(call, &args)?,
            Command::Compare(args) => return compare::run(domains, &args),
            Command::Experiment(args) => return experiment::run(domains, &args),
            Command::Cell(args) => experiment::cell(domains, &args, self.fitter)?,
            Command::Collect(args) => collect::run(domains, &args)?,
            Command::Completions { shell } => {
                // The generator panics if it can't write, so it doesn't get the real output.
                let mut script = Vec::new();
                let with_options = |_| train::command(domains).name("train");
                let mut command = self.command().mut_subcommand("train", with_options);
                clap_complete::generate(shell, &mut command, "mcfs", &mut script);
                output::print(script)?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Whether `mcfs` was called as any SAT solver is. A mistyped command is no file's name.
fn implies_solve(command: &clap::Command, first: Option<&OsString>) -> bool {
    let Some(first) = first else { return !std::io::stdin().is_terminal() };
    let word = first.to_string_lossy();
    let is_own = command.find_subcommand(first).is_some()
        || ["help", "-h", "--help", "-V", "--version"].contains(&&*word);
    !is_own && (word.starts_with('-') || word.contains(['.', '/']) || Path::new(first).exists())
}

fn exit_code(outcome: Result<ExitCode>) -> ExitCode {
    outcome.unwrap_or_else(|error| {
        if !is_closed_pipe(&error) {
            output::complain(&error);
        }
        ExitCode::FAILURE
    })
}

#[test]
fn a_program_offers_only_the_commands_of_its_domains() {
    let offers = |domains, name| App::new(domains).command().find_subcommand(name).is_some();
    let knapsack = || Domains::default().with(mcfs_knapsack::Knapsack);
    assert!(offers(Domains::builtin(), "cube") && !offers(knapsack(), "cube"));
    assert!(!offers(Domains::default(), "count"));
    assert!(
        ["solve", "count", "conquer", "compare", "train"]
            .iter()
            .all(|name| offers(knapsack(), name))
    );
}

#[test]
fn a_program_without_formulas_never_speaks_of_them() {
    let domains = Domains::default().with(mcfs_knapsack::Knapsack);
    let mut command = App::new(domains.clone()).command();
    let mut pages = vec![command.render_long_help(), train::command(&domains).render_long_help()];
    pages.extend(command.get_subcommands_mut().map(clap::Command::render_long_help));
    for page in pages.iter().map(|page| page.to_string().to_lowercase()) {
        for word in ["formula", "sat ", "cnf", "sgen", "cube", "proof", "cdcl"] {
            assert!(!page.contains(word), "{word} in {page}");
        }
    }
}

#[test]
fn the_arguments_are_consistent() {
    App::new(Domains::builtin()).command().debug_assert();
}
