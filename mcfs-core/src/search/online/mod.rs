//! Forest search while solving, which needs no training.
//!
//! It goes down from the root [level by level](levels). At each node that is large enough, the actions
//! are compared by [`halving`] against the subsolver's own. What it finds is a [`TreeTop`], which a solver then follows.

mod halving;
mod levels;
mod round;
mod shared;
mod top;

use std::sync::Arc;

pub use shared::SearchBudget;
pub use top::{SearchReport, TreeTop};

use super::guided_probe::{PLAIN_REACH, PLAIN_WIDTH};
use crate::{Brancher, Domain, Error, Recipe, check_range};

/// Chooses the branches at the top of one instance's tree by forest search, for a share of its cost.
///
/// It risks no more than that share on finding nothing, and puts a part of what it saves into going deeper.
/// It reads no clock, so its result is the same on every run and on any number of threads.
///
/// ```
/// use mcfs_core::{Action, SearchBudget, Domain, Limit, OnlineSearch, Rng, measure};
///
/// /// Action 3 lowers the height by two, and the others by one.
/// struct Tower;
///
/// impl Domain for Tower {
///     type State = i32;
///     fn name(&self) -> &'static str { "tower" }
///     fn is_leaf(&self, height: &i32) -> bool { *height <= 0 }
///     fn actions(&self, _: &i32) -> Vec<Action> { (0..8).collect() }
///     fn children(&self, height: &i32, action: Action, _: &mut Rng) -> Vec<i32> {
///         vec![height - 1 - i32::from(action == 3); 2]
///     }
///     fn key(&self, height: &i32) -> u64 { *height as u64 }
///     fn difficulty(&self, height: &i32) -> f64 { f64::from(*height) }
/// }
///
/// let limit = Limit::default();
/// let top = OnlineSearch::default().run(&Tower, None, &24, &SearchBudget::new(&limit))?;
/// let tree = measure(&Tower, &top.above(None), &24, 0, &limit)?;
/// assert!(top.report().changed > 0 && tree.nodes < 2_f64.powi(24));
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OnlineSearch {
    share: f64,
    /// `None` is the default one, which most solves never need to read.
    recipe: Option<Arc<Recipe>>,
    is_automatic: bool,
}

/// The search that a plain solve makes unasked.
impl Default for OnlineSearch {
    fn default() -> Self {
        Self { share: Self::SHARE, recipe: None, is_automatic: true }
    }
}

impl OnlineSearch {
    /// The default share.
    pub const SHARE: f64 = 0.03;

    /// A search that may take this `share` of the tree's cost. Zero is none.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless the share is from 0 to 1.
    pub fn new(share: f64) -> Result<Self, Error> {
        check_range("the share of forest search", share, 0.0..=1.0)?;
        Ok(Self { share, recipe: None, is_automatic: false })
    }

    /// Searches by the parts of `recipe`.
    #[must_use]
    pub fn recipe(self, recipe: Recipe) -> Self {
        Self { recipe: Some(Arc::new(recipe)), ..self }
    }

    /// Searches by its default recipe, with the changes in these TOML `tables`. A table that names a `type`
    /// replaces that part, and any other changes its keys.
    ///
    /// The default is `gumbel` with every action a candidate, a probe of width 4 and reach 0.55 with no `exact_below`,
    /// a `prior_temperature` of 0.5 and no `shortlist`. The confirmation of a winner doesn't depend on the recipe.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the result is no valid recipe.
    pub fn configured(self, tables: &str) -> Result<Self, Error> {
        Ok(self.recipe(default_recipe_with(tables)?))
    }

    /// The share of a tree's cost that it may take.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// Whether nobody asked for it. A solver then leaves easy instances alone, and takes care not to keep
    /// a solution waiting.
    pub fn is_automatic(&self) -> bool {
        self.is_automatic
    }

    /// Searches the top of the tree of `root`, on the current rayon pool. Simulations follow the subsolver,
    /// which must not be [opaque](crate::Subsolver::is_opaque), or nothing is searched. The actions to beat
    /// are those of `brancher`, whose [network](Brancher::network) is the prior and a value function.
    ///
    /// If it comes across a solution, it ends with what it has.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and any error of the recipe's parts, the brancher or the review.
    pub fn run<D: Domain>(
        &self,
        domain: &D,
        brancher: Option<&dyn Brancher<D>>,
        root: &D::State,
        budget: &SearchBudget,
    ) -> Result<TreeTop, Error> {
        if self.share == 0.0 || domain.is_leaf(root) || crate::domain::is_opaque(domain) {
            return Ok(TreeTop::default());
        }
        let recipe =
            self.recipe.clone().map_or_else(|| default_recipe_with("").map(Arc::new), Ok)?;
        recipe.check()?;
        levels::search(shared::Shared::new(domain, brancher, &recipe, budget), root, self.share)
    }
}

fn default_recipe_with(tables: &str) -> Result<Recipe, Error> {
    let read =
        |text: &str| text.parse::<toml::Table>().map_err(|cause| Error::Invalid(cause.to_string()));
    // Every action may be a candidate, and those that the prior likes come first.
    let mut recipe = read(&format!(
        r#"tree = {{ type = "gumbel", candidates = 1000000 }}
        rollout = {{ width = {PLAIN_WIDTH}, reach = {PLAIN_REACH}, exact_below = 0.0 }}
        search = {{ prior_temperature = 0.5, shortlist = 0 }}"#
    ))?;
    for (name, given) in read(tables)? {
        match (recipe.get_mut(&name), given) {
            (Some(toml::Value::Table(own)), toml::Value::Table(given))
                if !given.contains_key("type") =>
            {
                own.extend(given);
            }
            (_, given) => drop(recipe.insert(name, given)),
        }
    }
    recipe.to_string().parse()
}
