//! What a second thread gains and what a kill loses, in the domains that use the core's solver.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use mcfs_core::GeneratorSpec;
use mcfs_core::rand::RngExt;
use mcfs_eval::Domains;

use crate::process::{self, Run};
use crate::{Common, print_header};

const LIMIT: Duration = Duration::from_mins(10);
/// The share of one thread's time after which a solve is killed.
const KILLED_AT: f64 = 0.7;

#[derive(clap::Args)]
pub struct Options {
    /// The program of examples/colouring, to measure that too
    #[arg(long)]
    colouring: Option<PathBuf>,
}

pub fn run(options: &Options, common: &Common) -> Result<()> {
    let (folder, mcfs) = (tempfile::tempdir()?, process::sibling("mcfs")?);
    let (items, variables, ballast) = if common.quick { (20, 50, 0) } else { (30, 78, 3) };
    let kcnf = Domains::builtin()
        .named("count")?
        .text(&GeneratorSpec::new("kcnf").with("vars", variables), 1)?;
    let weighted = format!("{kcnf}c p weight 1 0.3 0\nc p weight -1 0.7 0\n");
    let mut cases = vec![(&mcfs, "knapsack", subset_sum(items)), (&mcfs, "count", weighted)];
    cases
        .extend(options.colouring.iter().map(|program| (program, "colouring", mycielski(ballast))));
    print_header(&[
        "domain",
        "1 thread, s",
        "2 threads, times faster",
        "the rest after a kill at 70%",
    ]);
    for (program, domain, text) in cases {
        let (file, checkpoint) =
            (folder.path().join(domain), folder.path().join(format!("{domain}.state")));
        std::fs::write(&file, text)?;
        let solve = |threads: &str, checkpoint: Option<&Path>, limit| {
            let mut command = Command::new(program);
            command.arg("solve").arg(&file).args(["--domain", domain, "--threads", threads]);
            // Forest search would leave little of the colouring's tree to share.
            command.args(["--search", "0"]);
            process::time(
                command.args(checkpoint.iter().flat_map(|&path| ["--checkpoint".as_ref(), path])),
                limit,
            )
        };
        let (one, two) = (solve("1", None, LIMIT)?, solve("2", None, LIMIT)?);
        solve("1", Some(&checkpoint), Duration::from_secs_f64(KILLED_AT * one.seconds))?;
        let rest = solve("1", Some(&checkpoint), LIMIT)?;
        ensure!(
            answer(&one) == answer(&two) && answer(&one) == answer(&rest),
            "{domain}: the answers differ"
        );
        let (faster, left) = (one.seconds / two.seconds, 100.0 * rest.seconds / one.seconds);
        println!("| {domain} | {:.1} | {faster:.2} | {left:.0}% |", one.seconds);
    }
    Ok(())
}

fn answer(run: &Run) -> Vec<&str> {
    run.output.lines().filter(|line| line.starts_with("s ") || line.starts_with("c s ")).collect()
}

/// Even weights can't fill an odd capacity, which the fractional bound never sees.
fn subset_sum(items: usize) -> String {
    let mut rng = mcfs_core::seeded(1);
    let weights: Vec<u32> = (0..items).map(|_| 2 * rng.random_range(500..1000)).collect();
    let capacity = (weights.iter().sum::<u32>() / 2) | 1;
    weights.iter().fold(format!("{capacity} {}\n", capacity - 1), |mut text, weight| {
        let _ = writeln!(text, "{weight} {weight}");
        text
    })
}

/// Mycielski's graph that needs six colours, after a path of so many vertices, which only multiplies the tree.
fn mycielski(ballast: u32) -> String {
    let (mut edges, mut vertices) = (vec![(0, 1)], 2);
    for _ in 0..4 {
        let shadows = edges.iter().flat_map(|&(a, b)| [(a, b + vertices), (b, a + vertices)]);
        let spokes = (vertices..2 * vertices).map(|shadow| (shadow, 2 * vertices));
        edges = edges.iter().copied().chain(shadows).chain(spokes).collect();
        vertices = 2 * vertices + 1;
    }
    let path = (0..ballast).map(|vertex| (vertex, vertex + 1));
    path.chain(edges.iter().map(|(a, b)| (a + ballast, b + ballast))).fold(
        String::new(),
        |mut text, (a, b)| {
            let _ = writeln!(text, "{a} {b}");
            text
        },
    )
}
