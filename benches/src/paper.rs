//! Table 1 of the paper, for our solver, beside the paper's own ratios.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use mcfs_eval::{Comparison, Contest, Plot, Policy, Ratio, Summary};

use crate::sets::Sets;
use crate::{Common, print_header};

/// A family of the paper's table, which is also the name of its shipped model.
struct Family {
    name: &'static str,
    /// How many levels uniform branching decides.
    depth: u32,
    /// The quick mode runs one file of this set, in place of the first row.
    quick: &'static str,
    /// The first is of the size that the paper trained on, and the others are out of its distribution.
    rows: &'static [Row],
}

struct Row {
    set: &'static str,
    variables: u32,
    /// How many files are run by default. With none, the row needs `--largest`.
    files: usize,
    /// The paper's thousands of nodes and its seconds: for uniform above kcnfs, kcnfs, and its learned policy.
    nodes: [f64; 3],
    seconds: [f64; 3],
}

const fn row(
    set: &'static str,
    variables: u32,
    files: usize,
    nodes: [f64; 3],
    seconds: [f64; 3],
) -> Row {
    Row { set, variables, files, nodes, seconds }
}

/// From Cameron et al., "UNSAT Solver Synthesis via Monte Carlo Forest Search". An sgen formula has one more than
/// a multiple of four variables, so the paper's 75 and 95 are 77 and 97.
const FAMILIES: [Family; 3] = [
    Family {
        name: "r3sat",
        depth: 6,
        quick: "r3sat-150",
        rows: &[
            row("r3sat-300", 300, 8, [44.3, 8.9, 8.6], [15.7, 1.1, 10.8]),
            row("r3sat-350", 350, 3, [215.7, 43.3, 42.7], [59.5, 6.1, 15.8]),
            row("r3sat-400", 400, 1, [1103.5, 226.9, 223.5], [289.1, 30.8, 36.5]),
            row("r3sat-450", 450, 0, [5207.9, 989.7, 994.9], [1591.1, 168.9, 173.4]),
        ],
    },
    Family {
        name: "sgen",
        depth: 8,
        quick: "sgen-65",
        rows: &[
            row("sgen-65", 65, 8, [158.2, 162.3, 132.2], [8.5, 2.1, 8.0]),
            row("sgen-77", 77, 2, [1799.3, 1792.3, 1594.0], [26.6, 23.1, 26.1]),
            row("sgen-85", 85, 1, [8932.9, 8874.8, 8156.2], [115.0, 114.4, 105.6]),
            row("sgen-97", 97, 0, [98534.0, 97979.7, 92407.9], [1214.7, 1272.2, 1178.7]),
        ],
    },
    Family {
        name: "satfc",
        depth: 5,
        quick: "satfc",
        rows: &[row("satfc", 0, usize::MAX, [631.3, 250.1, 67.1], [24.8, 8.3, 6.5])],
    },
];

#[derive(clap::Args)]
pub struct Options {
    /// Add the largest size of each family, which takes about an hour
    #[arg(long)]
    largest: bool,
    /// The folder for the plots
    #[arg(long, default_value = "target/paper")]
    out: PathBuf,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    std::fs::create_dir_all(&options.out).with_context(|| options.out.display().to_string())?;
    println!(
        "Each ratio is the subsolver's mean over the policy's, with the paper's in brackets.\n"
    );
    print_header(&[
        "set",
        "files",
        "distribution",
        "nodes: uniform",
        "subsolver",
        "learned",
        "seconds: uniform",
        "subsolver",
        "learned",
        "uniform: fewer nodes",
        "speed-up",
        "learned: fewer nodes",
        "speed-up",
    ]);
    for family in &FAMILIES {
        if family.name == "satfc" && sets.public(family.name).is_none() {
            println!("\nsatfc is left out: it is made from the FCC's data, and needs --data.");
            continue;
        }
        let mut gains = Vec::new();
        for (index, row) in family.rows.iter().enumerate() {
            let (set, files) = match (common.quick, row.files) {
                (true, _) if index == 0 => (family.quick, 1),
                (false, 0) if options.largest => (row.set, 1),
                (true, _) | (false, 0) => continue,
                (false, files) => (row.set, files),
            };
            let comparison = compare(family, &sets.files(set.as_ref(), files)?)?;
            let [subsolver, uniform, learned] = [0, 1, 2].map(|place| &comparison.summaries[place]);
            let distribution = if index == 0 { "in" } else { "out" };
            println!(
                "| {set} | {} | {distribution} | {} |",
                subsolver.pairs,
                cells(row, [uniform, subsolver, learned])
            );
            write(&options.out.join(format!("{set}.html")), &comparison.page().html())?;
            gains.push((row, learned.clone()));
        }
        if family.rows.len() > 1 {
            write(
                &options.out.join(format!("{}.svg", family.name)),
                &plot(family.name, &gains).svg(),
            )?;
        }
    }
    println!("\nThe plots are in {}.", options.out.display());
    Ok(())
}

/// The subsolver, uniform branching above it, and the shipped model.
fn compare(family: &Family, files: &[PathBuf]) -> Result<Comparison> {
    let domain = crate::unsat(None)?;
    let read = |file: &PathBuf| Ok((file.display().to_string(), domain.read(file)?.0));
    let instances = files.iter().map(read).collect::<Result<Vec<_>>>()?;
    Ok(Contest::new(&*domain)
        .policy("uniform", Policy::named(&*domain, "uniform", Some(family.depth))?)
        .policy("learned", Policy::named(&*domain, family.name, None)?)
        .run(&instances)?)
}

/// For the three policies in the paper's order.
fn cells(row: &Row, summaries: [&Summary; 3]) -> String {
    let nodes = summaries.map(|own| format!("{:.0}", own.mean_nodes.unwrap_or(f64::NAN)));
    let seconds = summaries.map(|own| format!("{:.3}", own.mean_seconds.unwrap_or(f64::NAN)));
    let beside = |ours, paper: [f64; 3], index: usize| {
        format!("{:.2} ({:.2})", of_means(ours), paper[1] / paper[index])
    };
    let ratios = [0, 2].map(|index| {
        [
            beside(summaries[index].fewer_nodes, row.nodes, index),
            beside(summaries[index].speed_up, row.seconds, index),
        ]
    });
    [&nodes[..], &seconds, ratios.as_flattened()].concat().join(" | ")
}

fn of_means(ratio: Option<Ratio>) -> f64 {
    ratio.map_or(f64::NAN, |ratio| ratio.of_means)
}

/// What the learned policy gains, by the size of the formulas.
fn plot(family: &str, rows: &[(&Row, Summary)]) -> Plot {
    let line = |gain: &dyn Fn(&Row, &Summary) -> f64| -> Vec<_> {
        rows.iter().map(|(row, learned)| (f64::from(row.variables), gain(row, learned))).collect()
    };
    Plot::new(family, "variables", "subsolver / learned policy")
        .line("fewer nodes", line(&|_, learned| of_means(learned.fewer_nodes)))
        .line("speed-up", line(&|_, learned| of_means(learned.speed_up)))
        .line("fewer nodes in the paper", line(&|row, _| row.nodes[1] / row.nodes[2]))
        .line("speed-up in the paper", line(&|row, _| row.seconds[1] / row.seconds[2]))
        .level(1.0)
}

fn write(path: &Path, text: &str) -> Result<()> {
    mcfs_core::write_atomically(path, text.as_bytes()).with_context(|| path.display().to_string())
}
