//! A domain that is written out node by node.

use mcfs_core::rand::RngExt;
use mcfs_core::{
    Action, Domain, Error, Limit, Observation, Observer, Rng, Schema, Subsolver, seeded,
};

/// An action's possible sets of children, all equally likely.
type Outcomes = Vec<Vec<usize>>;

#[derive(Default)]
pub struct Table {
    nodes: Vec<(f64, Vec<Outcomes>)>,
    /// Makes the subsolver opaque, with this cost for every tree.
    pub opaque_cost: Option<f64>,
}

impl Table {
    pub fn leaf(&mut self, cost: f64) -> usize {
        self.gamble(cost, Vec::new())
    }

    /// A node with the children of each action.
    pub fn node(&mut self, cost: f64, actions: &[&[usize]]) -> usize {
        self.gamble(cost, actions.iter().map(|children| vec![children.to_vec()]).collect())
    }

    pub fn gamble(&mut self, cost: f64, actions: Vec<Outcomes>) -> usize {
        self.nodes.push((cost, actions));
        self.nodes.len() - 1
    }

    /// A node that is no leaf, and whose tree costs `cost`.
    pub fn stump(&mut self, cost: f64) -> usize {
        self.node(cost, &[&[]])
    }

    /// An unbalanced tree with weighted nodes of up to four children. Gives its root and its cost.
    pub fn lopsided(depth: u32, seed: u64) -> (Self, usize, f64) {
        let mut table = Self::default();
        let root = table.grow(depth, &mut seeded(seed));
        let cost = table.nodes.iter().map(|node| node.0).sum();
        (table, root, cost)
    }

    fn grow(&mut self, depth: u32, rng: &mut Rng) -> usize {
        let cost = f64::from(rng.random_range(1..20)) / 4.0;
        if depth == 0 {
            return self.leaf(cost);
        }
        let count = rng.random_range(1..=4);
        let child = |index: u32| self.grow((depth - 1).saturating_sub(index.div_ceil(2)), rng);
        let children: Vec<_> = (0..count).map(child).collect();
        self.node(cost, &[&children])
    }
}

impl Domain for Table {
    type State = usize;

    fn name(&self) -> &'static str {
        "table"
    }

    fn is_leaf(&self, &node: &usize) -> bool {
        self.nodes[node].1.is_empty()
    }

    fn actions(&self, &node: &usize) -> Vec<Action> {
        (0..self.nodes[node].1.len() as Action).collect()
    }

    fn children(&self, &node: &usize, action: Action, rng: &mut Rng) -> Vec<usize> {
        match &self.nodes[node].1[action as usize][..] {
            [certain] => certain.clone(),
            outcomes => outcomes[rng.random_range(0..outcomes.len())].clone(),
        }
    }

    fn key(&self, &node: &usize) -> u64 {
        node as u64
    }

    fn cost(&self, &node: &usize) -> f64 {
        self.nodes[node].0
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<usize>> {
        self.opaque_cost.map(|_| self as _)
    }

    fn observer(&self) -> Option<&dyn Observer<usize>> {
        Some(self)
    }
}

impl Subsolver<usize> for Table {
    fn name(&self) -> &'static str {
        "opaque"
    }

    fn choose(&self, _: &usize) -> Action {
        0
    }

    fn solve(&self, _: &usize, _: &Limit) -> Option<Result<f64, Error>> {
        self.opaque_cost.map(Ok)
    }

    fn is_opaque(&self) -> bool {
        true
    }
}

impl Observer<usize> for Table {
    fn schema(&self) -> Schema {
        Schema::new(1, 0, 0)
    }

    fn observe(&self, node: &usize) -> Option<Observation> {
        let mut observation = Observation::new(self.schema());
        for _ in self.actions(node) {
            observation.push_column(0.0, &[], &[]);
        }
        Some(observation)
    }
}
