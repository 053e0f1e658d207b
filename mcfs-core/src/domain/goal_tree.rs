//! The tree that a goal leaves of a domain's, as a domain of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::contract::{Domain, Observer, Subsolver, Tunable, default_action};
use super::goal::Goal;
use super::observation::{Observation, Schema};
use super::rule::Rule;
use super::settings::{Knob, Settings};
use super::solution::Action;
use crate::{Error, Limit, Rng};

/// A domain as one [`Goal`] sees it. States that can't beat the incumbent are leaves, and only for
/// [`Goal::Find`] does a solution end the search.
///
/// Under a fixed incumbent this is a tree MDP, so it is what gets measured, estimated and trained on.
pub struct GoalTree<'a, D> {
    domain: &'a D,
    goal: Goal,
    /// The bits of the best objective, as one to minimize. Clones share it.
    incumbent: Arc<AtomicU64>,
    /// The microseconds of work that cost one, unless nodes have the domain's own costs.
    unit: Option<f64>,
}

impl<D> Clone for GoalTree<'_, D> {
    fn clone(&self) -> Self {
        Self { incumbent: Arc::clone(&self.incumbent), ..*self }
    }
}

impl<'a, D: Domain> GoalTree<'a, D> {
    /// The tree of `goal`, with no incumbent yet.
    pub fn new(domain: &'a D, goal: Goal) -> Self {
        Self { domain, goal, incumbent: Arc::new(f64::INFINITY.to_bits().into()), unit: None }
    }

    /// The same tree, in which a node costs its [work](Tunable::work) over so many microseconds.
    #[must_use]
    pub fn timed(self, unit: f64) -> Self {
        Self { unit: Some(unit), ..self }
    }

    /// Prunes by a solution of this `objective` from now on, unless it knows a better one.
    pub fn tighten(&self, objective: f64) {
        let new = self.signed(objective);
        let lower = |old| (new < f64::from_bits(old)).then_some(new.to_bits());
        let _ = self.incumbent.fetch_update(Relaxed, Relaxed, lower);
    }

    /// The domain that it is a view of.
    pub fn domain(&self) -> &'a D {
        self.domain
    }

    pub(crate) fn goal(&self) -> Goal {
        self.goal
    }

    /// Turns an objective into one to minimize, and back.
    pub(crate) fn signed(&self, objective: f64) -> f64 {
        self.domain.objective().map_or(objective, |own| own.sense().signed(objective))
    }

    /// Whether a solution with this objective is still of interest.
    #[inline]
    pub(crate) fn admits(&self, objective: f64) -> bool {
        let (own, incumbent) =
            (self.signed(objective), f64::from_bits(self.incumbent.load(Relaxed)));
        match self.goal {
            Goal::Find => true,
            Goal::Optimize => own < incumbent,
            Goal::Count | Goal::List => own <= incumbent,
        }
    }

    /// Whether the bound rules out a state that is none of the domain's own leaves.
    #[inline]
    pub(crate) fn prunes(&self, state: &D::State) -> bool {
        self.has_bounds()
            && self.domain.objective().is_some_and(|own| !self.admits(own.bound(state)))
    }

    fn has_bounds(&self) -> bool {
        self.goal != Goal::Find && self.domain.objective().is_some()
    }

    fn passes_solutions(&self) -> bool {
        self.goal.enumerates() || self.has_bounds()
    }

    /// What a domain's own quick way says of a subtree, where that is of this tree too.
    fn shortcut(
        &self,
        run: impl FnOnce() -> Option<Result<f64, Error>>,
    ) -> Option<Result<f64, Error>> {
        if self.has_bounds() {
            return None;
        }
        run().filter(|cost| !(self.passes_solutions() && matches!(cost, Err(Error::Solution))))
    }
}

impl<D: Domain> Domain for GoalTree<'_, D> {
    type State = D::State;

    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn is_leaf(&self, state: &D::State) -> bool {
        self.domain.is_leaf(state) || self.prunes(state)
    }

    fn actions(&self, state: &D::State) -> Vec<Action> {
        self.domain.actions(state)
    }

    #[inline]
    fn children(&self, state: &D::State, action: Action, rng: &mut Rng) -> Vec<D::State> {
        self.domain.children(state, action, rng)
    }

    fn key(&self, state: &D::State) -> u64 {
        self.domain.key(state)
    }

    fn cost(&self, state: &D::State) -> f64 {
        match self.unit {
            Some(unit) => self.work(state) / unit,
            None => self.domain.cost(state),
        }
    }

    fn is_solution(&self, state: &D::State) -> bool {
        !self.passes_solutions() && self.domain.is_solution(state)
    }

    fn difficulty(&self, state: &D::State) -> f64 {
        self.domain.difficulty(state)
    }

    #[inline]
    fn subsolver(&self) -> Option<&dyn Subsolver<D::State>> {
        (self.unit.is_some() || self.domain.subsolver().is_some()).then_some(self)
    }

    fn rules(&self) -> Vec<Rule<D::State>> {
        self.domain.rules()
    }

    fn observer(&self) -> Option<&dyn Observer<D::State>> {
        if self.has_bounds() {
            self.domain.observer().and(Some(self))
        } else {
            self.domain.observer()
        }
    }

    fn tunable(&self) -> Option<&dyn Tunable<Self>> {
        (self.unit.is_none() && self.domain.tunable().is_some()).then_some(self)
    }
}

impl<D: Domain> Subsolver<D::State> for GoalTree<'_, D> {
    fn name(&self) -> &str {
        self.domain.subsolver().map_or("", Subsolver::name)
    }

    #[inline]
    fn choose(&self, state: &D::State) -> Action {
        default_action(self.domain, state)
    }

    #[inline]
    fn branch(&self, state: &D::State, rng: &mut Rng) -> Option<(Action, Vec<D::State>)> {
        self.domain.subsolver()?.branch(state, rng)
    }

    fn solve(&self, state: &D::State, limit: &Limit) -> Option<Result<f64, Error>> {
        let Some(unit) = self.unit else {
            return self.shortcut(|| self.domain.subsolver()?.solve(state, limit));
        };
        let limit = limit.clone().with_max_cost(limit.max_cost() * unit);
        Some(self.tree_work(state, &limit)?.map(|work| work / unit))
    }

    #[inline]
    fn is_opaque(&self) -> bool {
        !self.has_bounds() && self.domain.subsolver().is_some_and(Subsolver::is_opaque)
    }
}

/// It has only the work of its nodes. The domain is tuned before it is viewed.
impl<D: Domain> Tunable<Self> for GoalTree<'_, D> {
    fn knobs(&self) -> Vec<Knob> {
        Vec::new()
    }

    fn tuned(&self, _: &Settings) -> Self {
        self.clone()
    }

    fn work(&self, state: &D::State) -> f64 {
        self.domain.tunable().map_or_else(|| self.domain.cost(state), |own| own.work(state))
    }

    fn tree_work(&self, state: &D::State, limit: &Limit) -> Option<Result<f64, Error>> {
        self.shortcut(|| self.domain.tunable()?.tree_work(state, limit))
    }
}

impl<D: Domain> Observer<D::State> for GoalTree<'_, D> {
    fn schema(&self) -> Schema {
        self.domain.observer().map_or(Schema::new(0, 0, 0), Observer::schema)
    }

    fn observe(&self, state: &D::State) -> Option<Observation> {
        let (observer, incumbent) =
            (self.domain.observer()?, f64::from_bits(self.incumbent.load(Relaxed)));
        if incumbent.is_finite() {
            observer.observe_under(state, self.signed(incumbent))
        } else {
            observer.observe(state)
        }
    }

    fn has_context(&self) -> bool {
        self.domain.observer().is_some_and(Observer::has_context)
    }

    fn is_cheap(&self) -> bool {
        self.domain.observer().is_some_and(Observer::is_cheap)
    }
}
