//! What a training config holds. `configs/default.toml` lists every key.

use std::collections::BTreeSet;
use std::time::Duration;

use mcfs_core::{GeneratorSpec, Learner, Recipe};
use mcfs_net::{Architecture, FitSettings};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{Error, Result, require};

/// The budget of a config that gives none.
const DEFAULT_TIME: Duration = Duration::from_mins(10);
/// A budget in time that gives no count has as many rounds as the learner likes, if each can have this long.
const SHORTEST_ROUND: Duration = Duration::from_secs(6);
const LONGEST_TIME: Duration = Duration::from_hours(24 * 365);

/// Every setting of a training run, as `configs/default.toml` lists them.
///
/// ```
/// let config: mcfs_learn::Config = "[rounds]\ntime = '90s'".parse()?;
/// let config = config.with(&[mcfs_learn::Override::new("network.width", 32)])?;
/// assert!(config.to_toml()?.contains("width = 32"));
/// # Ok::<(), mcfs_learn::Error>(())
/// ```
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    version: Version,
    pub(crate) domain: Option<String>,
    pub(crate) seed: u64,
    pub(crate) generator: toml::Table,
    pub(crate) subsolver: toml::Table,
    pub(crate) learner: Box<dyn Learner>,
    /// Its tables stand beside the others. They are read apart, so that errors keep their lines.
    #[serde(flatten, skip_deserializing)]
    pub(crate) recipe: Recipe,
    pub(crate) tuning: TuningSettings,
    pub(crate) network: Architecture,
    pub(crate) fit: FitSettings,
    pub(crate) rounds: Rounds,
    pub(crate) validation: Validation,
    #[serde(skip_serializing_if = "Slurm::is_default")]
    pub(crate) slurm: Slurm,
    /// The dotted keys that the user set, and the tables whose `type` they named. No measurement changes those.
    #[serde(skip)]
    pub(crate) pinned: BTreeSet<String>,
    /// The keys of earlier versions that it was given.
    #[serde(skip)]
    pub(crate) retired: Vec<&'static str>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Version(pub i64);

impl Default for Version {
    fn default() -> Self {
        Self(3)
    }
}

/// The `[tuning]` table.
#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TuningSettings {
    pub enabled: bool,
    pub method: Option<String>,
    pub network: bool,
    pub share: f64,
    pub seconds: Option<f64>,
}

impl Default for TuningSettings {
    fn default() -> Self {
        Self { enabled: true, method: None, network: true, share: 0.4, seconds: None }
    }
}

/// The `[rounds]` table.
#[derive(Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rounds {
    pub count: Option<u32>,
    pub time: Option<Time>,
    pub shards: u32,
    pub episodes: u32,
    pub instances: Option<u32>,
    pub replay_megabytes: f64,
    pub self_play_share: f64,
}

impl Default for Rounds {
    fn default() -> Self {
        Self {
            count: None,
            time: None,
            shards: 32,
            episodes: 4,
            instances: None,
            replay_megabytes: 1000.0,
            self_play_share: 0.5,
        }
    }
}

impl Rounds {
    /// The run's time, or `None` if its budget is in work.
    pub fn time_budget(&self) -> Option<Duration> {
        self.time.map(|time| time.0).or(self.count.is_none().then_some(DEFAULT_TIME))
    }

    /// The most bytes of shards that one fit reads.
    pub fn replay_bytes(&self) -> u64 {
        (self.replay_megabytes * 1e6) as u64
    }
}

/// A duration, written as `90s` or `1h 30m`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Time(Duration);

impl TryFrom<String> for Time {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        mcfs_core::input::duration(&text)
            .ok()
            .filter(|time| !time.is_zero() && *time <= LONGEST_TIME)
            .map(Self)
            .ok_or_else(|| format!("`{text}` is no time such as 90s, 10m or 2h, up to a year"))
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        time.0
    }
}

impl From<Time> for String {
    fn from(time: Time) -> Self {
        humantime::format_duration(time.0).to_string()
    }
}

/// The `[validation]` table.
#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Validation {
    pub instances: u32,
    pub share: f64,
    pub depth: Option<u32>,
    pub call_cost: Option<f64>,
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    pub generator: toml::Table,
}

impl Default for Validation {
    fn default() -> Self {
        Self {
            instances: 500,
            share: 0.15,
            depth: None,
            call_cost: None,
            generator: toml::Table::new(),
        }
    }
}

/// The `[slurm]` table.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Slurm {
    #[serde(deserialize_with = "as_text")]
    pub partition: Option<String>,
    #[serde(deserialize_with = "as_text")]
    pub account: Option<String>,
    #[serde(deserialize_with = "as_text")]
    pub time: Option<String>,
    #[serde(deserialize_with = "as_text")]
    pub memory: Option<String>,
    pub options: Vec<String>,
    pub program: Option<String>,
    pub max_jobs: u32,
    pub retries: u32,
    pub poll_seconds: f64,
}

impl Default for Slurm {
    fn default() -> Self {
        Self {
            partition: None,
            account: None,
            time: None,
            memory: None,
            options: Vec::new(),
            program: None,
            max_jobs: 1000,
            retries: 3,
            poll_seconds: 10.0,
        }
    }
}

/// sbatch's values may look like a number or a time of day.
fn as_text<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    match toml::Value::deserialize(input)? {
        toml::Value::String(text) => Ok(Some(text)),
        toml::Value::Integer(number) => Ok(Some(number.to_string())),
        toml::Value::Datetime(time) => Ok(Some(time.to_string())),
        other => Err(D::Error::custom(format!("expected a string, found {}", other.type_str()))),
    }
}

impl Slurm {
    /// The keys whose values go to sbatch as they were typed.
    pub const TEXT_KEYS: [&str; 4] = ["partition", "account", "time", "memory"];

    pub fn check(&self) -> Result<()> {
        Config { slurm: self.clone(), ..Config::default() }.check()
    }

    fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

impl Config {
    /// How many rounds the run has.
    pub(crate) fn total_rounds(&self) -> u32 {
        let fitting =
            self.rounds.time_budget().unwrap_or_default().div_duration_f64(SHORTEST_ROUND);
        self.rounds.count.unwrap_or(
            (fitting as u32).min(self.learner.schedule(&self.recipe.search).rounds).max(1),
        )
    }

    /// A fit reads so many of the last rounds.
    pub(crate) fn replayed_rounds(&self) -> u32 {
        self.learner.schedule(&self.recipe.search).replayed.max(1)
    }

    /// The generator of self-play's instances, if the config names a family.
    pub(crate) fn training_generator(&self) -> Result<Option<GeneratorSpec>> {
        spec("generator", self.generator.clone())
    }

    /// The generator of validation's instances: self-play's, with its own options on top.
    pub(crate) fn validation_generator(&self) -> Result<Option<GeneratorSpec>> {
        let own = &self.validation.generator;
        let inherits =
            own.get("family").is_none_or(|name| self.generator.get("family") == Some(name));
        let mut table = if inherits { self.generator.clone() } else { toml::Table::new() };
        table.extend(own.clone());
        spec("validation.generator", table)
    }

    /// Whether the user has set the dotted `key`, or has named the type of its table.
    pub(crate) fn pins(&self, key: &str) -> bool {
        let table = key.split_once('.').map_or(key, |(table, _)| table);
        self.pinned.contains(key) || self.pinned.contains(table)
    }

    fn pins_any_of(&self, tables: &[&str]) -> bool {
        self.pinned
            .iter()
            .any(|key| key.split('.').next().is_some_and(|table| tables.contains(&table)))
    }

    /// Whether the user has put a search together, which choices for the default one might spoil.
    pub(crate) fn has_own_search(&self) -> bool {
        self.pins("tree.halving")
            || self.pins("rollout")
            || self.pins_any_of(&["step", "estimator"])
    }

    /// Whether the user wants a network, whatever the measurements say of its chances.
    pub(crate) fn asks_for_network(&self) -> bool {
        let tables =
            ["learner", "tree", "step", "rollout", "estimator", "search", "network", "fit"];
        self.pins_any_of(&tables) || self.pins("tuning.network") || self.pins("validation.depth")
    }

    /// Checks the ranges that the types leave open.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { rounds, validation, slurm, tuning, .. } = self;
        for (key, value) in [
            ("rounds.count", self.total_rounds()),
            ("rounds.shards", rounds.shards),
            ("rounds.episodes", rounds.episodes),
            ("rounds.instances", rounds.instances.unwrap_or(1)),
            ("validation.instances", validation.instances),
            ("validation.depth", validation.depth.unwrap_or(1)),
            ("slurm.max_jobs", slurm.max_jobs),
        ] {
            require!(
                (1..=1_000_000).contains(&value),
                Invalid,
                "`{key}` must be from 1 to 1000000"
            );
        }
        let reals = [
            ("rounds.replay_megabytes", rounds.replay_megabytes, 0.0, 1e9),
            ("rounds.self_play_share", rounds.self_play_share, 0.0, 1.0),
            ("tuning.share", tuning.share, 0.0, 1.0),
            ("tuning.seconds", tuning.seconds.unwrap_or(1.0), 0.0, 1e9),
            ("validation.share", validation.share, 0.0, 1.0),
            ("validation.call_cost", validation.call_cost.unwrap_or(1.0), 0.0, 1e18),
            ("slurm.poll_seconds", slurm.poll_seconds, 0.0, 1e4),
        ];
        for (key, value, low, high) in reals {
            require!(
                low < value && value < high,
                Invalid,
                "`{key}` must be above {low} and below {high}"
            );
        }
        self.network.check().map_err(|cause| within("network", cause))?;
        self.fit.check().map_err(|cause| within("fit", cause))?;
        self.learner.check()?;
        Ok(self.recipe.check()?)
    }
}

/// `spec` with `factor` times its `vars`, if it has any and that is more.
pub(crate) fn enlarged(spec: GeneratorSpec, factor: f64) -> Option<GeneratorSpec> {
    let vars = spec.options.get("vars")?.as_integer()?;
    let larger = (vars as f64 * factor).round() as i64;
    (larger > vars).then(|| spec.with("vars", larger))
}

fn within(table: &str, cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("[{table}]: {}", cause.to_string().trim()))
}

fn spec(name: &str, table: toml::Table) -> Result<Option<GeneratorSpec>> {
    (!table.is_empty()).then(|| table.try_into().map_err(|cause| within(name, cause))).transpose()
}

impl Config {
    /// In version 1, a `max_cost` of exactly 1,000 stood for none.
    pub(crate) fn migrate(&mut self) {
        if std::mem::take(&mut self.version).0 == 1 {
            self.recipe.search.max_cost.take_if(|cost| cost.total_cmp(&1000.0).is_eq());
        }
    }
}
