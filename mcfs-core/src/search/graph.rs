//! The statistics of the states that simulations have passed, within a memory limit.
//!
//! It holds no states. Each simulation generates the children again, which keeps the means right in a stochastic domain.

use rustc_hash::FxHashMap;

use crate::{Action, Arm, Choice, RootProgress};

/// Names a node. The same state with another number of decisions left has another best cost.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NodeKey {
    pub identity: u64,
    pub decisions_left: Option<u32>,
}

pub(super) struct Node {
    pub arms: Vec<Arm>,
    /// Whether the network's guess may have entered an arm's cost, in this search or an earlier one.
    pub guessed: bool,
    first_cost: Option<f64>,
    visits: u64,
}

impl Node {
    pub fn new(actions: &[Action], priors: &[f64]) -> Self {
        let arm = |(&action, &prior)| Arm { action, prior, ..Arm::default() };
        let arms = actions.iter().zip(priors).map(arm).collect();
        Self { arms, guessed: false, first_cost: None, visits: 0 }
    }

    fn bytes(&self) -> usize {
        // A hash table may be less than half full.
        3 * size_of::<(NodeKey, Self)>() + size_of_val(&self.arms[..])
    }
}

pub(super) struct Graph {
    nodes: FxHashMap<NodeKey, Node>,
    bytes: usize,
    capacity: usize,
    /// For each depth, how many costs were backed up, and their mean.
    depths: Vec<(f64, f64)>,
}

impl Graph {
    pub fn new(capacity: usize) -> Self {
        Self { nodes: FxHashMap::default(), bytes: 0, capacity, depths: Vec::new() }
    }

    pub fn get(&self, key: NodeKey) -> Option<&Node> {
        self.nodes.get(&key)
    }

    pub fn has_room_for(&self, node: &Node) -> bool {
        self.bytes + node.bytes() <= self.capacity
    }

    pub fn insert(&mut self, key: NodeKey, node: Node) {
        self.bytes += node.bytes();
        self.nodes.insert(key, node);
    }

    pub fn remove(&mut self, key: NodeKey) -> Option<Node> {
        self.nodes.remove(&key).inspect(|node| self.bytes -= node.bytes())
    }

    /// If the memory is nearly full, drops the least visited nodes until half of it is free.
    /// Says how many.
    pub fn make_room(&mut self) -> u64 {
        if self.bytes <= self.capacity / 4 * 3 {
            return 0;
        }
        let before = self.nodes.len();
        let mut least_visits = 1;
        while self.bytes > self.capacity / 2 {
            least_visits *= 2;
            self.nodes.retain(|_, node| node.visits >= least_visits);
            self.bytes = self.nodes.values().map(Node::bytes).sum();
        }
        (before - self.nodes.len()) as u64
    }

    pub fn choice<'n>(&self, node: &'n Node, depth: u32, root: Option<RootProgress>) -> Choice<'n> {
        let seen = self.depths.get(depth as usize).filter(|(count, _)| *count > 0.0);
        let depth_cost = seen.map(|&(_, mean)| mean);
        Choice { arms: &node.arms, first_cost: node.first_cost, depth_cost, root }
    }

    pub fn mark_guessed(&mut self, key: NodeKey) {
        if let Some(node) = self.nodes.get_mut(&key) {
            node.guessed = true;
        }
    }

    /// Records that taking `arm` led to `cost`. A node that found no room learns nothing.
    pub fn back_up(&mut self, key: NodeKey, depth: u32, arm: usize, cost: f64, is_exact: bool) {
        self.depths.resize(self.depths.len().max(depth as usize + 1), (0.0, 0.0));
        let (count, mean) = &mut self.depths[depth as usize];
        *count += 1.0;
        *mean += (cost - *mean) / *count;

        let Some(node) = self.nodes.get_mut(&key) else { return };
        let Some(arm) = node.arms.get_mut(arm) else { return };
        node.visits += 1;
        node.first_cost.get_or_insert(cost);
        arm.visits = arm.visits.saturating_add(1);
        arm.is_exact = is_exact;
        arm.cost =
            if is_exact { cost } else { arm.cost + (cost - arm.cost) / f64::from(arm.visits) };
    }
}
