//! The benchmarks behind `docs/benchmarks.md`. Each prints Markdown.

mod ablation;
mod costs;
mod counting;
mod estimates;
mod knuth;
mod paper;
mod peers;
mod policies;
mod process;
mod sets;
mod sharing;
mod work;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use mcfs_core::{GeneratorSpec, toml};
use mcfs_eval::{AnyDomain, Domains, Instance};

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
    /// The solver against each peer on PATH
    Peers(peers::Options),
    /// What threads, proofs, starting and larger formulas cost the solver
    Costs,
    /// Two threads and a kill, in the other domains
    Sharing(sharing::Options),
    /// How well the count of work predicts time, under random settings
    Work,
    /// The shipped models against the baseline and the simple rules
    Policies(policies::Options),
    /// The paper's Table 1 for our solver, beside the paper's ratios, with plots
    Paper(paper::Options),
    /// Knuth samples against full-tree evaluation, as a plot
    Knuth(knuth::Options),
    /// Each part of the method on and off, at equal training time
    Ablation(ablation::Options),
    /// The model counter beside other counters, and its shipped model
    Counting(counting::Options),
}

/// The SAT domain, over an outside subsolver if one is named.
fn unsat(subsolver: Option<&str>) -> Result<Arc<dyn AnyDomain>> {
    let settings: toml::Table =
        subsolver.into_iter().map(|name| ("command".into(), name.into())).collect();
    Ok(Domains::builtin().open(Some("unsat"), &settings)?)
}

/// Named instances from seeds that no training draws, except by a chance of one in 2^64.
fn generated(
    domain: &dyn AnyDomain,
    spec: &GeneratorSpec,
    count: u64,
) -> Result<Vec<(String, Instance)>> {
    let instance = |seed: u64| Ok((seed.to_string(), domain.generate(spec, seed)?));
    (1..=count).map(instance).collect()
}

fn print_header(cells: &[&str]) {
    println!("| {} |\n|{}", cells.join(" | "), "---|".repeat(cells.len()));
}

fn main() -> Result<()> {
    let Arguments { benchmark, common } = Arguments::parse();
    let sets = sets::Sets::new(common.data.clone())?;
    match benchmark {
        Benchmark::Sharing(options) => sharing::run(&options, &common),
        Benchmark::Peers(options) => peers::run(&options, &common, &sets),
        Benchmark::Costs => costs::run(&common),
        Benchmark::Work => work::run(&common),
        Benchmark::Policies(options) => policies::run(&options, &common, &sets),
        Benchmark::Paper(options) => paper::run(&options, &common, &sets),
        Benchmark::Knuth(options) => knuth::run(&options, &common, &sets),
        Benchmark::Ablation(options) => ablation::run(&options, &common),
        Benchmark::Counting(options) => counting::run(&options, &common, &sets),
    }
}
