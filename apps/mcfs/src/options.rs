//! The options that several commands share.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clap::builder::RangedI64ValueParser;
use mcfs_core::GeneratorSpec;
use mcfs_eval::{Policy, Task, models};

use crate::console::Console;
use crate::device::Device;
use crate::input::Input;

/// Longer times, in seconds, are cut to this, which a clock can still add.
pub const FOR_EVER: f64 = 1e9;
const MOST_THREADS: i64 = 1024;

/// Who decides the top of the tree.
#[derive(clap::Args)]
pub struct Branching {
    /// Branch by a model: a file, a training's folder, or the name of a shipped one
    #[arg(long, value_name = "M")]
    pub model: Option<String>,

    /// Branch by a built-in policy: the subsolver's name, one of the domain's rules, uniform or search
    #[arg(long, value_name = "P", conflicts_with = "model")]
    pub policy: Option<String>,

    /// Hand over to the subsolver after N decisions, in place of a model's own cut-off
    #[arg(long, value_name = "N")]
    pub depth: Option<u32>,

    /// Where to evaluate the model: cpu, auto, or with the torch feature cuda or torch-cpu
    #[arg(long, value_enum, default_value_t, hide_possible_values = true, requires = "model")]
    pub device: Device,
}

impl Branching {
    pub fn policy(&self, task: &dyn Task) -> Result<Policy> {
        let Some(name) = &self.model else {
            let own = task.policies().swap_remove(0);
            return Ok(Policy::built_in(task, self.policy.as_ref().unwrap_or(&own), self.depth)?);
        };
        let model = models::load_for(task, name)?;
        let policy = Policy::of_model(&model, self.depth).monitor(Arc::new(Console::new()));
        Ok(policy.evaluated_by(self.device.evaluator(model)?))
    }

    /// Whether the user leaves all of it to the program.
    pub fn is_absent(&self) -> bool {
        self.model.is_none() && self.policy.is_none() && self.depth.is_none()
    }

    /// These options, for another process in another folder.
    pub fn arguments(&self) -> Vec<OsString> {
        let anywhere = |name: &String| match models::file_of(name).map(std::fs::canonicalize) {
            Some(Ok(path)) if path.is_file() => path.into(),
            _ => name.into(),
        };
        let options = [
            ("--model", self.model.as_ref().map(anywhere)),
            ("--policy", self.policy.as_ref().map(Into::into)),
            ("--depth", self.depth.map(|depth| depth.to_string().into())),
        ];
        options
            .into_iter()
            .filter_map(|(name, value)| Some([name.into(), value?]))
            .flatten()
            .collect()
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
    #[arg(value_parser = threads())]
    pub threads: Option<u16>,

    /// Give up after this long, reading included; 0 is no limit
    #[arg(short, long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    pub timeout: Option<Duration>,
}

impl Limits {
    pub fn threads(&self) -> usize {
        threads_or_cores(self.threads)
    }
}

/// Parses a number of threads.
pub fn threads() -> RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=MOST_THREADS)
}

pub fn threads_or_cores(threads: Option<u16>) -> usize {
    threads
        .map_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get), usize::from)
}

/// Parses a time limit, where 0 is none.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(0.0) => Ok(Duration::from_secs_f64(FOR_EVER)),
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(FOR_EVER))),
        _ => Err("expected a number of seconds, or 0 for no limit"),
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
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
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

/// A value is what TOML makes of it, or else a string.
pub fn setting(text: &str) -> Result<(String, toml::Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.parse().unwrap_or_else(|_| value.into())))
}
