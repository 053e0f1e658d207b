//! Plain DPLL with unit propagation, whose subsolver takes the first free variable.

use std::collections::HashMap;

use mcfs_core::rand::{RngExt, seq::index};
use mcfs_core::{
    Action, Domain, Entry, Observation, Observer, Rng, Schema, Subsolver, derive_seed, seeded,
};

/// A set of literals: the variables that are positive in it, and those that are negative.
pub type Literals = [u32; 2];

#[derive(Clone)]
pub struct Dpll {
    variables: u32,
    clauses: Vec<Literals>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Node {
    assigned: Literals,
    conflict: bool,
}

pub const ROOT: Node = Node { assigned: [0, 0], conflict: false };

impl Dpll {
    pub fn random(variables: u32, clauses: u32, seed: u64) -> Self {
        let mut rng = seeded(seed);
        let clause = |_| {
            let mut literals = [0, 0];
            for variable in index::sample(&mut rng, variables as usize, 3) {
                literals[rng.random_range(0..2)] |= 1 << variable;
            }
            literals
        };
        Self { variables, clauses: (0..clauses).map(clause).collect() }
    }

    /// So many clauses that no seed used here leaves a model; a test would fail if one did.
    pub fn unsatisfiable(variables: u32, seed: u64) -> Self {
        Self::random(variables, 5 * variables + 22, seed)
    }

    /// The free literals of each clause that is not yet satisfied.
    fn open_clauses(&self, [yes, no]: Literals) -> impl Iterator<Item = Literals> {
        let open = self.clauses.iter().filter(move |clause| clause[0] & yes | clause[1] & no == 0);
        open.map(move |clause| [clause[0] & !no, clause[1] & !yes])
    }

    fn propagate(&self, mut assigned: Literals) -> Node {
        loop {
            let short =
                self.open_clauses(assigned).find(|free| (free[0] | free[1]).count_ones() < 2);
            match short {
                None => return Node { assigned, conflict: false },
                Some([0, 0]) => return Node { assigned, conflict: true },
                Some([yes, no]) => assigned = [assigned[0] | yes, assigned[1] | no],
            }
        }
    }

    /// By brute force, the smallest tree that makes `left` decisions and then follows the subsolver.
    pub fn optimum(&self, node: Node, left: u32, known: &mut HashMap<(Node, u32), f64>) -> f64 {
        if self.is_leaf(&node) || left == 0 {
            return crate::baseline(self, &node);
        }
        if let Some(&cost) = known.get(&(node, left)) {
            return cost;
        }
        let cost_of = |action| {
            let children = self.children(&node, action, &mut seeded(0));
            1.0 + children
                .into_iter()
                .map(|child| self.optimum(child, left - 1, known))
                .sum::<f64>()
        };
        let best = self.actions(&node).into_iter().map(cost_of).fold(f64::INFINITY, f64::min);
        known.insert((node, left), best);
        best
    }
}

impl Domain for Dpll {
    type State = Node;

    fn name(&self) -> &'static str {
        "dpll"
    }

    fn is_leaf(&self, node: &Node) -> bool {
        node.conflict || self.is_solution(node)
    }

    fn is_solution(&self, node: &Node) -> bool {
        self.open_clauses(node.assigned).next().is_none()
    }

    fn actions(&self, node: &Node) -> Vec<Action> {
        let assigned = node.assigned[0] | node.assigned[1];
        (0..self.variables).filter(|variable| assigned >> variable & 1 == 0).collect()
    }

    fn children(&self, node: &Node, variable: Action, _: &mut Rng) -> Vec<Node> {
        let [yes, no] = node.assigned;
        vec![self.propagate([yes | 1 << variable, no]), self.propagate([yes, no | 1 << variable])]
    }

    fn key(&self, node: &Node) -> u64 {
        derive_seed(node.assigned[0].into(), node.assigned[1].into())
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<Node>> {
        Some(self)
    }

    fn observer(&self) -> Option<&dyn Observer<Node>> {
        Some(self)
    }
}

impl Subsolver<Node> for Dpll {
    fn name(&self) -> &'static str {
        "first"
    }

    fn choose(&self, node: &Node) -> Action {
        (node.assigned[0] | node.assigned[1]).trailing_ones()
    }
}

/// One row, whose features are the assignment, so that a test can tell a sample's state.
impl Observer<Node> for Dpll {
    fn schema(&self) -> Schema {
        Schema::new(1, 0, 4)
    }

    fn observe(&self, node: &Node) -> Option<Observation> {
        let mut observation = Observation::new(self.schema());
        for column in 0..self.actions(node).len() {
            observation.push_column(-0.3 * column as f32, &[], &[]);
        }
        let [yes, no] = node.assigned;
        let halves = [yes >> 16, yes & 0xffff, no >> 16, no & 0xffff];
        observation.push_row(&halves.map(|half| half as f32), [Entry::new(0, false, 1.0)]);
        Some(observation)
    }
}

/// The state that `observation` shows.
pub fn observed(observation: &Observation) -> Node {
    let half = |index: usize| observation.row_features()[index] as u32;
    Node { assigned: [half(0) << 16 | half(1), half(2) << 16 | half(3)], conflict: false }
}
