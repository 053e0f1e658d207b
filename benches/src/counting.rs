//! The model counter: its times on files with known counts, and what the shipped model saves.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use mcfs_cnf::{Formula, dimacs};
use mcfs_core::{GeneratorSpec, Limit};
use mcfs_count::{Count, Counter};
use mcfs_eval::{Domains, Policy, paired_ratio};

use crate::{Common, print_header};

/// The baseline comes first, and the shipped model last.
const POLICIES: [&str; 4] = ["centrality", "decomposition", "occurrences", "count"];

pub fn run(common: &Common) -> Result<()> {
    known_counts(common)?;
    println!();
    learned_gains(if common.quick { 1 } else { 60 })
}

fn known_counts(common: &Common) -> Result<()> {
    let folder = common.data.join("counting");
    let path = folder.join("counts.tsv");
    let table = std::fs::read_to_string(&path).with_context(|| path.display().to_string())?;
    let time_limit = Duration::from_millis(if common.quick { 100 } else { 60_000 });
    print_header(&["file", "seconds"]);
    for (name, expected) in table.lines().filter_map(|line| line.split_once('\t')) {
        let start = Instant::now();
        let formula = dimacs::read(&folder.join(name))?.formula;
        let limit = Limit::default().with_deadline(start + time_limit);
        let Some(count) = Counter::new().limit(limit).count(&formula, None)?.count else {
            println!("| {name} | at the limit |");
            continue;
        };
        ensure!(count.to_string() == expected, "{name}: counted {count}, not {expected}");
        println!("| {name} | {:.3} |", start.elapsed().as_secs_f64());
    }
    Ok(())
}

fn learned_gains(instances: u64) -> Result<()> {
    let task = Domains::builtin().named("count")?;
    let generate = |seed| -> Result<Formula> {
        let text = task.text(&GeneratorSpec::new("colouring"), seed)?;
        Ok(dimacs::parse(text.as_bytes(), "colouring")?.formula)
    };
    let formulas = (1..=instances).map(generate).collect::<Result<Vec<_>>>()?;
    print_header(&["cache", "policy", "mean nodes", "fewer nodes [95%]", "mean s"]);
    for (cache, bytes) in [("off", 0), ("on", Counter::DEFAULT_CACHE_BYTES)] {
        let mut baseline = None;
        for name in POLICIES {
            let policy = Policy::named(&*task, name, None)?;
            let start = Instant::now();
            let nodes = tree_sizes(&formulas, &policy, bytes)?;
            let seconds = start.elapsed().as_secs_f64() / instances as f64;
            let mean = nodes.iter().sum::<f64>() / instances as f64;
            let baseline = baseline.get_or_insert_with(|| nodes.clone());
            let pairs: Vec<_> = baseline.iter().copied().zip(nodes).collect();
            let ratio = paired_ratio(&pairs).context("there are no instances")?;
            println!("| {cache} | {name} | {mean:.0} | {ratio} | {seconds:.3} |");
        }
    }
    Ok(())
}

fn tree_sizes(formulas: &[Formula], policy: &Policy, cache_bytes: usize) -> Result<Vec<f64>> {
    let brancher = policy.brancher(&Count::default())?;
    let counter = Counter::new().brancher(&*brancher).cache_bytes(cache_bytes);
    formulas.iter().map(|formula| Ok(counter.count(formula, None)?.nodes as f64)).collect()
}
