//! What a learner is, and how it gets its episode.

use std::fmt::Debug;

use crate::search::play_by;
use crate::{
    Brancher, Domain, Environment, Episode, Error, Evaluator, Limit, Recipe, SearchSettings,
};

/// Turns instances into samples. A config names it in `[learner]`, and its serde fields are that table's keys.
///
/// All learners train the same network on the same observation, and the same judge decides what becomes of it.
///
/// ```
/// use mcfs_core::{ActionValue, Error, Learner, Environment, typetag};
///
/// /// Teaches the network to do as the subsolver does.
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// struct Parrot {}
///
/// #[typetag::serde(name = "parrot")]
/// impl Learner for Parrot {
///     fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
///         environment.walk(&mut |environment, node| {
///             let action = environment.expert_action(node)?;
///             if let Some(view) = environment.view(node)?
///                 && let Some(column) = view.actions.iter().position(|&shown| shown == action)
///             {
///                 environment.keep(view.sample(vec![ActionValue::new(column as u32, 1, 1.0)]));
///             }
///             Ok(action)
///         })
///     }
///
///     fn preferences(&self) -> &[&str] {
///         &["fit.policy_loss=visits"]
///     }
/// }
///
/// let learner: Box<dyn Learner> = mcfs_core::toml::from_str("type = 'parrot'")?;
/// assert_eq!(learner.typetag_name(), "parrot");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[typetag::serde(tag = "type")]
pub trait Learner: Debug + Send + Sync {
    /// Plays one episode, and [keeps](Environment::keep) what the network should learn from it.
    ///
    /// # Errors
    /// Those of `environment`.
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error>;

    /// The policy behind [`Environment::expert_action`], as `--policy` names it.
    fn expert(&self) -> Option<&str> {
        None
    }

    /// Keys of the config that suit it, as `--set` takes them. They win over what a training would choose by its
    /// measurements, and the user's win over them. Only another `fit.policy_loss` is refused.
    fn preferences(&self) -> &[&str] {
        &[]
    }

    /// How it would have a training's time split, under these settings.
    fn schedule(&self, _search: &SearchSettings) -> RoundSchedule {
        RoundSchedule::STEADY
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// If one is out of range.
    fn check(&self) -> Result<(), Error> {
        Ok(())
    }
}

/// How often a learner's network is fitted, and on what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoundSchedule {
    /// The rounds of play and fit. A short training has fewer.
    pub rounds: u32,
    /// A fit reads the samples of so many of the last rounds.
    pub replayed: u32,
}

impl RoundSchedule {
    /// For samples that stay true whatever the network becomes.
    pub const STEADY: Self = Self { rounds: 4, replayed: 4 };
}

/// All that an episode needs beside its instance.
#[derive(Clone, Copy)]
pub struct EpisodeSetup<'a> {
    /// Who plays.
    pub learner: &'a dyn Learner,
    /// Where in a tree to learn, and how forest search goes about it.
    pub recipe: &'a Recipe,
    /// The network so far, unless it is untrained.
    pub network: Option<&'a dyn Evaluator>,
}

impl EpisodeSetup<'_> {
    /// Plays one episode, as [`play`](crate::play) does for forest search. `expert` stands for the learner's.
    ///
    /// # Errors
    /// As [`play`](crate::play), and [`Error::Invalid`] for a sample that can't be fitted.
    pub fn play<D: Domain>(
        &self,
        domain: &D,
        root: &D::State,
        expert: &dyn Brancher<D>,
        seed: u64,
        limit: &Limit,
    ) -> Result<Episode, Error> {
        self.learner.check()?;
        let learner = |environment: &mut dyn Environment| self.learner.play(environment);
        play_by(&learner, (domain, root), (self.recipe, self.network), expert, seed, limit)
    }
}
