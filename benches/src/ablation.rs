//! Trains with each part of the method on and off, for the same time, and compares the models on
//! unseen instances.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use mcfs_core::GeneratorSpec;
use mcfs_eval::{Contest, Policy};

use crate::{Common, print_header, process};

const DEPTH: u32 = 11;

/// The paper's search and network, at a size that fits the time.
const PAPER: &[&str] = &[
    "search.simulations=256",
    "search.memory_mb=256",
    "network.width=16",
    "network.layers=3",
    "rounds.replay_megabytes=1000",
];

// Without these, the paper's recipe learns too little in the time to show what its parts do.
const SHALLOW: &str = "step.depth=6";
const BATCH: &str = "fit.batch_size=8";
const RATE: &str = "fit.learning_rate=0.003";

/// A name, a config, and the settings that differ from it. The DAG, the shared prior and the gate
/// act only in a search that looks more than one decision ahead, as the paper's does.
const VARIANTS: [(&str, &str, &[&str]); 12] = [
    ("default", "default", &[]),
    ("default, PUCT for Gumbel", "default", &["tree={type='puct'}"]),
    // Halving needs more simulations than candidates, so it is measured against the row before it.
    ("default, 48 simulations", "default", &["search.simulations=48"]),
    (
        "default, 48 simulations, halving",
        "default",
        &["search.simulations=48", "tree.halving=true"],
    ),
    ("default, no Q head", "default", &["fit.q_weight=0"]),
    ("default, regression loss", "default", &["fit.policy_loss=regression"]),
    ("paper", "paper", &[]),
    ("tuned paper (depth 6, batch 8, learning rate 0.003)", "paper", &[SHALLOW, BATCH, RATE]),
    ("tuned paper, Gumbel for PUCT", "paper", &[SHALLOW, BATCH, RATE, "tree={type='gumbel'}"]),
    ("tuned paper, no DAG", "paper", &[SHALLOW, BATCH, RATE, "search.transpositions=false"]),
    ("tuned paper, no shared prior", "paper", &[SHALLOW, BATCH, RATE, "search.shared_prior=false"]),
    ("tuned paper, no value gate", "paper", &[SHALLOW, BATCH, RATE, "rollout.gate=false"]),
];

#[derive(clap::Args)]
pub struct Options {
    /// The time of each training
    #[arg(long, default_value = "40s")]
    time: String,
    /// The seed of each training
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub fn run(options: &Options, common: &Common) -> Result<()> {
    let (time, variables, count) =
        if common.quick { ("2s", 29, 2) } else { (&*options.time, 53, 20) };
    let domain = crate::unsat(None)?;
    let instances =
        crate::generated(&*domain, &GeneratorSpec::new("sgen").with("vars", variables), count)?;
    print_header(&["recipe", &format!("fewer nodes at depth {DEPTH} [95%]")]);
    for (name, config, changes) in VARIANTS {
        let folder = tempfile::tempdir()?;
        let mut train = Command::new(process::sibling("mcfs-train")?);
        train.args(["--config", &format!("configs/{config}.toml"), "--time", time]);
        train.args(["--vars", &variables.to_string(), "--seed", &options.seed.to_string()]);
        let depth = format!("validation.depth={DEPTH}");
        let shared = ["tuning.enabled=false", "rounds.count=2", "validation.instances=8", &depth];
        let scaled = if config == "paper" { PAPER } else { &[] };
        for setting in [&shared, scaled, changes].concat() {
            train.args(["--set", setting]);
        }
        let output = train.arg("--out").arg(folder.path().join("run")).output()?;
        ensure!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));

        let model = folder.path().join("run/model.safetensors");
        let policy = Policy::named(&*domain, &model.to_string_lossy(), Some(DEPTH))?;
        let result = Contest::new(&*domain).policy(name, policy).run(&instances)?;
        println!(
            "| {name} | {} |",
            result.summaries[1].fewer_nodes.context("no instance finished")?
        );
    }
    Ok(())
}
