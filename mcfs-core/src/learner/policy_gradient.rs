//! The tree policy gradient (Scavuzzo et al., 2022): REINFORCE on sampled trees, where an action's return is minus
//! the size of its own subtree.
//!
//! Two things make it affordable. A large tree is sampled along a path, with estimates for the children beside it.
//! And each return is held against the estimated size of its state, since sizes differ far more than actions do.

use serde::{Deserialize, Serialize};

use super::contract::{Learner, RoundSchedule};
use crate::search::SUBTREE;
use crate::{
    Action, ActionValue, Draw, Environment, Error, Node, Sample, SearchSettings, View, draw_index,
};

/// One unlucky subtree counts as no more than this many times the expected size.
const WORST_RETURN: f64 = 3.0;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PolicyGradient {}

/// A decision of a sampled tree.
struct Visit {
    parent: Option<usize>,
    /// What its subtree was expected to cost, and what it did cost.
    expected: f64,
    cost: f64,
    /// With no advantage yet.
    sample: Option<Sample>,
}

#[typetag::serde(name = "policy-gradient")]
impl Learner for PolicyGradient {
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
        let Some(root) = environment.root()? else { return Ok(()) };
        let mut visits = Vec::new();
        let outcome = (0..environment.settings().paths).try_for_each(|_| {
            visits.extend(sample_tree(environment, &root)?);
            Ok(())
        });
        visits.retain(|visit: &Visit| visit.sample.is_some());
        let advantages = advantages(&visits);
        for (mut sample, advantage) in
            visits.into_iter().filter_map(|own| own.sample).zip(advantages)
        {
            if let Some(draw) = &mut sample.draw {
                draw.advantage = advantage as f32;
            }
            environment.keep(sample);
        }
        outcome
    }

    /// The temperature is the weight of the entropy bonus.
    fn preferences(&self) -> &[&str] {
        &[
            "fit.policy_loss=policy-gradient",
            "fit.q_weight=0.0",
            "fit.temperature=0.01",
            "fit.epochs=4.0",
        ]
    }

    /// A gradient holds only near the policy that drew its samples, so it takes many small steps on fresh ones.
    fn schedule(&self, _: &SearchSettings) -> RoundSchedule {
        RoundSchedule { rounds: 32, replayed: 1 }
    }
}

/// The decisions of one tree of the policy, down to the subtrees that are left to the subsolver.
fn sample_tree(environment: &mut dyn Environment, root: &Node) -> Result<Vec<Visit>, Error> {
    let (least, most) = (environment.settings().min_cost, environment.settings().max_cost);
    let mut visits: Vec<Visit> = Vec::new();
    let mut open = vec![(root.clone(), None, environment.size(root)?)];
    while let Some((node, parent, expected)) = open.pop() {
        let view = if expected < least { None } else { environment.view(&node)? };
        let Some(view) = view else {
            visits.push(Visit { parent, expected, cost: expected, sample: None });
            continue;
        };
        let (action, sample) = if most.is_some_and(|most| expected > most) {
            (view.greedy_action(), None)
        } else {
            let (action, sample) = draw(environment, view);
            (action, Some(sample))
        };
        let branching = environment.branch(&node, action)?;
        let sizes = branching.open.iter().map(|child| environment.size(child));
        let sizes = sizes.collect::<Result<Vec<_>, _>>()?;
        let is_large = expected > SUBTREE * least && !sizes.is_empty();
        let followed = is_large.then(|| draw_index(&sizes, environment.rng()));
        let mut cost = branching.cost;
        for (index, (child, size)) in branching.open.into_iter().zip(sizes).enumerate() {
            if followed.is_none_or(|followed| followed == index) {
                open.push((child, Some(visits.len()), size));
            } else {
                cost += size;
            }
        }
        visits.push(Visit { parent, expected, cost, sample });
    }
    for index in (0..visits.len()).rev() {
        if let Some(parent) = visits[index].parent {
            visits[parent].cost += visits[index].cost;
        }
    }
    Ok(visits)
}

/// An action by the softmax of the logits, and its sample.
fn draw(environment: &mut dyn Environment, view: View) -> (Action, Sample) {
    let highest = view.logits.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    let weights: Vec<_> =
        view.logits.iter().map(|logit| f64::from(logit - highest).exp()).collect();
    let column = draw_index(&weights, environment.rng());
    let chance = (weights[column] / weights.iter().sum::<f64>()) as f32;
    let action = view.actions[column];
    let mut sample = view.sample(vec![ActionValue::new(column as u32, 1, 1.0)]);
    sample.draw = Some(Draw::new(weights.len() as u32, chance.max(f32::MIN_POSITIVE), 0.0));
    (action, sample)
}

/// What each visit saved. The draws further down add to a subtree whatever its own action was, and the more so the
/// larger it is, so the line through the savings by size is taken off.
fn advantages(visits: &[Visit]) -> Vec<f64> {
    let centred = |values: Vec<f64>| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.into_iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    let saving = |visit: &Visit| 1.0 - (visit.cost / visit.expected).min(WORST_RETURN);
    let savings = centred(visits.iter().map(saving).collect());
    let sizes = centred(visits.iter().map(|visit| visit.expected.ln()).collect());
    let covariance: f64 = sizes.iter().zip(&savings).map(|(size, saving)| size * saving).sum();
    // The one keeps a few visits from explaining themselves away.
    let slope = covariance / (1.0 + sizes.iter().map(|size| size * size).sum::<f64>());
    sizes.iter().zip(&savings).map(|(size, saving)| saving - slope * size).collect()
}
