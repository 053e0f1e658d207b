//! The search at one state: select, expand, simulate and back up, again and again, then commit.

use rand::RngExt;

use super::fork::Fork;
use super::graph::{Graph, Node, NodeKey};
use super::horizon::Horizon;
use super::prior::{PolicyPrior, SharedPrior};
use super::simulator::Simulator;
use crate::search::policy::fresh_copy;
use crate::{
    Action, Arm, Domain, Error, Recipe, RolloutPolicy, RootProgress, Sample, Statistics,
    Subproblem, TreePolicy, default_action, derive_seed, seeded,
};

/// The share of the memory limit that the graph may take. The rest is the simulator's.
const GRAPH_SHARE: f64 = 0.75;

/// A state that is no leaf, and how it was reached.
#[derive(Clone)]
pub(super) struct Place<S> {
    pub state: S,
    pub depth: u32,
    /// A hash of the decisions and children that led here.
    pub route: u64,
}

impl<S> Place<S> {
    pub fn root(state: S) -> Self {
        Self { state, depth: 0, route: 0 }
    }

    /// The place of the open child with this `index` under `action`.
    pub fn child(&self, action: Action, index: usize, state: S) -> Self {
        let turn = u64::from(action) << 32 | index as u64;
        Self { state, depth: self.depth + 1, route: derive_seed(self.route, turn) }
    }
}

/// What a search found at its root.
pub(super) struct SearchResult {
    pub action: Action,
    /// In the order of the state's actions.
    pub arms: Vec<Arm>,
    /// The cost of the subsolver's own tree, if the search happened to measure it.
    pub subsolver_cost: Option<f64>,
}

/// What the simulations of one search share.
#[derive(Default)]
struct Root {
    depth: u32,
    size: Option<f64>,
    prior: SharedPrior,
}

/// A decision of the running simulation that waits for the cost of its children.
struct Pending<S> {
    place: Place<S>,
    key: NodeKey,
    arm: usize,
    action: Action,
    fork: Fork<S>,
    is_exact: bool,
    /// Whether the network's guess may have entered the cost.
    guessed: bool,
}

pub(super) struct Forest<'a, D: Domain> {
    pub simulator: Simulator<'a, D>,
    recipe: &'a Recipe,
    tree: Box<dyn TreePolicy>,
    rollout: Box<dyn RolloutPolicy>,
    graph: Graph,
    root: Root,
}

impl<'a, D: Domain> Forest<'a, D> {
    pub fn new(simulator: Simulator<'a, D>, recipe: &'a Recipe) -> Result<Self, Error> {
        Ok(Self {
            simulator,
            recipe,
            tree: fresh_copy(&*recipe.tree)?,
            rollout: fresh_copy(&*recipe.rollout)?,
            graph: Graph::new((recipe.search.memory_mb * 1e6 * GRAPH_SHARE) as usize),
            root: Root::default(),
        })
    }

    /// Searches from `place`, whose subsolver's tree costs about `size`.
    pub fn search(
        &mut self,
        place: &Place<D::State>,
        policy_prior: &PolicyPrior,
        size: Option<f64>,
    ) -> Result<SearchResult, Error> {
        self.simulator.statistics.searches += 1;
        self.aim(place, policy_prior, size);
        let key = self.key(place);
        self.plant(key, policy_prior);

        let own = if self.simulator.is_on_policy() {
            policy_prior.favourite
        } else {
            default_action(self.simulator.domain, &place.state)
        };
        let subsolver_arm = policy_prior.actions.iter().position(|&action| action == own);
        let subsolver_arm =
            subsolver_arm.ok_or_else(|| invalid("the subsolver's action is not legal"))?;
        let total = self.recipe.search.simulations;
        for done in 0..total {
            self.simulate(place, RootProgress { done, total, subsolver_arm })?;
            self.simulator.statistics.simulations += 1;
        }

        let node = self.graph.remove(key).expect("a root is never evicted during its search");
        let progress = RootProgress { done: total, total, subsolver_arm };
        let best = self.tree.commit(&self.graph.choice(&node, place.depth, Some(progress)));
        let action = arm_at(&node, best)?.action;
        let own = node.arms[subsolver_arm];
        let is_measured = key.decisions_left == Some(1) && !node.guessed && own.visits > 0;
        let subsolver_cost = (is_measured && !self.simulator.is_opaque()).then_some(own.cost);
        Ok(SearchResult { action, arms: node.arms, subsolver_cost })
    }

    /// The action that the searches so far have found best at `place`, or that a first simulation would take.
    pub fn best_known(&mut self, place: &Place<D::State>) -> Result<Action, Error> {
        let key = self.key(place);
        let Some(node) = self.graph.get(key) else {
            return Ok(self.select(place, key, None)?.1.action);
        };
        Ok(arm_at(node, self.tree.commit(&self.graph.choice(node, place.depth, None)))?.action)
    }

    /// Makes `place` the root of the simulations that follow.
    pub fn aim(&mut self, place: &Place<D::State>, policy_prior: &PolicyPrior, size: Option<f64>) {
        self.root = Root { depth: place.depth, size, prior: SharedPrior::new(policy_prior) };
        self.simulator.search_root = Some(place.state.clone());
    }

    /// The cost that one simulation finds under `action`, for a caller that keeps the root's statistics.
    pub fn try_action(&mut self, root: &Place<D::State>, action: Action) -> Result<f64, Error> {
        self.follow(root, self.key(root), 0, action)
    }

    /// The samples for the value head, and the work done.
    pub fn finish(self) -> (Vec<Sample>, Statistics) {
        let (samples, mut statistics) = self.simulator.finish();
        statistics.add_plugin(self.tree.typetag_name(), self.tree.statistics());
        statistics.add_plugin(self.rollout.typetag_name(), self.rollout.statistics());
        (samples, statistics)
    }

    fn key(&self, place: &Place<D::State>) -> NodeKey {
        // The route alone isn't enough: by chance, one route can lead to different states.
        let state = self.simulator.domain.key(&place.state);
        let shared = self.recipe.search.transpositions;
        NodeKey {
            identity: if shared { state } else { derive_seed(place.route, state) },
            decisions_left: self.recipe.step.decisions_left(place.depth, self.root.depth),
        }
    }

    /// Gives the root its own prior, and keeps what earlier searches learned about it.
    fn plant(&mut self, key: NodeKey, policy_prior: &PolicyPrior) {
        let fits = |node: &Node| node.arms.iter().map(|arm| &arm.action).eq(&policy_prior.actions);
        let mut node = self.graph.remove(key).filter(fits).unwrap_or_else(|| {
            self.simulator.statistics.expansions += 1;
            Node::new(&policy_prior.actions, &policy_prior.priors)
        });
        for (arm, &prior) in node.arms.iter_mut().zip(&policy_prior.priors) {
            arm.prior = prior;
        }
        self.simulator.statistics.evictions += self.graph.make_room();
        self.graph.insert(key, node);
    }

    fn simulate(&mut self, root: &Place<D::State>, progress: RootProgress) -> Result<(), Error> {
        let key = self.key(root);
        let (index, arm) = self.select(root, key, Some(progress))?;
        if arm.is_exact {
            self.graph.back_up(key, root.depth, index, arm.cost, true);
            return self.simulator.check_limit();
        }
        self.follow(root, key, index, arm.action).map(drop)
    }

    /// One rollout tree, depth first, and its cost. The stack is explicit because a path may be very long.
    fn follow(
        &mut self,
        root: &Place<D::State>,
        key: NodeKey,
        arm: usize,
        action: Action,
    ) -> Result<f64, Error> {
        let (mut path, mut cost) = (vec![self.step(root.clone(), key, arm, action)?], 0.0);
        while let Some(last) = path.last_mut() {
            if let Some((state, followed)) = last.fork.next_child() {
                let child = last.place.child(last.action, followed.child, state);
                let key = self.key(&child);
                if key.decisions_left == Some(0) {
                    let (cost, is_exact) = self.roll_out(&child, &mut last.guessed)?;
                    last.fork.record(cost);
                    last.is_exact &= is_exact;
                } else {
                    // What lies below depends on the tree policy's next choices.
                    last.is_exact = false;
                    let (index, arm) = self.select(&child, key, None)?;
                    path.push(self.step(child, key, index, arm.action)?);
                }
            } else {
                cost = last.fork.cost(&*self.recipe.estimator);
                self.graph.back_up(last.key, last.place.depth, last.arm, cost, last.is_exact);
                let guessed = last.guessed;
                if guessed {
                    self.graph.mark_guessed(last.key);
                }
                path.pop();
                if let Some(parent) = path.last_mut() {
                    parent.fork.record(cost);
                    parent.guessed |= guessed;
                }
            }
        }
        Ok(cost)
    }

    /// Asks the tree policy for an arm, and expands the state if it is new.
    fn select(
        &mut self,
        place: &Place<D::State>,
        key: NodeKey,
        root: Option<RootProgress>,
    ) -> Result<(usize, Arm), Error> {
        let mut new = None;
        let node = match self.graph.get(key) {
            Some(node) => node,
            None => new.insert(self.expand(&place.state)?),
        };
        let index =
            self.tree.select(&self.graph.choice(node, place.depth, root), &mut self.simulator.rng);
        let arm = arm_at(node, index)?;
        match new {
            Some(node) if self.graph.has_room_for(&node) => {
                self.simulator.statistics.expansions += 1;
                self.graph.insert(key, node);
            }
            Some(_) => self.simulator.statistics.evictions += 1,
            None => {}
        }
        Ok((index, arm))
    }

    fn expand(&mut self, state: &D::State) -> Result<Node, Error> {
        if self.recipe.search.shared_prior {
            let actions = self.simulator.actions(state)?;
            Ok(Node::new(&actions, &self.root.prior.over(&actions)))
        } else {
            let policy_prior = self.simulator.policy_prior(state)?;
            Ok(Node::new(&policy_prior.actions, &policy_prior.priors))
        }
    }

    fn step(
        &mut self,
        place: Place<D::State>,
        key: NodeKey,
        arm: usize,
        action: Action,
    ) -> Result<Pending<D::State>, Error> {
        let chance = self.simulator.chance.clone();
        let fork =
            Fork::new(&mut self.simulator, &*self.recipe.step, &place.state, place.depth, action)?;
        let is_exact = fork.is_whole() && self.simulator.chance == chance;
        Ok(Pending { place, key, arm, action, fork, is_exact, guessed: false })
    }

    /// The rollout policy's cost, and whether it is the exact one. Sets `guessed` if the policy
    /// asks the network.
    fn roll_out(
        &mut self,
        place: &Place<D::State>,
        guessed: &mut bool,
    ) -> Result<(f64, bool), Error> {
        let mut rng = seeded(self.simulator.rng.random());
        let mut horizon = Horizon {
            simulator: &mut self.simulator,
            state: &place.state,
            depth: place.depth,
            root_size: self.root.size,
            guessed,
        };
        let cost = self.rollout.cost(&mut horizon, &mut rng)?;
        if cost.is_nan() || cost < 0.0 {
            return Err(Error::Invalid(format!("the rollout policy gave the cost {cost}")));
        }
        let is_exact = horizon.known() == Some(cost);
        if !*guessed && !self.simulator.is_online {
            // The path may go on into this state, and then needs no probe of its size.
            self.simulator.sizes.insert(self.simulator.domain.key(&place.state), cost.max(1e-9));
        }
        Ok((cost, is_exact))
    }
}

fn arm_at(node: &Node, index: usize) -> Result<Arm, Error> {
    let missing = || invalid(&format!("the tree policy chose arm {index} of {}", node.arms.len()));
    node.arms.get(index).copied().ok_or_else(missing)
}

fn invalid(cause: &str) -> Error {
    Error::Invalid(cause.to_owned())
}
