//! Strong branching, for any domain: make each action's children, and take the action whose children have come furthest.

use serde::Deserialize;

use super::brancher::{Brancher, Decision};
use super::contract::{Domain, default_action};
use super::goal::Goal;
use super::goal_tree::GoalTree;
use super::solution::Action;
use crate::{Error, seeded};

/// A child that has come less far counts as this, so that the others still tell two actions apart.
const LEAST_PROGRESS: f64 = 1e-9;

/// One-step look-ahead. A child's progress is how far its [bound](crate::Objective::bound) has moved, and between
/// actions that are level in that, how far its [difficulty](Domain::difficulty) has fallen.
///
/// ```
/// use mcfs_core::{Action, Brancher, Domain, Rng, Strong};
///
/// /// Cuts a rod into pieces of length one.
/// struct Rod;
///
/// impl Domain for Rod {
///     type State = u32;
///     fn name(&self) -> &'static str { "rod" }
///     fn is_leaf(&self, length: &u32) -> bool { *length == 1 }
///     fn actions(&self, length: &u32) -> Vec<Action> { (1..*length).collect() }
///     fn children(&self, length: &u32, cut: Action, _: &mut Rng) -> Vec<u32> { vec![cut, length - cut] }
///     fn key(&self, length: &u32) -> u64 { u64::from(*length) }
/// }
///
/// // A cut at the end leaves only one child open.
/// assert_eq!(Strong::default().decide(&Rod, &9, 0)?.map(|decision| decision.action), Some(1));
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Strong {
    /// How many actions it tries: the subsolver's, and those with the best hints.
    candidates: usize,
    #[serde(skip)]
    depth: u32,
}

impl Default for Strong {
    fn default() -> Self {
        Self { candidates: 32, depth: u32::MAX }
    }
}

impl Strong {
    /// Hands over to the subsolver after `depth` decisions.
    #[must_use]
    pub fn to_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }

    /// The subsolver's action comes first, and so wins a tie.
    fn candidates<D: Domain>(&self, tree: &GoalTree<D>, state: &D::State) -> Vec<Action> {
        let mut actions = tree.actions(state);
        if actions.len() > self.candidates
            && let Some(observation) = tree.observer().and_then(|observer| observer.observe(state))
        {
            let mut hinted: Vec<_> = actions.into_iter().zip(observation.hints()).collect();
            hinted.sort_by(|one, other| other.1.total_cmp(one.1));
            actions = hinted.into_iter().map(|(action, _)| action).collect();
        }
        let own = default_action(tree, state);
        actions.retain(|&action| action != own);
        actions.insert(0, own);
        actions.truncate(self.candidates.max(1));
        actions
    }
}

impl<D: Domain> Brancher<D> for Strong {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        self.decide_in(&GoalTree::new(domain, Goal::Find), state, depth)
    }

    fn decide_in(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        if depth >= self.depth {
            return Ok(None);
        }
        let objective = tree.domain().objective();
        let bound = |state: &D::State| objective.map_or(0.0, |own| tree.signed(own.bound(state)));
        let (own_bound, own_difficulty) = (bound(state), tree.difficulty(state));
        // Where the children are random, the decision must still depend on the state alone.
        let mut rng = seeded(tree.key(state));
        let mut best: Option<([f64; 4], Action)> = None;
        for action in self.candidates(tree, state) {
            let mut open = tree.children(state, action, &mut rng);
            open.retain(|child| !tree.is_leaf(child));
            let by_bound: Vec<_> = open.iter().map(|child| bound(child) - own_bound).collect();
            let by_difficulty: Vec<_> =
                open.iter().map(|child| own_difficulty - tree.difficulty(child)).collect();
            let lack = |progress: &[f64]| -progress.iter().sum::<f64>();
            let score =
                [growth(&by_bound), growth(&by_difficulty), lack(&by_bound), lack(&by_difficulty)];
            if best.is_none_or(|(lowest, _)| score < lowest) {
                best = Some((score, action));
            }
        }
        Ok(best.map(|(_, action)| Decision::new(action, false)))
    }

    fn heeds_goal(&self) -> bool {
        true
    }
}

/// How fast a tree grows if every branching has open children with this `progress`: the logarithm of Kullmann's
/// branching number, which is the `x` at which the `exp(-x * progress)` add up to one. Unlike the usual product, it
/// compares actions with different numbers of children.
fn growth(progress: &[f64]) -> f64 {
    const HALVINGS: usize = 40;
    if progress.len() <= 1 {
        return progress.len() as f64 - 1.0;
    }
    let progress = || progress.iter().map(|own| own.max(LEAST_PROGRESS).min(f64::MAX.sqrt()));
    let if_all = |each: f64| (progress().count() as f64).ln() / each;
    let mut low = if_all(progress().fold(0.0, f64::max));
    let mut high = if_all(progress().fold(f64::INFINITY, f64::min));
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        if progress().map(|own| (-middle * own).exp()).sum::<f64>() > 1.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[test]
fn growth_is_that_of_the_recurrence() {
    let golden_ratio = f64::midpoint(1.0, 5f64.sqrt());
    assert!((growth(&[1.0, 2.0]).exp() - golden_ratio).abs() < 1e-9);
    assert!((growth(&[1.0; 3]).exp() - 3.0).abs() < 1e-9);
    assert!(growth(&[]) < growth(&[0.0]) && growth(&[0.0]) < growth(&[9.0, 9.0]));
    assert!(growth(&[0.0, 2.0]) < growth(&[0.0, 1.0]));
}
