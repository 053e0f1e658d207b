//! Maximum clique by Tomita's branch and bound. An action is a vertex: one child takes it, and the other drops it.

mod graph;
mod sparsest;

use std::sync::Arc;

use mcfs_core::{
    Action, Domain, Generator, Goal, Objective, Observation, ObservationBuilder, Observer, Reader,
    Rng, Rule, Schema, Sense, Solution, Subsolver, TextFamily, derive_seed,
};

use graph::Graph;

pub const GRAPHS: TextFamily<State> =
    TextFamily::new("graph", "clq", graph::write, |lines| Graph::parse(lines).map(State::root))
        .with_vars(90, 1..=2000);

/// A clique, and the vertices that could still join it.
#[derive(Clone)]
pub struct State {
    node: Arc<Node>,
    /// So many of the node's vertices are still candidates. Dropping the last leaves the others' colours as they are.
    left: usize,
}

struct Node {
    graph: Arc<Graph>,
    clique: Vec<Action>,
    /// Each vertex with its colour, from 1 and in rising order.
    coloured: Vec<(Action, u32)>,
}

impl State {
    fn root(graph: Graph) -> Self {
        let all = 0..graph.vertices();
        Self::new(&Arc::new(graph), Vec::new(), all)
    }

    fn new(
        graph: &Arc<Graph>,
        clique: Vec<Action>,
        candidates: impl Iterator<Item = Action>,
    ) -> Self {
        let coloured = graph.colour(candidates);
        Self {
            left: coloured.len(),
            node: Arc::new(Node { graph: Arc::clone(graph), clique, coloured }),
        }
    }

    fn candidates(&self) -> impl DoubleEndedIterator<Item = Action> {
        self.node.coloured[..self.left].iter().map(|&(vertex, _)| vertex)
    }

    fn neighbours(&self, vertex: Action) -> impl Iterator<Item = Action> {
        self.candidates().filter(move |&other| self.node.graph.joins(vertex, other))
    }

    fn last(&self) -> (Action, u32) {
        self.node.coloured[self.left - 1]
    }
}

pub struct Clique;

impl Domain for Clique {
    type State = State;

    fn name(&self) -> &'static str {
        "clique"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.left == 0
    }

    fn is_solution(&self, state: &State) -> bool {
        state.left == 0
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.candidates().collect()
    }

    fn children(&self, state: &State, vertex: Action, _: &mut Rng) -> Vec<State> {
        let Node { graph, clique, .. } = &*state.node;
        let taken = State::new(graph, [clique, &[vertex][..]].concat(), state.neighbours(vertex));
        if vertex == state.last().0 {
            return vec![taken, State { left: state.left - 1, ..state.clone() }];
        }
        vec![
            taken,
            State::new(graph, clique.clone(), state.candidates().filter(|&other| other != vertex)),
        ]
    }

    fn key(&self, state: &State) -> u64 {
        state
            .candidates()
            .map(u64::from)
            .fold(derive_seed(0, state.node.clique.len() as u64), derive_seed)
    }

    fn solution(&self, state: &State) -> Option<Solution> {
        Some(Solution::Numbers(state.node.graph.numbers_in_file(&state.node.clique)))
    }

    // Each clique is at exactly one leaf, so the largest can be counted and listed too.
    fn goals(&self) -> &'static [Goal] {
        &[Goal::Optimize, Goal::Count, Goal::List]
    }

    fn objective(&self) -> Option<&dyn Objective<State>> {
        Some(self)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        vec![Rule::of::<sparsest::Sparsest>("sparsest")]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(&GRAPHS)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&GRAPHS)
    }
}

impl Objective<State> for Clique {
    fn sense(&self) -> Sense {
        Sense::Maximize
    }

    fn value(&self, state: &State) -> f64 {
        state.node.clique.len() as f64
    }

    /// A clique has at most one vertex of each colour.
    fn bound(&self, state: &State) -> f64 {
        self.value(state) + f64::from(state.last().1)
    }
}

impl Subsolver<State> for Clique {
    fn name(&self) -> &'static str {
        "last-colour"
    }

    fn choose(&self, state: &State) -> Action {
        state.last().0
    }
}

impl Observer<State> for Clique {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    /// A column for each candidate, and a row for each colour.
    fn observe(&self, state: &State) -> Option<Observation> {
        let mut builder = ObservationBuilder::new(self, state, self.schema());
        for class in state.node.coloured[..state.left].chunk_by(|one, other| one.1 == other.1) {
            for &(vertex, colour) in class {
                let height = colour as f32 / state.last().1 as f32;
                let degree = state.neighbours(vertex).count() as f32 / state.left as f32;
                builder.column(vertex, 2.0 - height, &[degree], &[height]);
            }
            builder.row(&[], class.iter().map(|&(vertex, _)| (vertex, false, 1.0)));
        }
        Some(builder.finish())
    }
}
