//! The model counter beside other counters, and what its shipped model saves.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use mcfs_cnf::{Rational, dimacs};
use mcfs_core::GeneratorSpec;
use mcfs_core::solve::Resources;
use mcfs_eval::{Domains, Policy, models, paired_ratio};
use num_traits::ToPrimitive;

use crate::process::{self, Run};
use crate::sets::Sets;
use crate::{Common, print_header};

/// The peer that takes no weights.
const UNWEIGHTED: &str = "sharpSAT";

#[derive(clap::Args)]
pub struct Options {
    /// Generated sets, or folders or files
    #[arg(default_values = ["kcnf-65", "colouring-210"])]
    sets: Vec<PathBuf>,
    /// sharpSAT, or a program that reads and answers as the competition asks, such as ganak
    #[arg(long)]
    peer: Vec<String>,
    /// The time limit of a run, in seconds
    #[arg(long, default_value_t = 10.0)]
    timeout: f64,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    let limit = Duration::from_secs_f64(if common.quick { 0.1 } else { options.timeout });
    let peers = options.peer.iter().map(String::as_str);
    print_header(&["file", "mcfs, s"].into_iter().chain(peers).collect::<Vec<_>>());
    for set in &options.sets {
        let mut solved = vec![0; 1 + options.peer.len()];
        for file in sets.files(set, usize::MAX)? {
            let times = race(&file, &options.peer, limit)?;
            solved.iter_mut().zip(&times).for_each(|(sum, time)| *sum += u32::from(time.is_some()));
            let cells =
                times.iter().map(|time| time.map_or("-".into(), |time| format!("{time:.2}")));
            let name = file.file_stem().unwrap_or_default().display();
            println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
        }
        let cells: Vec<_> = solved.iter().map(u32::to_string).collect();
        println!("| **solved in {}** | {} |", set.display(), cells.join(" | "));
    }
    println!();
    learned_gains(common.quick)
}

/// Our time and each peer's, for those that finish. Their counts must agree.
fn race(file: &Path, peers: &[String], limit: Duration) -> Result<Vec<Option<f64>>> {
    let parsed = dimacs::read(file)?;
    let (mut text, copy) = (parsed.formula.to_string(), tempfile::NamedTempFile::new()?);
    for (weights, variable) in
        parsed.weights.iter().flat_map(|own| (0..parsed.formula.variables()).map(move |v| (own, v)))
    {
        for (sign, weight) in ["", "-"].into_iter().zip(weights.of(variable)) {
            let float =
                |weight: &Rational| Some(weight.numer().to_f64()? / weight.denom().to_f64()?);
            writeln!(
                text,
                "c p weight {sign}{} {} 0",
                variable + 1,
                float(weight).context("a weight is no float")?
            )?;
        }
    }
    std::fs::write(&copy, text)?;
    let mut own = Command::new(process::sibling("mcfs")?);
    let mut runs = vec![Some(process::run(own.arg("count").arg(file).arg("--threads=1"), limit)?)];
    for peer in peers {
        // sharpSAT leaves a file in its working folder.
        let (folder, mut command) = (tempfile::tempdir()?, Command::new(peer));
        let run = || process::run(command.arg(copy.path()).current_dir(&folder), limit);
        runs.push((peer != UNWEIGHTED || !parsed.weighted).then(run).transpose()?);
    }
    let finished: Vec<_> =
        runs.iter().map(|run| Some((run.as_ref()?.seconds, log10(run.as_ref()?)?))).collect();
    let counts: Vec<f64> = finished.iter().flatten().map(|&(_, count)| count).collect();
    let agree =
        |pair: &[f64]| pair[0].total_cmp(&pair[1]).is_eq() || (pair[0] - pair[1]).abs() < 1e-8;
    ensure!(
        counts.windows(2).all(agree),
        "{}: the logarithms of the counts are {counts:?}",
        file.display()
    );
    Ok(finished.into_iter().map(|own| own.map(|(seconds, _)| seconds)).collect())
}

fn log10(run: &Run) -> Option<f64> {
    let mut lines = run.output.lines();
    if let Some(estimate) = lines.clone().find_map(|line| line.strip_prefix("c s log10-estimate "))
    {
        return estimate.parse().ok();
    }
    lines.find(|line| line.starts_with("# solutions"))?;
    let digits = lines.next()?.trim();
    Some(format!("0.{digits}").parse::<f64>().ok()?.log10() + digits.len() as f64)
}

/// Unseen instances: of the family that the model was trained on, and of another.
const SETS: [(&str, u32, u64); 4] =
    [("kcnf", 55, 20), ("kcnf", 65, 6), ("kcnf", 80, 1), ("colouring", 210, 30)];

fn learned_gains(is_quick: bool) -> Result<()> {
    let (domain, model) = (Domains::builtin().named("count")?, models::load("count")?);
    print_header(&["family", "vars", "instances", "default, mean s", "speed-up of the model"]);
    for (family, vars, count) in if is_quick { vec![("kcnf", 40, 1)] } else { SETS.to_vec() } {
        let pair = |seed| -> Result<(f64, f64)> {
            let formula = domain.generate(&GeneratorSpec::new(family).with("vars", vars), seed)?;
            let time = |policy: Policy| {
                let start = Instant::now();
                domain
                    .solve(&formula, None, &policy, &Resources::default())
                    .map(|_| start.elapsed().as_secs_f64())
            };
            Ok((time(Policy::plain())?, time(Policy::baseline().over(model.settings().clone()))?))
        };
        let pairs = (1..=count).map(pair).collect::<Result<Vec<_>>>()?;
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / count as f64;
        println!(
            "| {family} | {vars} | {count} | {mean:.3} | {} |",
            paired_ratio(&pairs).context("there are no instances")?
        );
    }
    Ok(())
}
