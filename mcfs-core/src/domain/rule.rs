//! Hand-written branching rules, which `--policy` names.

use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::solution::Action;
use crate::{Error, Rng};

/// A branching rule with settings or state. Its serde fields are its settings, as in `--policy widest:slack=2`.
///
/// Each solve gets a new one, which all its threads share. So state goes behind a lock or in atomics, and is
/// skipped by serde. Answers stay right whatever a rule remembers. But its tree then depends on the order of
/// the search, so nodes may differ from run to run, and estimates are biased.
///
/// ```
/// use mcfs_core::{Action, BranchingRule, Rule};
///
/// #[derive(Default, serde::Deserialize)]
/// #[serde(default, deny_unknown_fields)]
/// struct Offset { by: u32 }
///
/// impl BranchingRule<u32> for Offset {
///     fn choose(&self, length: &u32) -> Action { length / 2 + self.by }
/// }
///
/// let rule = Rule::of::<Offset>("offset").configured(&"by = 3".parse()?)?;
/// assert_eq!(rule.choose(&10), 8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait BranchingRule<S>: Send + Sync + 'static {
    /// The action at a state that is no leaf.
    fn choose(&self, state: &S) -> Action;
}

impl<S: 'static> BranchingRule<S> for fn(&S) -> Action {
    fn choose(&self, state: &S) -> Action {
        self(state)
    }
}

type Branch<S> = fn(&S, &mut Rng) -> (Action, Vec<S>);
type Configure<S> = fn(toml::Table) -> Result<Arc<dyn BranchingRule<S>>, toml::de::Error>;

/// A branching rule under its name.
#[derive(Clone)]
pub struct Rule<S> {
    /// The name that `--policy` takes.
    pub name: &'static str,
    chooser: Arc<dyn BranchingRule<S>>,
    configure: Option<Configure<S>>,
    pub(crate) branch: Option<Branch<S>>,
}

impl<S: Clone + 'static> Rule<S> {
    /// The rule that is just the function `choose`.
    pub fn new(name: &'static str, choose: fn(&S) -> Action) -> Self {
        Self { name, chooser: Arc::new(choose), configure: None, branch: None }
    }

    /// The rule `R`, with its default settings.
    pub fn of<R: BranchingRule<S> + Default + DeserializeOwned>(name: &'static str) -> Self {
        let configure: Configure<S> = |settings| Ok(Arc::new(settings.try_into::<R>()?));
        Self { name, chooser: Arc::new(R::default()), configure: Some(configure), branch: None }
    }

    /// For a rule that makes the children while it chooses: `branch` gives the same action, and its
    /// [children](crate::Domain::children), which are then not made again.
    #[must_use]
    pub fn with_children(self, branch: fn(&S, &mut Rng) -> (Action, Vec<S>)) -> Self {
        Self { branch: Some(branch), ..self }
    }

    /// A new one with these `settings`, which remembers nothing.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a setting that the rule doesn't take.
    pub fn configured(&self, settings: &toml::Table) -> Result<Self, Error> {
        let invalid = |cause: &str| Error::Invalid(format!("policy `{}`: {cause}", self.name));
        match self.configure {
            Some(configure) => match configure(settings.clone()) {
                Ok(chooser) => Ok(Self { chooser, ..self.clone() }),
                Err(error) => Err(invalid(error.message())),
            },
            None if settings.is_empty() => Ok(self.clone()),
            None => Err(invalid("it has no settings")),
        }
    }

    /// Its action at a state that is no leaf.
    pub fn choose(&self, state: &S) -> Action {
        self.chooser.choose(state)
    }
}
