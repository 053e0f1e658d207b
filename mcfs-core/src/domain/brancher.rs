//! Policies at work: one decides the top of the tree, and the subsolver the rest.

use serde::{Deserialize, Serialize};

use super::contract::branch;
use super::goal_tree::GoalTree;
use super::scores::Scores;
use crate::{Action, Domain, Error, Evaluator, Rng, Rule, default_action, derive_seed};

/// A [`Brancher`]'s decision, and the children under it.
type Branched<S> = Option<(Decision, Vec<S>)>;

/// Decides the top of a tree. The decision depends on the state and its depth alone.
pub trait Brancher<D: Domain>: Sync {
    /// The decision at a state that is no leaf, `depth` decisions below the root. `None` leaves
    /// the whole subtree to the subsolver.
    ///
    /// # Errors
    /// If the policy's evaluator fails.
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error>;

    /// That decision with its children. A policy that makes them while it decides hands them over here.
    ///
    /// # Errors
    /// As [`decide`](Self::decide).
    fn branch(
        &self,
        domain: &D,
        state: &D::State,
        depth: u32,
        rng: &mut Rng,
    ) -> Result<Branched<D::State>, Error> {
        let decision = self.decide(domain, state, depth)?;
        Ok(decision.map(|decision| decision.with_children(domain, state, rng)))
    }

    /// The network that it decides by, if any. Forest search takes its prior and its values from that.
    fn network(&self) -> Option<&dyn Evaluator> {
        None
    }

    /// Whether it must see the tree that the goal leaves, as a network must, and so is asked by
    /// [`decide_in`](Self::decide_in).
    fn heeds_goal(&self) -> bool {
        self.network().is_some()
    }

    /// The decision of a policy that [heeds the goal](Self::heeds_goal).
    ///
    /// # Errors
    /// As [`decide`](Self::decide).
    fn decide_in(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        self.decide(tree.domain(), state, depth)
    }
}

/// A [`Brancher`]'s answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The action to take.
    pub action: Action,
    /// Whether the brancher is asked nowhere below.
    pub is_last: bool,
    /// What decides below, in place of the subsolver, once the brancher no longer does.
    pub scores: Option<Scores>,
}

impl Decision {
    /// A decision that leaves no scores.
    pub fn new(action: Action, is_last: bool) -> Self {
        Self { action, is_last, scores: None }
    }

    fn with_children<D: Domain>(
        self,
        domain: &D,
        state: &D::State,
        rng: &mut Rng,
    ) -> (Self, Vec<D::State>) {
        let children = domain.children(state, self.action, rng);
        (self, children)
    }
}

/// A domain's brancher, if it has one, as that of a [`GoalTree`].
pub struct InGoalTree<'a, D>(pub Option<&'a dyn Brancher<D>>);

impl<D: Domain> Brancher<GoalTree<'_, D>> for InGoalTree<'_, D> {
    fn decide(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        self.0.map_or(Ok(None), |own| own.decide_in(tree, state, depth))
    }

    fn branch(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
        rng: &mut Rng,
    ) -> Result<Branched<D::State>, Error> {
        if let Some(rule) = self.0.filter(|own| !own.heeds_goal()) {
            return rule.branch(tree.domain(), state, depth, rng);
        }
        let decision = self.decide(tree, state, depth)?;
        Ok(decision.map(|decision| decision.with_children(tree, state, rng)))
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        self.0?.network()
    }
}

/// Where a walk down a [`Brancher`]'s tree stands: its depth, and whether the brancher is still
/// asked. Once that has declined, or made its last decision, it is asked nowhere below. The [`Scores`] of
/// its last decision may go on deciding there.
///
/// ```
/// use mcfs_core::{Cursor, Decision, Error};
///
/// let last = |_depth| Ok::<_, Error>(Some(Decision::new(7, true)));
/// let (action, below) = Cursor::ROOT.advance(last, |_| 0)?;
/// assert_eq!((action, below.depth(), below.asks()), (Some(7), 1, false));
/// assert_eq!(below.advance(last, |_| 0)?.0, None);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    depth: u32,
    asks: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scores: Option<Scores>,
}

impl Cursor {
    /// At the root, where the brancher is asked.
    pub const ROOT: Self = Self { depth: 0, asks: true, scores: None };

    /// The number of decisions above, whoever made them.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// Whether the brancher or its scores are asked here.
    pub fn asks(&self) -> bool {
        self.asks || self.scores.is_some()
    }

    /// The cursor of the children of a node at which the subsolver decides.
    #[inline]
    pub(crate) fn below(&self) -> Self {
        Self { depth: self.depth + 1, asks: false, scores: None }
    }

    /// The brancher's action at a state that is no leaf, and the cursor of that state's children.
    /// With no action the subsolver decides.
    ///
    /// `decide` gets the depth and calls [`Brancher::decide`], and `reuse` calls [`Scores::choose`]. Each runs
    /// only where it is its turn.
    ///
    /// # Errors
    /// That of `decide`.
    #[inline]
    pub fn advance<E>(
        &self,
        decide: impl FnOnce(u32) -> Result<Option<Decision>, E>,
        reuse: impl FnOnce(&Scores) -> Action,
    ) -> Result<(Option<Action>, Self), E> {
        let depth = self.depth + 1;
        let (action, asks, scores) = match (self.asks.then(|| decide(self.depth)), &self.scores) {
            (Some(Err(error)), _) => return Err(error),
            (Some(Ok(Some(own))), _) => (own.action, !own.is_last, own.scores),
            (_, Some(scores)) => (reuse(scores), false, Some(scores.clone())),
            (_, None) => return Ok((None, self.below())),
        };
        let scores = scores.filter(|scores| scores.serve(depth));
        Ok((Some(action), Self { depth, asks, scores }))
    }
}

/// A node's action and its children.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Expansion<S> {
    /// The action that was taken.
    pub action: Action,
    /// The subproblems that it leaves.
    pub children: Vec<S>,
    /// Their cursor.
    pub below: Cursor,
    /// Whether the brancher chose, rather than the subsolver.
    pub is_decided: bool,
}

/// Branches at a state that is no leaf, where `brancher` says. If it doesn't, the subsolver chooses,
/// unless the caller `hands_over` the whole subtree: the result is then `None`.
///
/// # Errors
/// That of the brancher.
#[inline]
pub fn expand<D: Domain>(
    domain: &D,
    brancher: Option<&dyn Brancher<D>>,
    state: &D::State,
    cursor: &Cursor,
    hands_over: bool,
    rng: &mut Rng,
) -> Result<Option<Expansion<D::State>>, Error> {
    let mut children = None;
    let decide = |depth| {
        let Some(brancher) = brancher else { return Ok(None) };
        let decided = brancher.branch(domain, state, depth, rng)?;
        Ok::<_, Error>(decided.map(|(decision, made)| {
            children = Some(made);
            decision
        }))
    };
    let (decided, below) = cursor.advance(decide, |scores| scores.choose(domain, state))?;
    let (action, children) = match decided {
        Some(action) => (action, children.unwrap_or_else(|| domain.children(state, action, rng))),
        None if hands_over => return Ok(None),
        None => branch(domain, state, rng),
    };
    Ok(Some(Expansion { action, children, below, is_decided: decided.is_some() }))
}

/// Branches by a fixed rule.
pub struct Ruled<S> {
    /// `None` is the subsolver's.
    rule: Option<Rule<S>>,
    depth: u32,
}

impl<S: Clone> Ruled<S> {
    /// Follows `rule` all the way down.
    pub fn new(rule: &Rule<S>) -> Self {
        Self { rule: Some(rule.clone()), depth: u32::MAX }
    }

    /// Takes the subsolver's own action for `depth` decisions, then hands over to it.
    /// At depth 0 this is the baseline.
    pub fn subsolver(depth: u32) -> Self {
        Self { rule: None, depth }
    }

    /// Hands over to the subsolver after `depth` decisions.
    #[must_use]
    pub fn to_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }
}

impl<D: Domain> Brancher<D> for Ruled<D::State> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let action = || match &self.rule {
            Some(rule) => rule.choose(state),
            None => default_action(domain, state),
        };
        Ok((depth < self.depth).then(|| Decision::new(action(), false)))
    }

    fn branch(
        &self,
        domain: &D,
        state: &D::State,
        depth: u32,
        rng: &mut Rng,
    ) -> Result<Branched<D::State>, Error> {
        if depth >= self.depth {
            return Ok(None);
        }
        let (action, children) = match &self.rule {
            Some(Rule { branch: Some(branch), .. }) => branch(state, rng),
            Some(rule) => {
                let action = rule.choose(state);
                (action, domain.children(state, action, rng))
            }
            None => branch(domain, state, rng),
        };
        Ok(Some((Decision::new(action, false), children)))
    }
}

/// Branches at random. A state's action depends on its key and the seed alone.
pub struct Uniform {
    seed: u64,
    depth: u32,
}

impl Uniform {
    /// Branches at random all the way down.
    pub fn new(seed: u64) -> Self {
        Self { seed, depth: u32::MAX }
    }

    /// Hands over to the subsolver after `depth` decisions.
    #[must_use]
    pub fn to_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }
}

impl<D: Domain> Brancher<D> for Uniform {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        if depth >= self.depth {
            return Ok(None);
        }
        let actions = domain.actions(state);
        let draw = derive_seed(self.seed, domain.key(state)).checked_rem(actions.len() as u64);
        Ok(draw.map(|index| Decision::new(actions[index as usize], false)))
    }
}
