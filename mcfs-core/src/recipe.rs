//! A search put together from its four parts and its settings.

use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Error, Estimator, RolloutPolicy, Sampling, StepPolicy, TreePolicy, check_range};

/// Everything that decides how [`play`](crate::play) searches. The default is the thrifty recipe.
///
/// ```
/// let paper: mcfs_core::Recipe = r#"
///     tree = { type = "puct", exploration = 0.5 }
///     step = { type = "knuth", depth = 6 }
///     rollout = { type = "gated", threshold = 0.5 }
///     search = { simulations = 10000, follow = "all", commit = "search" }
/// "#
/// .parse()?;
/// assert_eq!(paper.search.simulations, 10_000);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Recipe {
    /// Selects actions.
    #[serde(deserialize_with = "part")]
    pub tree: Box<dyn TreePolicy>,
    /// Bounds a simulation, and picks the children that it follows.
    #[serde(deserialize_with = "part")]
    pub step: Box<dyn StepPolicy>,
    /// Prices the states where a simulation stops.
    #[serde(deserialize_with = "part")]
    pub rollout: Box<dyn RolloutPolicy>,
    /// Makes up for the children that were not followed.
    #[serde(deserialize_with = "part")]
    pub estimator: Box<dyn Estimator>,
    /// Where to search, and how much.
    pub search: SearchSettings,
}

impl Recipe {
    /// A recipe with these parts.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a setting is out of range, or if the estimator would be biased under
    /// the step policy.
    pub fn new(
        tree: Box<dyn TreePolicy>,
        step: Box<dyn StepPolicy>,
        rollout: Box<dyn RolloutPolicy>,
        estimator: Box<dyn Estimator>,
        search: SearchSettings,
    ) -> Result<Self, Error> {
        let recipe = Self { tree, step, rollout, estimator, search };
        recipe.check().map(|()| recipe)
    }

    /// What its parts find valid but unlikely to be meant, a sentence each, to show to the user.
    ///
    /// ```
    /// let unbounded: mcfs_core::Recipe = "step.type = 'full'".parse()?;
    /// assert!(unbounded.warnings()[0].contains("builds the whole tree"));
    /// # Ok::<(), mcfs_core::Error>(())
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        let Self { tree, step, rollout, estimator, search } = self;
        let mut warnings = tree.warnings(search);
        warnings.extend(step.warnings(search));
        warnings.extend(rollout.warnings(search));
        warnings.extend(estimator.warnings(search));
        warnings
    }

    /// Checks a recipe that was deserialized or changed.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn check(&self) -> Result<(), Error> {
        self.tree.check()?;
        self.step.check()?;
        self.rollout.check()?;
        self.estimator.check()?;
        self.search.check()?;
        let sampling = self.step.sampling();
        if self.estimator.accepts(sampling) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "the estimator `{}` is biased under the step policy `{}`, which {}: use `importance`",
            self.estimator.typetag_name(),
            self.step.typetag_name(),
            match sampling {
                Sampling::All => "follows all children",
                Sampling::Uniform => "leaves children out",
                Sampling::Weighted => "draws children by weight",
            },
        )))
    }
}

/// Reads a part's table. One that names no `type` changes the keys of the default part.
fn part<'de, D: Deserializer<'de>, T: Default + Serialize + DeserializeOwned>(
    deserializer: D,
) -> Result<T, D::Error> {
    let given = toml::Table::deserialize(deserializer)?;
    let mut table = toml::Table::new();
    if !given.contains_key("type") {
        table = toml::Table::try_from(T::default()).map_err(D::Error::custom)?;
    }
    table.extend(given);
    table.try_into().map_err(|error: toml::de::Error| {
        D::Error::custom(error.to_string().trim().replace('\n', " "))
    })
}

/// Reads the tables `tree`, `step`, `rollout`, `estimator` and `search` from TOML, and checks them.
impl FromStr for Recipe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let recipe: Self =
            toml::from_str(text).map_err(|cause| Error::Invalid(cause.to_string()))?;
        recipe.check().map(|()| recipe)
    }
}

/// Where an episode goes on after a decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Follow {
    /// In every child, searching each state above the step policy's depth.
    All,
    /// In one child, drawn by size, searching some of the states on the way.
    Path,
}

/// Which action an episode takes at a state that it has searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Commit {
    /// The tree policy's verdict.
    Search,
    /// The network's own, as at any other state, or the subsolver's if there is no network.
    Policy,
}

/// The `[search]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SearchSettings {
    /// The simulations of one search.
    pub simulations: u32,
    /// Where an episode goes on after a decision.
    pub follow: Follow,
    /// Which action it takes after a search.
    pub commit: Commit,
    /// The chance that an action of the policy is replaced with a draw from the prior.
    pub explore: f64,
    /// With [`Follow::Path`], the paths of one episode.
    pub paths: u32,
    /// On a path, a state is searched only if its subsolver's tree seems to cost at least this.
    pub min_cost: f64,
    /// On a path, a state is searched only if its subsolver's tree seems to cost at most this.
    pub max_cost: f64,
    /// On a path, the chance that a state of such a size is searched.
    pub rate: f64,
    /// The width of the probes that judge sizes.
    pub size_width: usize,
    /// Whether a state that is reached in several ways has one set of statistics.
    pub transpositions: bool,
    /// Whether the states below a search's root use its prior, rather than call the network.
    pub shared_prior: bool,
    /// Logits are divided by this to make a prior.
    pub prior_temperature: f64,
    /// Without a network, whether the observation's hints are the logits. If not, the prior is flat.
    pub hint_prior: bool,
    /// The most samples of an episode that teach the value head alone.
    pub value_samples: usize,
    /// The most megabytes that an episode's statistics and caches take.
    pub memory_mb: f64,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            simulations: 16,
            follow: Follow::Path,
            commit: Commit::Policy,
            explore: 0.1,
            paths: 16,
            min_cost: 25.0,
            max_cost: 1000.0,
            rate: 0.5,
            size_width: 4,
            transpositions: true,
            shared_prior: true,
            prior_temperature: 2.0,
            hint_prior: true,
            value_samples: 16,
            memory_mb: 256.0,
        }
    }
}

impl SearchSettings {
    fn check(&self) -> Result<(), Error> {
        check_range("search.simulations", self.simulations, 1..=1_000_000_000)?;
        check_range("search.explore", self.explore, 0.0..=1.0)?;
        check_range("search.paths", self.paths, 1..=1_000_000)?;
        check_range("search.min_cost", self.min_cost, 0.0..=f64::INFINITY)?;
        check_range("search.max_cost", self.max_cost, self.min_cost..=f64::INFINITY)?;
        check_range("search.rate", self.rate, 1e-6..=1.0)?;
        check_range("search.size_width", self.size_width, 1..=1_000_000)?;
        check_range("search.prior_temperature", self.prior_temperature, 1e-3..=1e6)?;
        check_range("search.value_samples", self.value_samples, 0..=1_000_000)?;
        check_range("search.memory_mb", self.memory_mb, 0.0..=1e7)
    }
}
