//! `mcfs estimate` against the time that `mcfs solve` took.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::sets::Sets;
use crate::{Common, print_header, process};

const TIMEOUT: Duration = Duration::from_mins(1);

#[derive(clap::Args)]
pub struct Options {
    /// Generated sets, or folders or files
    #[arg(default_values = ["r3sat-300", "sgen-65", "ksat-5", "colouring-4"])]
    sets: Vec<PathBuf>,
    /// How many estimates each file gets
    #[arg(long, default_value_t = 10)]
    seeds: u32,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    let (files, seeds) = if common.quick { (1, 1) } else { (usize::MAX, options.seeds) };
    print_header(&[
        "set",
        "estimates",
        "within a factor of 2",
        "interval holds the time",
        "estimate over time",
        "share of the time",
    ]);
    for set in &options.sets {
        if let Some(row) = row(set, &sets.files(set, files)?, seeds)? {
            println!("{row}");
        }
    }
    Ok(())
}

/// The table's row for a set, unless no file was refuted.
fn row(set: &Path, files: &[PathBuf], seeds: u32) -> Result<Option<String>> {
    let (mut ratios, mut held, mut shares) = (Vec::new(), 0, 0.0);
    for file in files {
        let run = process::time(&mut process::solve(file, 1)?, TIMEOUT)?;
        if run.answer != Some(false) {
            continue;
        }
        for seed in 1..=seeds {
            let (mut command, start) = (Command::new(process::sibling("mcfs")?), Instant::now());
            let output =
                command.arg("estimate").arg(file).arg(format!("--seed={seed}")).output()?;
            shares += start.elapsed().as_secs_f64() / run.seconds;
            let text = String::from_utf8(output.stdout)?;
            let field = |key: &str| -> Result<f64> {
                let value = text.lines().find_map(|line| line.strip_prefix(key));
                Ok(value.with_context(|| format!("{}: no estimate", file.display()))?.parse()?)
            };
            ratios.push(field("seconds ")? / run.seconds);
            held += usize::from(
                (field("seconds-low ")?..=field("seconds-high ")?).contains(&run.seconds),
            );
        }
    }
    ratios.sort_by(f64::total_cmp);
    let (count, near) =
        (ratios.len(), ratios.iter().filter(|ratio| (0.5..=2.0).contains(*ratio)).count());
    Ok(ratios.first().zip(ratios.last()).map(|(least, most)| {
        let (set, share) = (set.display(), 100.0 * shares / count as f64);
        format!("| {set} | {count} | {near} | {held} | {least:.2} to {most:.2} | {share:.1}% |")
    }))
}
