//! The domain: an action names a vertex, and has a child for each colour that it can still take.

use std::sync::Arc;

use mcfs_core::{
    Action, Domain, Entry, Generator, Observation, Observer, Reader, Rng, Schema, Subsolver,
    derive_seed,
};

const COLOURS: usize = 5;

pub struct Colouring;

/// Sets of vertices are bit masks.
#[derive(Clone)]
pub struct State {
    neighbours: Arc<[u64]>,
    uncoloured: u64,
    /// For each colour, the uncoloured vertices that a neighbour keeps from taking it.
    barred: [u64; COLOURS],
    /// The colours not used yet are all alike, so only the first of them is tried.
    used: usize,
}

impl State {
    /// A graph of 1 to 64 vertices, with no colours yet.
    pub fn new(neighbours: Vec<u64>) -> Self {
        let uncoloured = u64::MAX >> (64 - neighbours.len());
        Self { neighbours: neighbours.into(), uncoloured, barred: [0; COLOURS], used: 0 }
    }

    fn vertices(&self) -> impl Iterator<Item = Action> {
        (0..self.neighbours.len() as Action).filter(|vertex| self.uncoloured >> vertex & 1 == 1)
    }

    fn colours(&self, vertex: Action) -> impl Iterator<Item = usize> {
        (0..COLOURS.min(self.used + 1))
            .filter(move |&colour| self.barred[colour] >> vertex & 1 == 0)
    }

    fn open_neighbours(&self, vertex: Action) -> u64 {
        self.neighbours[vertex as usize] & self.uncoloured
    }

    fn paint(&self, vertex: Action, colour: usize) -> Self {
        let uncoloured = self.uncoloured & !(1 << vertex);
        let mut barred = self.barred.map(|set| set & uncoloured);
        barred[colour] |= self.open_neighbours(vertex);
        Self { uncoloured, barred, used: self.used.max(colour + 1), ..self.clone() }
    }
}

impl Domain for Colouring {
    type State = State;

    fn name(&self) -> &'static str {
        "colouring"
    }

    fn is_leaf(&self, state: &State) -> bool {
        self.is_solution(state) || state.barred.iter().fold(u64::MAX, |all, set| all & set) != 0
    }

    fn is_solution(&self, state: &State) -> bool {
        state.uncoloured == 0
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.vertices().collect()
    }

    fn children(&self, state: &State, vertex: Action, _: &mut Rng) -> Vec<State> {
        state.colours(vertex).map(|colour| state.paint(vertex, colour)).collect()
    }

    fn key(&self, state: &State) -> u64 {
        state.barred.into_iter().chain([state.used as u64]).fold(state.uncoloured, derive_seed)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(self)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(self)
    }
}

/// The first vertex with the fewest colours left.
impl Subsolver<State> for Colouring {
    fn name(&self) -> &'static str {
        "fewest-colours"
    }

    fn choose(&self, state: &State) -> Action {
        state.vertices().min_by_key(|&vertex| state.colours(vertex).count()).unwrap_or_default()
    }
}

/// A column for each uncoloured vertex, and a row that joins it to its uncoloured neighbours.
impl Observer<State> for Colouring {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        let vertices = self.actions(state);
        let choice = self.choose(state);
        let mut observation = Observation::new(self.schema());
        for &vertex in &vertices {
            let neighbours = state.open_neighbours(vertex);
            let colours = state.colours(vertex).count() as f32;
            let degree = neighbours.count_ones() as f32 / vertices.len() as f32;
            let hint = if vertex == choice { 0.0 } else { -0.5 * colours };
            observation.push_column(hint, &[colours / 2.0], &[2.0 * degree]);
            let entries = vertices.iter().enumerate().filter_map(|(column, &other)| {
                let is_own = other == vertex;
                (is_own || neighbours >> other & 1 == 1).then(|| Entry::new(column, !is_own, 1.0))
            });
            observation.push_row(&[], entries);
        }
        Some(observation)
    }
}

#[test]
fn it_keeps_the_contract() {
    let spec = mcfs_core::GeneratorSpec::new("graph").with("vars", 36);
    let roots: Vec<_> = (0..3).map(|seed| Colouring.generate(&spec, seed).unwrap()).collect();
    mcfs_core::conformance::check_domain(&Colouring, &roots).unwrap();
}
