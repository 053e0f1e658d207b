use serde::{Deserialize, Serialize};

use crate::{Error, Observation};

/// What self-play learned about one state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    /// The state.
    pub observation: Observation,
    /// The number of decisions above it.
    pub depth: u32,
    /// The actions that the search tried. Empty in a sample for the value head alone.
    pub trials: Vec<ActionValue>,
    /// The value head's target: the base-2 logarithm of the cost of the state's tree, or of an
    /// unbiased estimate of that cost.
    pub log2_cost: Option<f32>,
    /// The trials of some searches further down, where this state's [`Scores`](crate::Scores) may have to decide.
    #[serde(skip)]
    pub later: Vec<Vec<LaterTrial>>,
    /// For a policy gradient, how its first trial was drawn and how that turned out.
    #[serde(skip)]
    pub draw: Option<Draw>,
}

impl Sample {
    /// A sample with these fields, and no later trials or draw.
    pub fn new(
        observation: Observation,
        depth: u32,
        trials: Vec<ActionValue>,
        log2_cost: Option<f32>,
    ) -> Self {
        Self { observation, depth, trials, log2_cost, later: Vec::new(), draw: None }
    }

    /// Checks that a network can be fitted on it.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the observation is not valid, `log2_cost` is not finite, or a trial
    /// lacks a column of its own, a visit, or a finite cost that is not negative.
    pub fn check(&self) -> Result<(), Error> {
        self.observation.check()?;
        if self.log2_cost.is_some_and(|cost| !cost.is_finite()) {
            return Err(Error::Invalid("its cost is not finite".into()));
        }
        let is_sound = |&LaterTrial { column, shift, cost }: &LaterTrial| {
            (column as usize) < self.observation.columns()
                && shift.is_finite()
                && (0.0..f32::INFINITY).contains(&cost)
        };
        if !self.later.iter().all(|trials| !trials.is_empty() && trials.iter().all(is_sound)) {
            return Err(Error::Invalid("a later trial has no column, or no finite cost".into()));
        }
        if let Some(Draw { choices, chance, advantage }) = self.draw {
            let is_among = self.trials.first().is_some_and(|trial| trial.column < choices)
                && choices as usize <= self.observation.columns();
            if !(is_among && chance > 0.0 && chance <= 1.0 && advantage.is_finite()) {
                return Err(Error::Invalid("its draw has no trial, chance or advantage".into()));
            }
        }
        let mut tried = vec![false; self.observation.columns()];
        for &ActionValue { column, visits, cost } in &self.trials {
            let seen = tried.get_mut(column as usize).map(|seen| std::mem::replace(seen, true));
            let fault = match seen {
                None => "is beyond the last column",
                Some(true) => "is there twice",
                _ if visits == 0 => "has no visits",
                _ if !(0.0..f32::INFINITY).contains(&cost) => "has a negative or infinite cost",
                _ => continue,
            };
            return Err(Error::Invalid(format!("the trial of column {column} {fault}")));
        }
        Ok(())
    }
}

/// What the search found for one action.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActionValue {
    /// The action's column in the observation.
    pub column: u32,
    /// How many simulations took it: at least one.
    pub visits: u32,
    /// Their mean estimate of the cost of the state's tree.
    pub cost: f32,
}

impl ActionValue {
    /// A trial with these fields.
    pub fn new(column: u32, visits: u32, cost: f32) -> Self {
        Self { column, visits, cost }
    }
}

/// What a search further down found for one of a sample's actions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LaterTrial {
    /// The action's column in the sample's observation.
    pub column: u32,
    /// By how much its hint has risen on the way, which is added to its logit there.
    pub shift: f32,
    /// The estimated cost of that later state's tree.
    pub cost: f32,
}

impl LaterTrial {
    /// A trial with these fields.
    pub fn new(column: u32, shift: f32, cost: f32) -> Self {
        Self { column, shift, cost }
    }
}

/// An action that was drawn from the policy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Draw {
    /// It was drawn from so many of the first columns.
    pub choices: u32,
    /// The chance that it had.
    pub chance: f32,
    /// By what share its subtree was cheaper than expected. A dearer one's is negative.
    pub advantage: f32,
}

impl Draw {
    /// A draw with these fields.
    pub fn new(choices: u32, chance: f32, advantage: f32) -> Self {
        Self { choices, chance, advantage }
    }
}
