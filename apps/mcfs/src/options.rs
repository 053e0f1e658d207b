//! The options that several commands share.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use mcfs_core::GeneratorSpec;
use mcfs_core::input::duration;
use mcfs_eval::{AnyDomain, Policy, key_value, models};

use crate::console::Console;
use crate::device::Device;
use crate::input::Input;

const MOST_THREADS: i64 = 1024;

/// Who decides the top of the tree.
#[derive(clap::Args)]
pub struct Branching {
    /// Branch by a model: a file, a training's folder, or the name of a shipped one
    #[arg(long, value_name = "M")]
    pub model: Option<String>,

    /// Branch by a built-in policy: the subsolver's name, one of the domain's rules (RULE:KEY=VALUE gives it settings), uniform or search
    #[arg(long, value_name = "P", conflicts_with = "model")]
    pub policy: Option<String>,

    /// Hand over to the subsolver after N decisions, in place of a model's own cut-off
    #[arg(long, value_name = "N")]
    pub depth: Option<u32>,

    /// Let the model's last scores decide for N more levels, or `all`, in place of its own choice
    #[arg(long, value_name = "N", value_parser = levels, requires = "model")]
    pub reuse: Option<u32>,

    /// Where to evaluate the model: cpu, auto, or with the torch feature cuda or torch-cpu
    #[arg(long, value_enum, default_value_t, hide_possible_values = true, requires = "model")]
    pub device: Device,
}

/// Reads the value of `--reuse`.
pub fn levels(text: &str) -> Result<u32, &'static str> {
    if text == "all" {
        Ok(u32::MAX)
    } else {
        text.parse().or(Err("expected a number of levels, or `all`"))
    }
}

impl Branching {
    pub fn policy(&self, domain: &dyn AnyDomain) -> Result<Policy> {
        if self.is_absent() {
            return Ok(Policy::plain());
        }
        let Some(name) = &self.model else {
            let own = domain.policies().swap_remove(0);
            return Ok(Policy::built_in(domain, self.policy.as_ref().unwrap_or(&own), self.depth)?);
        };
        let model = models::load_for(domain, name)?;
        let policy = Policy::of_model(&model, self.depth).monitor(Arc::new(Console::new()));
        let policy = self.reuse.into_iter().fold(policy, Policy::reusing);
        Ok(policy.evaluated_by(self.device.evaluator(model)?))
    }

    /// Whether the user leaves all of it to the program.
    pub fn is_absent(&self) -> bool {
        self.model.is_none() && self.policy.is_none() && self.depth.is_none()
    }

    /// The files that no output may replace.
    pub fn inputs(&self, input: &Input) -> Vec<PathBuf> {
        let model = self.model.as_deref().and_then(models::file_of);
        model.into_iter().chain([input.file.clone()]).collect()
    }
}

/// What a search may use.
#[derive(clap::Args)]
pub struct Limits {
    /// How many threads search [default: all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,

    /// Give up after this long, reading included, as in 2.5, 90s or 10m; 0 is no limit
    #[arg(short, long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = duration)]
    pub timeout: Option<Duration>,
}

impl Limits {
    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        self.threads.map_or_else(cores, usize::from)
    }
}

/// The domain that the first model among `names` was trained for.
pub fn domain_of_models<'a>(names: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut models = names.into_iter().filter_map(|name| models::load(name).ok());
    models.next().map(|model| model.domain().to_owned())
}

/// The options that every family takes.
#[derive(clap::Args)]
pub struct Generated {
    /// The size of an instance [default: the family's own]
    #[arg(long, value_name = "N")]
    vars: Option<u32>,

    /// The seed of the first instance; each further one takes the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,

    /// Any other option of the family
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value)]
    set: Vec<(String, toml::Value)>,
}

impl Generated {
    pub fn spec(&self, family: &str) -> GeneratorSpec {
        let mut spec = GeneratorSpec::new(family);
        spec.options.extend(self.set.iter().cloned());
        spec.options.extend(self.vars.map(|vars| ("vars".to_owned(), vars.into())));
        spec
    }

    /// The seed and the name of instance `index`.
    pub fn instance(&self, family: &str, index: u32) -> (u64, String) {
        let seed = self.seed.wrapping_add(index.into());
        let size = self
            .spec(family)
            .options
            .get("vars")
            .map_or_else(String::new, |vars| format!("-{vars}"));
        (seed, format!("{family}{size}-{seed}"))
    }
}
