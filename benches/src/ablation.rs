//! Trains with each part of the method on and off, for the same time, and compares the models on
//! unseen instances.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use mcfs_core::GeneratorSpec;
use mcfs_eval::{Contest, Policy};

use crate::{Common, print_header, process};

const DEPTH: u32 = 11;

/// The paper's recipe, at a size that fits the time.
const PAPER: &[&str] = &[
    "search.simulations=256",
    "search.memory_mb=256",
    "step.depth=6",
    "network.width=16",
    "network.layers=3",
    "fit.batch_size=8",
    "fit.learning_rate=0.003",
    "rounds.replay_megabytes=1000",
];

/// A name, a config, and the settings that differ from it. The DAG, the shared prior and the gate
/// act only in a search that looks more than one decision ahead, as the paper's does.
const VARIANTS: [(&str, &str, &[&str]); 10] = [
    ("default", "default", &[]),
    ("default, PUCT for Gumbel", "default", &["tree={type='puct'}"]),
    ("default, sequential halving", "default", &["tree.halving=true", "search.simulations=48"]),
    ("default, no Q head", "default", &["fit.q_weight=0"]),
    ("default, regression loss", "default", &["fit.policy_loss=regression"]),
    ("paper", "paper", &[]),
    ("paper, Gumbel for PUCT", "paper", &["tree={type='gumbel',halving=true}"]),
    ("paper, no DAG", "paper", &["search.transpositions=false"]),
    ("paper, no shared prior", "paper", &["search.shared_prior=false"]),
    ("paper, no value gate", "paper", &["rollout.gate=false"]),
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
    let task = crate::unsat(None)?;
    let instances =
        crate::generated(&*task, &GeneratorSpec::new("sgen").with("vars", variables), count)?;
    print_header(&["recipe", &format!("fewer nodes at depth {DEPTH} [95%]")]);
    for (name, config, changes) in VARIANTS {
        let folder = tempfile::tempdir()?;
        let mut train = Command::new(process::sibling("mcfs-train")?);
        train.args(["--config", &format!("configs/{config}.toml"), "--time", time]);
        train.args(["--vars", &variables.to_string(), "--seed", &options.seed.to_string()]);
        let depth = format!("validation.depth={DEPTH}");
        let shared = ["rounds.count=2", "validation.instances=8", &depth];
        let scaled = if config == "paper" { PAPER } else { &[] };
        for setting in [&shared, scaled, changes].concat() {
            train.args(["--set", setting]);
        }
        let output = train.arg("--out").arg(folder.path().join("run")).output()?;
        ensure!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));

        let model = folder.path().join("run/model.safetensors");
        let policy = Policy::named(&*task, &model.to_string_lossy(), Some(DEPTH))?;
        let result = Contest::new(&*task).policy(name, policy).run(&instances)?;
        println!(
            "| {name} | {} |",
            result.summaries[1].fewer_nodes.context("no instance finished")?
        );
    }
    Ok(())
}
