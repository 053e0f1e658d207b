//! Knuth samples against full-tree evaluation: the tree that a search finds, by its time.
//!
//! The two searches differ in one part alone, and have no network. The tree that each has found is then built,
//! which counts towards its time. Sizes are geometric means over the instances.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use mcfs_core::{GeneratorSpec, Limit, Recipe};
use mcfs_eval::{Plot, Policy, key_value};

use crate::sets::Sets;
use crate::{Common, print_header};

/// Smaller trees are cheap to build whole, so they are passed over.
const LEAST_NODES: f64 = 10_000.0;
const MOST_DRAWS: u64 = 1000;

/// The part of a search that takes Knuth samples.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    /// The paper's: PUCT at the root steps into one child, or into all
    Step,
    /// The default recipe's: each state's candidates are probed, or solved
    Rollout,
}

#[derive(clap::Args)]
pub struct Options {
    /// The part of the search that takes the samples
    #[arg(long, value_enum, default_value_t = Part::Step)]
    part: Part,
    /// The family of the instances
    #[arg(long, default_value = "sgen")]
    family: String,
    /// Their size, unless the family has none
    #[arg(long, default_value_t = 49)]
    vars: u32,
    /// A further option of the family, such as colours=3
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How many instances there are
    #[arg(long, default_value_t = 6)]
    count: usize,
    /// The decisions that the search makes on each path
    #[arg(long, default_value_t = 5)]
    depth: u32,
    /// Simulations are doubled until a search takes this many seconds an instance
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
    let mut spec = if options.family == "satfc" {
        let sized = spec.with("min_nodes", 10_000).with("max_nodes", 30_000);
        sized.with("domains", fcc("domains.csv")?).with("interference", fcc("interferences.csv")?)
    } else {
        spec.with("vars", options.vars)
    };
    for text in &options.set {
        let (key, value) = key_value(text)?;
        spec = spec.with(&key, value);
    }
    let mut instances = Vec::new();
    for seed in 1..=MOST_DRAWS {
        let instance = domain.generate(&spec, seed)?;
        let nodes = domain.measure(&instance, &Policy::baseline(), 0, &limit)?.cost;
        if nodes >= LEAST_NODES {
            instances.push((instance, nodes));
        }
        if instances.len() == count {
            break;
        }
    }
    ensure!(instances.len() == count, "too few trees have {LEAST_NODES} nodes: raise --vars");
    let nodes: f64 = instances.iter().map(|(_, nodes)| nodes).sum();
    println!("Look-ahead's trees have {:.0} nodes on average.\n", nodes / count as f64);
    let title = format!("{}, depth {}", options.family, options.depth);
    let mut plot =
        Plot::new(&title, "seconds of search an instance", "tree found / look-ahead's").log_x();
    print_header(&["search", "simulations", "seconds an instance", "tree found / look-ahead's"]);
    let mut curves = Vec::new();
    for (name, is_sampled) in [("Knuth samples", true), ("full trees", false)] {
        let mut points: Vec<(f64, f64)> = Vec::new();
        let mut simulations = 1;
        // One simulation has nothing to choose from.
        while points.len() < 2 || points.last().is_some_and(|&(seconds, _)| seconds < most_seconds)
        {
            let recipe = recipe(options, is_sampled, simulations)?;
            let (start, mut log_ratios) = (Instant::now(), 0.0);
            for (seed, (instance, nodes)) in (0..).zip(&instances) {
                let episode = domain.play(instance, &recipe, None, seed, &limit)?;
                let found = episode.tree_cost.context("the search committed to no tree")?;
                log_ratios += (found / nodes).ln();
            }
            let seconds = start.elapsed().as_secs_f64() / count as f64;
            let ratio = (log_ratios / count as f64).exp();
            println!("| {name} | {simulations} | {seconds:.3} | {ratio:.3} |");
            points.push((seconds, ratio));
            simulations *= 2;
        }
        plot = plot.line(name, points.clone());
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

fn recipe(options: &Options, is_sampled: bool, simulations: u64) -> Result<Recipe> {
    let depth = options.depth;
    let parts = match options.part {
        Part::Step => {
            let step = if is_sampled { "knuth" } else { "full" };
            format!(
                "tree.type = 'puct'
                 step = {{ type = '{step}', depth = {depth} }}
                 rollout.type = 'exact'
                 [search]
                 follow = 'root'
                 shortlist = 0
                 hint_prior = false"
            )
        }
        Part::Rollout => {
            let rollout = if is_sampled {
                "type = 'probe', width = 4, exact_below = 0.0"
            } else {
                "type = 'exact'"
            };
            format!(
                "tree = {{ type = 'gumbel', candidates = {simulations} }}
                 step = {{ type = 'full', horizon = 1, depth = {depth} }}
                 rollout = {{ {rollout} }}
                 [search]
                 follow = 'all'"
            )
        }
    };
    let search = format!("simulations = {simulations}\ncommit = 'search'\nvalue_samples = 0");
    Ok(format!("{parts}\n{search}").parse()?)
}
