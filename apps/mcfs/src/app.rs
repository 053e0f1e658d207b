//! The command line: its commands, and what becomes of their errors.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{compare, count, cube, estimate, generate, solve, train};
use crate::output::{self, is_closed_pipe};
use crate::{Domains, training};

/// Runs `train`, given the arguments that follow that word.
type Trainer = fn(&Domains, Vec<OsString>) -> Result<ExitCode>;

/// The whole `mcfs` command line, over a choice of domains.
pub struct App {
    domains: Domains,
    trainer: Option<Trainer>,
}

/// A SAT solver and model counter that learns how to branch
#[derive(Parser)]
#[command(name = "mcfs", version)]
#[command(after_help = "Example:\n  mcfs gen sgen --vars 45 | mcfs solve - --model sgen")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Decide whether a formula is satisfiable
    #[command(after_help = solve::AFTER_HELP)]
    Solve(solve::Args),
    /// Count the models of a formula exactly
    #[command(after_help = "Example:\n  mcfs count colouring.cnf --model count")]
    Count(count::Args),
    /// Split a formula into cubes for another solver
    #[command(after_help = "Example:\n  mcfs cube hard.cnf --depth 8 --model sgen -o hard.icnf")]
    Cube(cube::Args),
    /// Estimate the size of a tree without building it
    #[command(after_help = "Example:\n  mcfs estimate hard.cnf --samples 5000")]
    Estimate(estimate::Args),
    /// Generate instances
    #[command(
        after_help = "Example:\n  mcfs gen r3sat --vars 200 --unsat --count 50 --out formulas"
    )]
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
    Collect(training::CollectArgs),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(mcfs completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl App {
    /// The commands for `domains`. `train` runs the program `mcfs-train`.
    pub fn new(domains: Domains) -> Self {
        Self { domains, trainer: None }
    }

    /// Has `trainer` do `train` in this process.
    #[doc(hidden)]
    #[must_use]
    pub fn trainer(self, trainer: Trainer) -> Self {
        Self { trainer: Some(trainer), ..self }
    }

    /// Runs the command that the process's arguments name. It may install signal handlers and
    /// end the process, so call it from `main`, once.
    pub fn run(self) -> ExitCode {
        self.dispatch(Arguments::parse().command).unwrap_or_else(|error| {
            if !is_closed_pipe(&error) {
                output::complain(&error);
            }
            ExitCode::FAILURE
        })
    }

    fn dispatch(&self, command: Command) -> Result<ExitCode> {
        let domains = &self.domains;
        match command {
            Command::Solve(args) => return solve::run(&args),
            Command::Count(args) => return count::run(&args),
            Command::Train { arguments } => {
                return match self.trainer {
                    Some(trainer) => trainer(domains, arguments),
                    None => train::run(&arguments),
                };
            }
            Command::Cube(args) => cube::run(&args)?,
            Command::Estimate(args) => estimate::run(domains, &args)?,
            Command::Gen(args) => generate::run(domains, &args)?,
            Command::Compare(args) => compare::run(domains, &args)?,
            Command::Collect(args) => training::collect(domains, &args)?,
            Command::Completions { shell } => {
                // The generator panics if it can't write, so it doesn't get the real output.
                let mut script = Vec::new();
                let with_options = |_| training::Arguments::command().name("train");
                let mut command = Arguments::command().mut_subcommand("train", with_options);
                clap_complete::generate(shell, &mut command, "mcfs", &mut script);
                output::print(script)?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

#[test]
fn the_arguments_are_consistent() {
    Arguments::command().debug_assert();
}
