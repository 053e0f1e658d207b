//! The command line: its commands, and what becomes of their errors.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use mcfs_eval::Domains;
use mcfs_learn::Fitting;

#[cfg(feature = "builtin")]
use crate::builtin::{count, cube};
use crate::commands::{collect, compare, conquer, estimate, generate, solve, train};
use crate::device::Device;
use crate::output::{self, is_closed_pipe};
use crate::{help, memory_limit, signals};

/// The commands that serve one domain alone.
const OWN_COMMANDS: [(&str, &str); 2] = [("cube", "unsat"), ("count", "count")];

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
    /// Solve an instance: find a solution, or finish its tree
    #[command(after_help = help::EXIT_CODES)]
    Solve(Box<solve::Args>),
    /// Count the models of a formula exactly, with or without weights
    #[command(after_help = "Example:\n  mcfs count colouring.cnf --model count")]
    #[cfg(feature = "builtin")]
    Count(count::Args),
    /// Split a formula into cubes for another solver
    #[command(after_help = "Example:\n  mcfs cube hard.cnf --depth 8 --model sgen -o hard.icnf")]
    #[cfg(feature = "builtin")]
    Cube(cube::Args),
    /// Estimate the time and the size of a search without running it
    Estimate(estimate::Args),
    /// Generate instances
    Gen(generate::Args),
    /// Measure policies against the subsolver alone
    #[command(after_help = compare::AFTER_HELP)]
    Compare(compare::Args),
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
    Conquer(conquer::Args),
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
    #[cfg(feature = "builtin")]
    pub fn stock() -> Self {
        Self { is_stock: true, ..Self::new(Domains::builtin()) }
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
        if self.has_formulas() && implies_solve(&command, words.get(1)) {
            words.insert(words.len().min(1), "solve".into());
        }
        let arguments = Arguments::from_arg_matches(&command.get_matches_from(words));
        exit_code(self.dispatch(arguments.unwrap_or_else(|error| error.exit()).command))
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

    fn has_formulas(&self) -> bool {
        self.domains.named("unsat").is_ok()
    }

    fn command(&self) -> clap::Command {
        let all = Arguments::command();
        let is_offered = |command: &&clap::Command| {
            let mut owners = OWN_COMMANDS.iter().filter(|(name, _)| *name == command.get_name());
            owners.all(|(_, domain)| self.domains.named(domain).is_ok())
        };
        let offered = all.get_subcommands().filter(is_offered).cloned();
        let command = clap::Command::new("mcfs")
            .version(env!("CARGO_PKG_VERSION"))
            .about(all.get_about().cloned().unwrap_or_default())
            .subcommand_required(true)
            .arg_required_else_help(true)
            .subcommands(offered);
        if self.has_formulas() {
            help::with_formulas(command)
        } else {
            help::without_formulas(command)
        }
    }

    fn dispatch(&self, command: Command) -> Result<ExitCode> {
        let domains = &self.domains;
        match command {
            Command::Solve(args) => return solve::run(domains, *args),
            #[cfg(feature = "builtin")]
            Command::Count(args) => return count::run(args),
            Command::Train { arguments } if self.is_stock => {
                return train::hand_over(&arguments);
            }
            Command::Train { arguments } => {
                return train::run(domains, arguments, self.fitter, Some(std::env::current_exe()?));
            }
            Command::Conquer(args) => conquer::run(domains, &args)?,
            #[cfg(feature = "builtin")]
            Command::Cube(args) => cube::run(&args)?,
            Command::Estimate(args) => estimate::run(domains, &args)?,
            Command::Gen(args) => generate::run(domains, &args)?,
            Command::Compare(args) => return compare::run(domains, &args),
            Command::Collect(args) => collect::run(domains, &args)?,
            Command::Completions { shell } => {
                // The generator panics if it can't write, so it doesn't get the real output.
                let mut script = Vec::new();
                let with_options = |_| help::train(self.has_formulas()).name("train");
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
    for name in ["cube", "count"] {
        assert!(offers(Domains::builtin(), name) && !offers(knapsack(), name));
    }
    assert!(["solve", "conquer", "compare", "train"].iter().all(|name| offers(knapsack(), name)));
}

#[test]
fn a_program_without_formulas_never_speaks_of_them() {
    let mut command = App::new(Domains::default().with(mcfs_knapsack::Knapsack)).command();
    let mut pages = vec![command.render_long_help(), help::train(false).render_long_help()];
    pages.extend(command.get_subcommands_mut().map(clap::Command::render_long_help));
    for page in pages.iter().map(|page| page.to_string().to_lowercase()) {
        for word in ["formula", "sat ", "cnf", "sgen", "cube", "proof", "cdcl"] {
            assert!(!page.contains(word), "{word} in {page}");
        }
    }
}

#[test]
fn the_arguments_are_consistent() {
    Arguments::command().debug_assert();
}
