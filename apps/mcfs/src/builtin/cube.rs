//! `mcfs cube`: the top of a policy's tree as iCNF.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use mcfs_cnf::dimacs::Purpose;
use mcfs_core::solve::Resources;
use mcfs_eval::Domains;
use mcfs_learn::FormulaSolver;

use super::formula_file::{self, CubeOptions};
use super::learning::{Learning, save_model};
use super::split_on::SplitOn;
use crate::console::Console;
use crate::input::Input;
use crate::options::{self, Branching};
use crate::output::{self, Sink};
use crate::output_kind::Kind;
use crate::searching::Searching;
use crate::watchdog;

#[derive(clap::Args)]
#[command(mut_arg("depth", |arg| arg.help("How many decisions make a cube [default: cubes stop by difficulty]")))]
#[command(mut_arg("learn", |arg| arg.help("First learn the split on what CDCL pays, for this much of one thread's work")))]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    cubes: CubeOptions,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    split: SplitOn,
    #[command(flatten)]
    searching: Searching,
    #[command(flatten)]
    learning: Learning,
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", value_parser = options::threads())]
    threads: Option<u16>,

    /// Where to write the formula and its cubes, or - for standard output
    #[arg(short, long, value_name = "FILE.icnf")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let cubes = watchdog::interruptible(|limit| {
        let task = Domains::builtin().named("unsat")?;
        let policy = args.branching.policy(&*task)?;
        let inputs = args.branching.inputs(&args.input);
        let mut sink = Sink::create(&args.out, Kind::Cubes, &inputs)?;
        let saved = args
            .learning
            .save_model
            .as_ref()
            .map(|path| Sink::create(path, Kind::Model, &inputs))
            .transpose()?;
        ensure!(
            !saved.as_ref().is_some_and(|saved| saved.collides_with(&sink)),
            "--out and --save-model name the same file"
        );
        let contents = formula_file::read(&args.input, Purpose::Solving)?;
        if contents.cubes().is_some() && !args.cubes.only_cubes {
            output::warn(format_args!(
                "{}: the file's own cubes are dropped: --only-cubes splits what they cover",
                args.input.file.display()
            ));
        }
        // Another solver's model of the output must be one of the input, so nothing is eliminated.
        let formula = args.cubes.apply(contents, &args.input)?.encoded()?.formula;
        let console = Console::new();
        let mut solver = FormulaSolver::new(
            Resources::default()
                .threads(options::threads_or_cores(args.threads))
                .limit(limit.clone())
                .monitor(&console),
        );
        solver = args.learning.learn.into_iter().fold(solver, FormulaSolver::learn);
        solver = args.searching.given()?.into_iter().fold(solver, FormulaSolver::search);
        solver =
            args.split.of(&formula, &args.input)?.into_iter().fold(solver, FormulaSolver::split_on);
        if !args.branching.is_absent() {
            solver = solver.policy(policy);
        }
        let (cubes, settings, search) =
            solver.searched_split(&formula, args.branching.depth, &mut sink)?;
        if let Some(search) = search {
            let _ = writeln!(std::io::stderr(), "search {search}");
        }
        sink.finish()?;
        if let Some(saved) = saved {
            save_model(saved, &solver, &formula, &settings)?;
        }
        Ok(cubes)
    })?;
    let _ = writeln!(std::io::stderr(), "{} open cubes, {} refuted", cubes.open, cubes.refuted);
    Ok(())
}
