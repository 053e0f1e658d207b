//! What the current policy thinks of a state, before any search.

use super::simulator::Simulator;
use crate::domain::NetworkView;
use crate::{Action, Domain, Error, default_action};

/// The share of the actions that are not on the shortlist. They are tried only after all that are.
const UNLISTED: f64 = 1e-40;

pub(super) struct PolicyPrior {
    pub actions: Vec<Action>,
    /// The share of each action.
    pub priors: Vec<f64>,
    /// The network's choice, or else the subsolver's.
    pub favourite: Action,
    pub view: Option<NetworkView>,
    /// For each action that the view shows, the network's logit or else its hint.
    pub logits: Vec<f32>,
}

impl<D: Domain> Simulator<'_, D> {
    pub(super) fn policy_prior(&mut self, state: &D::State) -> Result<PolicyPrior, Error> {
        let actions = self.actions(state)?;
        let uniform = normalized(vec![1.0; actions.len()]);
        let Some(view) = self.view(state, &actions)? else {
            return Ok(PolicyPrior {
                favourite: default_action(self.domain, state),
                actions,
                priors: uniform,
                view: None,
                logits: Vec::new(),
            });
        };
        if !view.fits {
            return Err(Error::Invalid("the observation's columns are not the actions".into()));
        }
        let mut prediction = self.evaluate(&view.observation)?;
        if prediction.as_ref().is_some_and(|own| own.logits.len() != view.observation.columns()) {
            return Err(Error::Invalid(
                "the network's logits are not the observation's columns".into(),
            ));
        }
        prediction.iter_mut().for_each(|prediction| prediction.logits.truncate(view.shown.len()));
        let temperature = self.settings.prior_temperature;
        let mut priors =
            if self.settings.hint_prior { softmax(&view.hints, temperature) } else { uniform };
        let listed = match &prediction {
            Some(prediction) => softmax(&prediction.logits, temperature),
            None => normalized(view.shown.iter().map(|&place| priors[place]).collect()),
        };
        for prior in &mut priors {
            *prior *= UNLISTED;
        }
        for (&place, prior) in view.shown.iter().zip(listed) {
            priors[place] = prior;
        }
        let (favourite, logits) = if let Some(prediction) = prediction {
            (actions[view.shown[prediction.best()]], prediction.logits)
        } else {
            let hints = view.shown.iter().map(|&place| view.hints[place]).collect();
            (default_action(self.domain, state), hints)
        };
        Ok(PolicyPrior { actions, priors, favourite, view: Some(view), logits })
    }
}

/// A root's prior, for the states below it.
#[derive(Default)]
pub(super) struct SharedPrior(Vec<(Action, f64)>);

impl SharedPrior {
    pub fn new(root: &PolicyPrior) -> Self {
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
