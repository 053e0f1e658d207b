//! What the current policy thinks of a state, before any search.

use super::world::World;
use crate::{Action, Domain, Error, Observation, Observer, default_action};

pub(super) struct Outlook {
    pub actions: Vec<Action>,
    /// The share of each action.
    pub priors: Vec<f64>,
    /// The network's choice, or else the subsolver's.
    pub favourite: Action,
    pub observation: Option<Observation>,
}

impl<D: Domain> World<'_, D> {
    pub(super) fn outlook(&mut self, state: &D::State) -> Result<Outlook, Error> {
        let actions = self.actions(state)?;
        let observation = self.observe(state);
        let mut prediction = observation.as_ref().map_or(Ok(None), |seen| self.evaluate(seen))?;
        let mut hints = observation.as_ref().map(Observation::hints);
        if self.domain.observer().is_some_and(Observer::has_context) {
            hints = hints.map(|hints| &hints[..actions.len().min(hints.len())]);
            prediction.iter_mut().for_each(|prediction| prediction.logits.truncate(actions.len()));
        }
        let logits = prediction.as_ref().map(|prediction| &prediction.logits[..]);
        if hints.into_iter().chain(logits).any(|columns| columns.len() != actions.len()) {
            return Err(Error::Invalid("the observation's columns are not the actions".into()));
        }
        let priors = match logits.or(hints.filter(|_| self.settings.hint_prior)) {
            Some(logits) => softmax(logits, self.settings.prior_temperature),
            None => normalized(vec![1.0; actions.len()]),
        };
        let favourite = match prediction {
            Some(prediction) => actions[prediction.best()],
            None => default_action(self.domain, state),
        };
        Ok(Outlook { actions, priors, favourite, observation })
    }
}

/// A root's prior, for the states below it.
#[derive(Default)]
pub(super) struct SharedPrior(Vec<(Action, f64)>);

impl SharedPrior {
    pub fn new(root: &Outlook) -> Self {
        let mut shares: Vec<_> =
            root.actions.iter().copied().zip(root.priors.iter().copied()).collect();
        shares.sort_unstable_by_key(|&(action, _)| action);
        Self(shares)
    }

    /// The prior over `actions`. One that the root didn't have gets an average share.
    pub fn over(&self, actions: &[Action]) -> Vec<f64> {
        let share = |action| match self.0.binary_search_by_key(action, |&(action, _)| action) {
            Ok(index) => self.0[index].1,
            Err(_) => 1.0 / self.0.len().max(1) as f64,
        };
        normalized(actions.iter().map(share).collect())
    }
}

fn softmax(logits: &[f32], temperature: f64) -> Vec<f64> {
    let highest = logits.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    // No share is zero, so that any subset of them can be normalized again.
    let weight = |&logit: &f32| (f64::from(logit - highest) / temperature).exp().max(1e-30);
    normalized(logits.iter().map(weight).collect())
}

fn normalized(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    for weight in &mut weights {
        *weight /= total;
    }
    weights
}
