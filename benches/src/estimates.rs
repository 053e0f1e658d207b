//! `mcfs estimate` against the time that `mcfs solve` took.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::print_header;
use crate::process::{self, Run};

/// The table's row for a set, unless no estimate was asked for or no file was refuted.
pub fn row(set: &Path, files: &[PathBuf], runs: &[Run], seeds: u32) -> Result<Option<String>> {
    let (mut ratios, mut held, mut shares) = (Vec::new(), 0, 0.0);
    for (file, run) in files.iter().zip(runs).filter(|(_, run)| run.answer == Some(false)) {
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

pub fn print(rows: &[String]) {
    if !rows.is_empty() {
        println!();
        print_header(&[
            "set",
            "estimates",
            "within a factor of 2",
            "interval holds the time",
            "estimate over time",
            "share of the time",
        ]);
        println!("{}", rows.join("\n"));
    }
}
