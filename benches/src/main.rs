//! The benchmarks of `docs/benchmarks.md` that are no experiments. Each prints Markdown.

mod costs;
mod estimates;
mod knuth;
mod process;
mod sets;
mod sharing;
mod work;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use mcfs_eval::{AnyDomain, Domains};

#[derive(Parser)]
#[command(about)]
struct Arguments {
    #[command(subcommand)]
    benchmark: Benchmark,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
struct Common {
    /// Do a few seconds' worth, which shows that the benchmark runs and measures nothing well
    #[arg(long, global = true)]
    quick: bool,
    /// A folder of public sets, which take the place of the generated ones of the same name
    #[arg(long, global = true)]
    data: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Benchmark {
    /// `mcfs estimate` against the time of a solve
    Estimates(estimates::Options),
    /// What threads, proofs, starting and larger formulas cost the solver
    Costs,
    /// Two threads and a kill, in the other domains
    Sharing(sharing::Options),
    /// How well the count of work predicts time, under random settings
    Work,
    /// Knuth samples against full-tree evaluation, as a plot
    Knuth(knuth::Options),
}

fn unsat() -> Result<Arc<dyn AnyDomain>> {
    Ok(Domains::builtin().named("unsat")?)
}

fn print_header(cells: &[&str]) {
    println!("| {} |\n|{}", cells.join(" | "), "---|".repeat(cells.len()));
}

fn main() -> Result<()> {
    let Arguments { benchmark, common } = Arguments::parse();
    let sets = sets::Sets::new(common.data.clone())?;
    match benchmark {
        Benchmark::Sharing(options) => sharing::run(&options, &common),
        Benchmark::Estimates(options) => estimates::run(&options, &common, &sets),
        Benchmark::Costs => costs::run(&common),
        Benchmark::Work => work::run(&common),
        Benchmark::Knuth(options) => knuth::run(&options, &common, &sets),
    }
}
