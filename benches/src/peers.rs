//! Whole-process time on one thread, in turn with each peer on the same files.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, bail};
use mcfs_eval::paired_ratio;

use crate::process::{self, Run};
use crate::sets::Sets;
use crate::{Common, estimates, print_header};

const PEERS: [&str; 5] = ["march_rw", "tawSolver", "kissat", "minisat", "cadical"];

/// Cube and conquer as its authors run it, on the formula `$1`, with `$2` for the cubes.
const CNC: &str = r#"march_cu "$1" -o "$2" | grep '^s ' && exit
{ echo 'p inccnf'; grep -v '^[cp]' "$1"; cat "$2"; } | iglucose -verb=0 | grep -a SATISFIABLE"#;

#[derive(clap::Args)]
pub struct Options {
    /// Generated sets, or folders or files
    #[arg(default_values = ["r3sat-300", "sgen-65", "ksat-5", "colouring-4"])]
    sets: Vec<PathBuf>,
    /// The time limit of a run, in seconds
    #[arg(long, default_value_t = 30)]
    timeout: u64,
    /// The seconds that a peer may spend on a set, after which it starts no further file
    #[arg(long, default_value_t = 600.0)]
    budget: f64,
    /// Only these peers, where `lookahead` is our own solver with no learning, a text that starts
    /// with `--` our own with those options, and `cnc` is `march_cu` with `iglucose` [default: all
    /// single programs that are on PATH]
    #[arg(long, allow_hyphen_values = true)]
    peer: Vec<String>,
    /// The options of `mcfs solve`, such as a model; an empty text lets it choose
    #[arg(long, default_value = process::BASELINE, allow_hyphen_values = true)]
    with: String,
    /// At most this many files of a set
    #[arg(long, default_value_t = usize::MAX, hide_default_value = true)]
    files: usize,
    /// Also hold so many seeds of `mcfs estimate` against each of our times
    #[arg(long, default_value_t = 0)]
    estimates: u32,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_found = |peer: &&str| std::env::split_paths(&path).any(|dir| dir.join(peer).is_file());
    let named: Vec<&str> = options.peer.iter().map(String::as_str).collect();
    let peers = if named.is_empty() { PEERS.into_iter().filter(is_found).collect() } else { named };
    if peers.is_empty() {
        bail!("none of {} is on PATH", PEERS.join(", "));
    }
    print_header(&[
        "set",
        "peer",
        "files",
        "peer, mean s",
        "mcfs, mean s",
        "speed in total",
        "geometric mean",
        "at the limit: peer, mcfs",
        "peak MB: peer, mcfs",
    ]);
    let limit = Duration::from_secs(if common.quick { 1 } else { options.timeout });
    let mut estimates = Vec::new();
    for set in &options.sets {
        let files = sets.files(set, if common.quick { 1 } else { options.files })?;
        let (ours, theirs) = race(&files, &peers, limit, options)?;
        for (peer, runs) in peers.iter().zip(&theirs) {
            print_row(set, peer, runs, &ours);
        }
        estimates.extend(estimates::row(set, &files, &ours, options.estimates)?);
    }
    println!("\nA run at the limit of {limit:?} counts as that long.");
    estimates::print(&estimates);
    Ok(())
}

/// Our runs, and each peer's on as many of the first files as its budget allowed.
fn race(
    files: &[PathBuf],
    peers: &[&str],
    limit: Duration,
    options: &Options,
) -> Result<(Vec<Run>, Vec<Vec<Run>>)> {
    let mut ours = Vec::new();
    let mut theirs: Vec<Vec<Run>> = peers.iter().map(|_| Vec::new()).collect();
    let may_run = |runs: &[Run]| runs.iter().map(|run| run.seconds).sum::<f64>() < options.budget;
    // Peers misread SATLIB's trailer and other quirks, so everyone gets a clean copy.
    let copy = tempfile::Builder::new().suffix(".cnf").tempfile()?;
    for file in files {
        if !theirs.iter().any(|runs| may_run(runs)) {
            break;
        }
        std::fs::write(&copy, mcfs_cnf::dimacs::read(file)?.formula.to_string())?;
        let own = process::time(&mut process::solve_with(copy.path(), 1, &options.with)?, limit)?;
        for (peer, runs) in peers.iter().zip(&mut theirs).filter(|(_, runs)| may_run(runs)) {
            let run = match *peer {
                "lookahead" => process::time(&mut process::solve(copy.path(), 1)?, limit)?,
                "cnc" => {
                    let (cubes, mut shell) = (tempfile::NamedTempFile::new()?, Command::new("sh"));
                    process::time(
                        shell.args(["-c", CNC, "cnc"]).args([copy.path(), cubes.path()]),
                        limit,
                    )?
                }
                own if own.starts_with("--") => {
                    process::time(&mut process::solve_with(copy.path(), 1, own)?, limit)?
                }
                _ => process::time(Command::new(peer).arg(copy.path()), limit)?,
            };
            if run.answer.zip(own.answer).is_some_and(|(one, other)| one != other) {
                bail!("{}: {peer} and mcfs disagree", file.display());
            }
            runs.push(run);
        }
        ours.push(own);
    }
    Ok((ours, theirs))
}

fn print_row(set: &Path, peer: &str, theirs: &[Run], ours: &[Run]) {
    let ours = &ours[..theirs.len()];
    let pairs: Vec<_> = theirs.iter().zip(ours).map(|(a, b)| (a.seconds, b.seconds)).collect();
    let Some(ratio) = paired_ratio(&pairs) else { return };
    let mean = |runs: &[Run]| runs.iter().map(|run| run.seconds).sum::<f64>() / runs.len() as f64;
    let peak = |runs: &[Run]| runs.iter().map(|run| run.megabytes).fold(0.0, f64::max);
    let stopped = |runs: &[Run]| runs.iter().filter(|run| run.answer.is_none()).count();
    println!(
        "| {} | {peer} | {} | {:.3} | {:.3} | {:.2} | {:.2} | {}, {} | {:.0}, {:.0} |",
        set.display(),
        pairs.len(),
        mean(theirs),
        mean(ours),
        ratio.of_means,
        ratio.geometric,
        stopped(theirs),
        stopped(ours),
        peak(theirs),
        peak(ours),
    );
}
