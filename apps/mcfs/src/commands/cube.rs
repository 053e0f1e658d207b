//! `mcfs cube`: the top of a policy's tree as iCNF.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use mcfs_eval::Domains;
use mcfs_unsat::{Unsat, write_cubes};

use crate::options::{Branching, Input};
use crate::output::Sink;

use crate::watchdog;

#[derive(clap::Args)]
#[command(mut_arg("depth", |arg| arg.required(true).help("How many decisions make a cube")))]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,

    /// Where to write the formula and its cubes, or - for standard output
    #[arg(short, long, value_name = "FILE.icnf")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let cubes = watchdog::interruptible(|limit| {
        let policy = args.branching.policy(&*Domains::builtin().named("unsat")?)?;
        let unsat = policy.tune(&Unsat::default())?.unwrap_or_default();
        let brancher = policy.brancher(&unsat)?;
        let mut sink = Sink::create(&args.out, &args.branching.inputs(&args.input))?;
        let formula = args.input.formula()?.formula;
        let depth = args.branching.depth.unwrap_or_default();
        let cubes = write_cubes(&unsat, &*brancher, &formula, depth, limit, &mut sink)?;
        sink.finish()?;
        Ok(cubes)
    })?;
    let _ = writeln!(std::io::stderr(), "{} open cubes, {} refuted", cubes.open, cubes.refuted);
    Ok(())
}
