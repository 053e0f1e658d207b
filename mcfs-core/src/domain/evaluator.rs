use crate::{Error, Observation, Work};

/// A trained network, or anything else that scores observations.
pub trait Evaluator: Send + Sync {
    /// Scores the columns of `observation`, and predicts the size of its tree.
    ///
    /// # Errors
    /// If the observation doesn't fit the network, or its device fails.
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error>;

    /// How many actions it is shown of a state that has far more: those with the best hints, with their
    /// neighbourhood as context. With 0, the default, it sees every state whole.
    fn shortlist(&self) -> usize {
        0
    }

    /// About the time that making `observation` and evaluating it take. It must read no clock.
    fn work(&self, observation: &Observation) -> Work {
        Work::micros(0.1 * observation.entries().len() as f64)
    }
}

/// What an [`Evaluator`] makes of a state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The policy's logit for each column: higher is better.
    pub logits: Vec<f32>,
    /// The base-2 logarithm of the cost of the subsolver's tree.
    pub log2_cost: f32,
}

impl Prediction {
    /// A prediction with these fields.
    pub fn new(logits: Vec<f32>, log2_cost: f32) -> Self {
        Self { logits, log2_cost }
    }

    /// The first column with the highest logit.
    pub fn best(&self) -> usize {
        let higher = |best: usize, column: usize| {
            if self.logits[column] > self.logits[best] { column } else { best }
        };
        (0..self.logits.len()).fold(0, higher)
    }
}
