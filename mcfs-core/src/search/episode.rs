//! Self-play: decide from the root down, search on the way, and keep what was found as samples.

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::environment::{Branching, Decide, Environment, Node, View};
use super::forest::{Forest, Place};
use super::lineage::Lineage;
use super::prior::PolicyPrior;
use super::simulator::{Simulator, Split, log2};
use crate::domain::{NetworkView, quick_hint};
use crate::random::draw_index;
use crate::{
    Action, ActionValue, Brancher, Commit, Domain, Error, Evaluator, Follow, Limit, Recipe, Rng,
    Ruled, Sample, SearchSettings, Statistics, default_action, derive_seed,
};

/// A path ends where subtrees are this many times too small to search. The value head has no need of smaller ones.
const UNVALUED: f64 = 4.0;
/// [`Follow::Subtree`] takes every child once a tree is at most this many times the least that is searched. Its
/// searches then cost about as much as those on the path above.
pub(crate) const SUBTREE: f64 = 32.0;
/// A network that is called only at the top of a vast tree should learn there, in subtrees of at least this share.
const TOP: f64 = 0.002;
/// The chance that an action of the policy is replaced with a draw from the prior.
const EXPLORE: f64 = 0.1;

/// What [`play`] made of one instance.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Episode {
    /// One for each searched state that a network can see, then those for the value head alone.
    pub samples: Vec<Sample>,
    /// The work done.
    pub statistics: Statistics,
    /// Whether the limit cut the episode short.
    pub stopped: bool,
    /// With [`Follow::All`] or [`Follow::Root`], the real cost of the committed tree, with the subsolver below the step
    /// policy's depth.
    pub tree_cost: Option<f64>,
}

/// Plays one episode on this thread. Equal arguments give equal episodes, unless a deadline or a
/// flag stops it. The limit's largest cost bounds the work: the nodes generated and solved.
///
/// # Errors
/// [`Error::Solution`] if a leaf ends the search, [`Error::Invalid`] if the recipe or a part's
/// answer is not valid, and any error of the subsolver or the evaluator. The limit is no error.
pub fn play<D: Domain>(
    domain: &D,
    root: &D::State,
    recipe: &Recipe,
    evaluator: Option<&dyn Evaluator>,
    seed: u64,
    limit: &Limit,
) -> Result<Episode, Error> {
    let search = |environment: &mut dyn Environment| environment.forest_search();
    play_by(&search, (domain, root), (recipe, evaluator), &Ruled::subsolver(0), seed, limit)
}

/// The same for an episode in which `learner` does as it likes.
pub(crate) fn play_by<D: Domain>(
    learner: &dyn Fn(&mut dyn Environment) -> Result<(), Error>,
    (domain, root): (&D, &D::State),
    (recipe, evaluator): (&Recipe, Option<&dyn Evaluator>),
    expert: &dyn Brancher<D>,
    seed: u64,
    limit: &Limit,
) -> Result<Episode, Error> {
    recipe.check()?;
    let mut player = Player {
        root,
        expert,
        tree_cost: None,
        forest: Forest::new(
            Simulator::new(domain, evaluator, &recipe.search, seed, limit),
            recipe,
        )?,
        recipe,
        samples: Vec::new(),
        searched: FxHashMap::default(),
        favourites: FxHashMap::default(),
        offered: FxHashSet::default(),
        lineage: Lineage::default(),
    };
    let stopped = match learner(&mut player) {
        Ok(()) => false,
        Err(Error::Stopped) => true,
        Err(error) => return Err(error),
    };
    player.samples.iter().try_for_each(Sample::check)?;
    let (values, statistics) = player.forest.finish();
    player.samples.extend(values);
    Ok(Episode { samples: player.samples, statistics, stopped, tree_cost: player.tree_cost })
}

/// Plays an episode on each root, on rayon's threads. Their number doesn't change the result.
pub fn self_play<D: Domain>(
    domain: &D,
    roots: &[D::State],
    recipe: &Recipe,
    evaluator: Option<&dyn Evaluator>,
    seed: u64,
    limit: &Limit,
) -> Vec<Result<Episode, Error>> {
    let episode = |(index, root)| {
        play(domain, root, recipe, evaluator, derive_seed(seed, index as u64), limit)
    };
    roots.par_iter().with_max_len(1).enumerate().map(episode).collect()
}

struct Player<'a, D: Domain> {
    forest: Forest<'a, D>,
    recipe: &'a Recipe,
    root: &'a D::State,
    expert: &'a dyn Brancher<D>,
    tree_cost: Option<f64>,
    samples: Vec<Sample>,
    /// The search's action for each searched state and number of decisions left.
    searched: FxHashMap<(u64, Option<u32>), Action>,
    /// The policy's action for each state that it was asked about.
    favourites: FxHashMap<u64, Action>,
    /// The states whose size was offered to the value head.
    offered: FxHashSet<u64>,
    lineage: Lineage,
}

impl<D: Domain> Player<'_, D> {
    /// Searches, commits, and goes on in all children. Gives the cost of the resulting tree.
    fn commit_tree(&mut self, root: &D::State) -> Result<f64, Error> {
        let mut cost = 0.0;
        let mut places = vec![(Place::root(root.clone()), None)];
        while let Some((place, mut above)) = places.pop() {
            self.forest.simulator.check_limit()?;
            if self.decisions_left(&place) == Some(0) {
                cost += self.forest.simulator.solve(&place.state, place.depth)?;
                continue;
            }
            let action = if self.recipe.search.follow == Follow::Root && place.depth > 0 {
                self.forest.best_known(&place)?
            } else {
                self.decide(&place, None, true, &mut above)?
            };
            let Split { settled, open } = self.forest.simulator.split(&place.state, action)?;
            cost += settled;
            let children = open.into_iter().enumerate().rev();
            places
                .extend(children.map(|(index, child)| (place.child(action, index, child), above)));
        }
        Ok(cost)
    }

    /// Goes from the root to a leaf, into large subtrees more often than into small ones, and
    /// searches the states whose size is in range, unless a `learner` decides there.
    fn walk_path(&mut self, mut learner: Option<&mut Decide>) -> Result<(), Error> {
        let (domain, settings, root) =
            (self.forest.simulator.domain, &self.recipe.search, self.root);
        let is_top = settings.max_cost.is_none()
            && self.recipe.rollout.ends_early()
            && !self.forest.simulator.is_opaque();
        self.forest.simulator.guides_sizes = is_top;
        let size = self.forest.simulator.size(root, 0)?;
        let (least, most) = if is_top {
            let top = if settings.follow == Follow::Path { TOP * size } else { 0.0 };
            (settings.min_cost.max(top), f64::INFINITY)
        } else {
            (settings.min_cost, settings.max_cost.unwrap_or(crate::SearchSettings::AFFORDABLE))
        };
        let mut places = vec![(Place::root(root.clone()), size, None)];
        while let Some((place, size, mut above)) = places.pop() {
            if self.decisions_left(&place) == Some(0) {
                continue;
            }
            let simulator = &mut self.forest.simulator;
            simulator.check_limit()?;
            let in_range = (least..=most).contains(&size);
            // An opaque subsolver's size was solved for, and so has been offered already.
            if !in_range && !simulator.is_opaque() && self.offered.insert(domain.key(&place.state))
            {
                simulator.offer_value(&place.state, place.depth, size);
            }
            let is_subtree = settings.follow == Follow::Subtree;
            if size < least / if is_subtree { 1.0 } else { UNVALUED } {
                continue;
            }
            let action = if size < least {
                default_action(domain, &place.state)
            } else if let Some(decide) = learner.as_mut().filter(|_| in_range) {
                let action = decide(self, &node(place.state.clone(), place.depth))?;
                self.legal(&place.state, action)?
            } else {
                self.decide(&place, Some(size), in_range, &mut above)?
            };
            let simulator = &mut self.forest.simulator;
            let open = simulator.split(&place.state, action)?.open;
            let sizes = open.iter().map(|child| simulator.size(child, place.depth + 1));
            let sizes = sizes.collect::<Result<Vec<_>, _>>()?;
            let takes_all = open.is_empty() || (is_subtree && size <= SUBTREE * least);
            let drawn = (!takes_all).then(|| draw_index(&sizes, &mut simulator.rng));
            for (index, child) in open.into_iter().enumerate() {
                if drawn.is_none_or(|drawn| drawn == index) {
                    places.push((place.child(action, index, child), sizes[index], above));
                }
            }
        }
        Ok(())
    }

    /// A domain may panic at any other action.
    fn legal(&self, state: &D::State, action: Action) -> Result<Action, Error> {
        let is_legal = self.forest.simulator.domain.actions(state).contains(&action);
        let illegal = || Error::Invalid(format!("the learner took the illegal action {action}"));
        is_legal.then_some(action).ok_or_else(illegal)
    }

    fn state_of<'n>(&self, node: &'n Node) -> Result<&'n D::State, Error> {
        self.forest.simulator.check_limit()?;
        node.state
            .downcast_ref()
            .ok_or_else(|| Error::Invalid("the node is another domain's".into()))
    }

    fn decisions_left(&self, place: &Place<D::State>) -> Option<u32> {
        self.recipe.step.decisions_left(place.depth, place.depth)
    }

    /// The action to take at `place`, after a search if one is `wanted` and wasn't made before. `above` is the
    /// nearest sample on the way here, which that search's replaces.
    fn decide(
        &mut self,
        place: &Place<D::State>,
        size: Option<f64>,
        wanted: bool,
        above: &mut Option<usize>,
    ) -> Result<Action, Error> {
        let settings = &self.recipe.search;
        let key = (self.forest.simulator.domain.key(&place.state), self.decisions_left(place));
        if wanted && !self.searched.contains_key(&key) {
            let policy_prior = self.policy_prior(&place.state)?;
            let action = self.search(place, policy_prior, size, above)?;
            self.searched.insert(key, action);
        }
        if let (Commit::Search, Some(&action)) = (settings.commit, self.searched.get(&key)) {
            return Ok(action);
        }
        if self.forest.simulator.rng.random_bool(EXPLORE) {
            let policy_prior = self.policy_prior(&place.state)?;
            return Ok(policy_prior.actions
                [draw_index(&policy_prior.priors, &mut self.forest.simulator.rng)]);
        }
        match (self.favourites.get(&key.0), self.forest.simulator.evaluator) {
            (Some(&action), _) => Ok(action),
            (None, Some(_)) => Ok(self.policy_prior(&place.state)?.favourite),
            (None, None) => Ok(default_action(self.forest.simulator.domain, &place.state)),
        }
    }

    fn policy_prior(&mut self, state: &D::State) -> Result<PolicyPrior, Error> {
        let policy_prior = self.forest.simulator.policy_prior(state)?;
        self.favourites.insert(self.forest.simulator.domain.key(state), policy_prior.favourite);
        Ok(policy_prior)
    }

    /// Searches at `place` and keeps the sample, unless there is no choice or no use for it.
    fn search(
        &mut self,
        place: &Place<D::State>,
        policy_prior: PolicyPrior,
        size: Option<f64>,
        above: &mut Option<usize>,
    ) -> Result<Action, Error> {
        let is_useless = policy_prior.view.is_none() && self.recipe.search.commit == Commit::Policy;
        if policy_prior.actions.len() == 1 || is_useless {
            return Ok(policy_prior.favourite);
        }
        let result = self.forest.search(place, &policy_prior, size)?;
        if let Some(NetworkView { observation, shown, .. }) = policy_prior.view {
            let tried = shown
                .iter()
                .map(|&place| result.arms[place])
                .zip(0..)
                .filter(|(arm, _)| arm.visits > 0);
            let trials = tried
                .map(|(arm, column)| {
                    ActionValue::new(column, arm.visits, (arm.cost as f32).min(f32::MAX))
                })
                .collect();
            let log2_cost = result.subsolver_cost.or(size).and_then(log2);
            self.samples.push(Sample::new(observation, place.depth, trials, log2_cost));
            let choice = default_action(self.forest.simulator.domain, &place.state);
            let actions = shown.iter().map(|&place| policy_prior.actions[place]);
            let columns: Vec<_> =
                actions.map(|action| (action, quick_hint(action, choice))).collect();
            self.lineage.add(&mut self.samples, &columns, *above);
            *above = Some(self.samples.len() - 1);
        }
        Ok(result.action)
    }
}

fn node(state: impl Send + Sync + 'static, depth: u32) -> Node {
    Node { state: Arc::new(state), depth }
}

impl<D: Domain> Environment for Player<'_, D> {
    fn settings(&self) -> &SearchSettings {
        &self.recipe.search
    }

    fn rng(&mut self) -> &mut Rng {
        &mut self.forest.simulator.rng
    }

    fn root(&mut self) -> Result<Option<Node>, Error> {
        let is_open = self.forest.simulator.leaf_cost(self.root)?.is_none();
        Ok(is_open.then(|| node(self.root.clone(), 0)))
    }

    fn view(&mut self, node: &Node) -> Result<Option<View>, Error> {
        let state = self.state_of(node)?;
        let PolicyPrior { actions, view, logits, .. } = self.policy_prior(state)?;
        let simulator = &mut self.forest.simulator;
        let log2_cost = simulator.sizes.get(&simulator.domain.key(state)).and_then(log2);
        Ok(view.map(|NetworkView { observation, shown, .. }| {
            let actions = shown.iter().map(|&place| actions[place]).collect();
            View { observation, actions, logits, depth: node.depth, log2_cost }
        }))
    }

    fn branch(&mut self, parent: &Node, action: Action) -> Result<Branching, Error> {
        let state = self.state_of(parent)?;
        let action = self.legal(state, action)?;
        let Split { settled, open } = self.forest.simulator.split(state, action)?;
        let open = open.into_iter().map(|child| node(child, parent.depth + 1)).collect();
        Ok(Branching { cost: settled, open })
    }

    fn size(&mut self, node: &Node) -> Result<f64, Error> {
        let state = self.state_of(node)?;
        let simulator = &mut self.forest.simulator;
        let size = simulator.size(state, node.depth)?;
        if !simulator.is_opaque() && self.offered.insert(simulator.domain.key(state)) {
            simulator.offer_value(state, node.depth, size);
        }
        Ok(size)
    }

    fn expert_action(&mut self, node: &Node) -> Result<Action, Error> {
        let (domain, state) = (self.forest.simulator.domain, self.state_of(node)?);
        let decision = self.expert.decide(domain, state, node.depth)?;
        Ok(decision.map_or_else(|| default_action(domain, state), |decision| decision.action))
    }

    fn keep(&mut self, sample: Sample) {
        self.forest.simulator.statistics.searches += u64::from(!sample.trials.is_empty());
        self.samples.push(sample);
    }

    fn walk(&mut self, decide: &mut Decide) -> Result<(), Error> {
        if self.forest.simulator.leaf_cost(self.root)?.is_some() {
            return Ok(());
        }
        (0..self.recipe.search.paths).try_for_each(|_| self.walk_path(Some(decide)))
    }

    fn forest_search(&mut self) -> Result<(), Error> {
        match (self.recipe.search.follow, self.forest.simulator.leaf_cost(self.root)?) {
            (Follow::All | Follow::Root, None) => {
                self.tree_cost = Some(self.commit_tree(self.root)?);
            }
            (Follow::All | Follow::Root, leaf_cost) => self.tree_cost = leaf_cost,
            (_, Some(_)) => {}
            (_, None) => (0..self.recipe.search.paths).try_for_each(|_| self.walk_path(None))?,
        }
        Ok(())
    }
}
