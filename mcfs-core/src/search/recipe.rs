//! A search put together from its four parts and its settings.

use std::str::FromStr;

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};

use crate::{Error, Estimator, RolloutPolicy, Sampling, SearchSettings, StepPolicy, TreePolicy};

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
