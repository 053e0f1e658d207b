//! Knuth samples against full-tree evaluation: the tree that a search finds, by its time.
//!
//! Both run the paper's PUCT at the root from a uniform prior, with exact subsolver calls below the depth bound,
//! and differ in the step policy alone. The tree that each has found is then built.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};

use mcfs_core::{GeneratorSpec, Limit, Recipe};
use mcfs_eval::{Plot, Policy};

use crate::sets::Sets;
use crate::{Common, print_header};

#[derive(clap::Args)]
pub struct Options {
    /// The family of the instances
    #[arg(long, default_value = "sgen")]
    family: String,
    /// Their size, unless the family has none
    #[arg(long, default_value_t = 49)]
    vars: u32,
    /// How many there are
    #[arg(long, default_value_t = 6)]
    count: u64,
    /// The decisions that the search makes on each path
    #[arg(long, default_value_t = 5)]
    depth: u32,
    /// Simulations are multiplied by four until a search takes this many seconds an instance
    #[arg(long, default_value_t = 2.0)]
    seconds: f64,
    /// Where the plot goes
    #[arg(long, default_value = "target/knuth.svg")]
    out: PathBuf,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    let (count, most_seconds) =
        if common.quick { (2, 0.05) } else { (options.count, options.seconds) };
    let (domain, limit) = (crate::unsat()?, Limit::default());
    let fcc = |name: &str| {
        let file = sets
            .public(format!("fcc-2013/{name}"))
            .context("satfc needs --data, with the FCC's files")?;
        anyhow::Ok(file.display().to_string())
    };
    let spec = GeneratorSpec::new(&options.family);
    let spec = if options.family == "satfc" {
        let sized = spec.with("min_nodes", 3000).with("max_nodes", 10_000);
        sized.with("domains", fcc("domains.csv")?).with("interference", fcc("interferences.csv")?)
    } else {
        spec.with("vars", options.vars)
    };
    let instances = crate::generated(&*domain, &spec, count)?;
    let mut baseline = 0.0;
    for (_, instance) in &instances {
        baseline += domain.measure(instance, &Policy::baseline(), 0, &limit)?.cost;
    }
    println!("Look-ahead's trees have {:.0} nodes on average.\n", baseline / count as f64);
    let title = format!("{}, depth {}", options.family, options.depth);
    let mut plot =
        Plot::new(&title, "seconds of search an instance", "tree found / look-ahead's").log_x();
    print_header(&[
        "step policy",
        "simulations",
        "seconds an instance",
        "tree found / look-ahead's",
    ]);
    let mut curves = Vec::new();
    for step in ["knuth", "full"] {
        let mut points: Vec<(f64, f64)> = Vec::new();
        let mut simulations = 1;
        while points.last().is_none_or(|&(seconds, _)| seconds < most_seconds) {
            let recipe = recipe(step, options.depth, simulations)?;
            let (start, mut cost) = (Instant::now(), 0.0);
            for (seed, (_, instance)) in (0..).zip(&instances) {
                let episode = domain.play(instance, &recipe, None, seed, &limit)?;
                cost += episode.tree_cost.context("the search committed to no tree")?;
            }
            let (seconds, ratio) = (start.elapsed().as_secs_f64() / count as f64, cost / baseline);
            println!("| {step} | {simulations} | {seconds:.3} | {ratio:.3} |");
            points.push((seconds, ratio));
            simulations *= 4;
        }
        plot = plot.line(step, points.clone());
        curves.push(points);
    }
    // The smallest tree that both have reached.
    let least =
        |curve: &Vec<(f64, f64)>| curve.iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
    let size = curves.iter().map(least).fold(0.0, f64::max);
    let [knuth, full] = [0, 1].map(|index| time_to_reach(&curves[index], size));
    println!(
        "\nA tree of {size:.3} takes Knuth samples {knuth:.3} s and full trees {full:.3} s: {:.1} times as long.",
        full / knuth
    );
    mcfs_core::write_atomically(&options.out, plot.level(1.0).svg().as_bytes())
        .with_context(|| options.out.display().to_string())
}

/// Between two points, the tree is taken to shrink evenly with the logarithm of the time.
fn time_to_reach(curve: &[(f64, f64)], size: f64) -> f64 {
    let first = curve.iter().position(|point| point.1 <= size).unwrap_or_default();
    let (to, from) = (curve[first], curve[first.saturating_sub(1)]);
    if first == 0 { to.0 } else { from.0 * (to.0 / from.0).powf((from.1 - size) / (from.1 - to.1)) }
}

fn recipe(step: &str, depth: u32, simulations: u64) -> Result<Recipe> {
    let text = format!(
        "tree.type = 'puct'
         step = {{ type = '{step}', depth = {depth} }}
         rollout.type = 'exact'
         [search]
         simulations = {simulations}
         follow = 'root'
         shortlist = 0
         commit = 'search'
         hint_prior = false
         value_samples = 0"
    );
    Ok(text.parse()?)
}
