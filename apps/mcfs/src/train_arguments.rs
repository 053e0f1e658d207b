//! The command line of `mcfs train`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};
use mcfs_learn::{Override, Time};

use crate::device::Device;
use crate::subsolver::SubsolverOptions;

const EXAMPLE: &str = "Example:\n  mcfs train instances/ --out runs/mine --time 20m";

/// Learn a branching policy, and leave the best model at DIR/model.safetensors
#[derive(Parser)]
#[command(name = "mcfs train", version, after_help = EXAMPLE)]
pub struct Arguments {
    /// Instance files, or folders of them [default: generated instances]
    #[arg(value_name = "INPUT", conflicts_with_all = ["generate", "vars"])]
    pub inputs: Vec<PathBuf>,
    /// The run folder
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// The domain [default: the generator's, or else the first]
    #[arg(long, value_name = "D")]
    domain: Option<String>,
    /// A TOML file of settings, which the other options override
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Change one setting of the config; an empty value removes the key
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<Override>,
    /// The time of the whole run, such as 90s or 2h [default: 10m, unless rounds.count is set]
    #[arg(long, value_parser = |text: &str| Time::try_from(text.to_owned()))]
    time: Option<Time>,
    /// How to get the network's samples: mcfs, imitation or policy-gradient [default: mcfs]
    #[arg(long, value_name = "L")]
    learner: Option<String>,
    /// The seed of everything random [default: 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Train on this family of generated instances [default: the domain's first]
    #[arg(long, value_name = "FAMILY")]
    generate: Option<String>,
    /// The size of the generated instances
    #[arg(long, value_name = "N")]
    vars: Option<u32>,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    /// Start from this model, a path or a shipped model's name
    #[arg(long, value_name = "MODEL")]
    pub init: Option<String>,
    /// Where to fit
    #[arg(long, default_value = "auto")]
    pub device: Device,
    /// Where to play [default: local, or slurm to resume a run that used it]
    #[arg(long)]
    pub executor: Option<Executor>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Go on with the run in DIR, or start it if there is none
    #[arg(long)]
    pub resume: bool,
    /// Overwrite the run in DIR
    #[arg(long, conflicts_with = "resume")]
    pub force: bool,
}

/// Where the work runs.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Executor {
    /// On this machine's cores
    Local,
    /// As Slurm job arrays, over a shared file system
    Slurm,
}

impl Arguments {
    /// What these options and the domain's `own` change in the config.
    pub fn overrides(&self, own: toml::Table) -> Vec<Override> {
        fn set(key: &str, value: Option<impl Into<toml::Value>>) -> Option<Override> {
            value.map(|value| Override::new(key, value))
        }
        let named = [
            set("domain", self.domain.as_deref()),
            set("seed", self.seed),
            set("learner.type", self.learner.as_deref()),
            set("rounds.time", self.time.map(String::from)),
            set("generator.family", self.generate.as_deref()),
            set("generator.vars", self.vars),
        ];
        let subsolver = self
            .subsolver
            .table()
            .into_iter()
            .chain(own)
            .map(|(key, value)| Override::new(&format!("subsolver.{key}"), value));
        named.into_iter().flatten().chain(subsolver).chain(self.set.iter().cloned()).collect()
    }
}
