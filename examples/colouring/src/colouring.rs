//! An action names a vertex, and has a child for each colour that the vertex can still take.

use mcfs_core::{
    Action, Domain, Error, Generator, Line, Observation, ObservationBuilder, Observer, Reader, Rng,
    Schema, Subsolver, TextFamily, derive_seed, rand::RngExt,
};

const COLOURS: usize = 5;
const GRAPHS: TextFamily<State> =
    TextFamily::new("graph", "edges", write, parse).with_vars(60, 16..=64);

/// Sets of vertices are bit masks.
#[derive(Clone)]
pub struct State {
    neighbours: std::sync::Arc<[u64]>,
    uncoloured: u64,
    /// For each colour, the uncoloured vertices that a neighbour keeps from taking it.
    barred: [u64; COLOURS],
    /// The colours not used yet are all alike, so only the first of them is tried.
    used: usize,
}

fn members(set: u64) -> impl Iterator<Item = Action> {
    (0..64).filter(move |vertex| set >> vertex & 1 == 1)
}

fn colours(state: &State, vertex: Action) -> impl Iterator<Item = usize> {
    (0..COLOURS.min(state.used + 1)).filter(move |&colour| state.barred[colour] >> vertex & 1 == 0)
}

pub struct Colouring;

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
        members(state.uncoloured).collect()
    }

    fn children(&self, state: &State, vertex: Action, _: &mut Rng) -> Vec<State> {
        let uncoloured = state.uncoloured & !(1 << vertex);
        let paint = |colour: usize| {
            let mut barred = state.barred.map(|set| set & uncoloured);
            barred[colour] |= state.neighbours[vertex as usize] & uncoloured;
            State { uncoloured, barred, used: state.used.max(colour + 1), ..state.clone() }
        };
        colours(state, vertex).map(paint).collect()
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
        Some(&GRAPHS)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&GRAPHS)
    }
}

impl Subsolver<State> for Colouring {
    fn name(&self) -> &'static str {
        "fewest-colours"
    }

    fn choose(&self, state: &State) -> Action {
        members(state.uncoloured).min_by_key(|&vertex| colours(state, vertex).count()).unwrap_or(0)
    }
}

impl Observer<State> for Colouring {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    /// A column for each uncoloured vertex, and a row that joins it to its uncoloured neighbours.
    fn observe(&self, state: &State) -> Option<Observation> {
        let mut builder = ObservationBuilder::new(self, state, self.schema());
        for vertex in members(state.uncoloured) {
            let near = state.neighbours[vertex as usize] & state.uncoloured;
            let freedom = colours(state, vertex).count() as f32 / 2.0;
            let degree = near.count_ones() as f32 / state.uncoloured.count_ones() as f32;
            builder.column(vertex, freedom, &[freedom], &[2.0 * degree]);
            builder.row(&[], members(near | 1 << vertex).map(|end| (end, end != vertex, 1.0)));
        }
        Some(builder.finish())
    }
}

/// One edge a line. With 15 neighbours to a vertex, five colours hardly ever do.
fn write(vertices: usize, rng: &mut Rng) -> String {
    let edges = (0..vertices).flat_map(|a| (0..a).map(move |b| format!("{a} {b}\n")));
    edges.filter(|_| rng.random_bool(15.0 / (vertices - 1) as f64)).collect()
}

fn parse(lines: &[Line]) -> Result<State, Error> {
    let mut neighbours = [0; 64];
    for line in lines {
        let edge = line.fields::<usize, 2>().filter(|&[a, b]| a != b && a.max(b) < 64);
        let [a, b] = edge.ok_or_else(|| line.error("expected two different vertices below 64"))?;
        neighbours[a] |= 1 << b;
        neighbours[b] |= 1 << a;
    }
    let uncoloured = neighbours.iter().fold(0, |all, set| all | set);
    Ok(State { neighbours: neighbours.into(), uncoloured, barred: [0; COLOURS], used: 0 })
}

#[test]
fn it_keeps_the_contract() {
    let spec = mcfs_core::GeneratorSpec::new("graph").with("vars", 36);
    let roots = [0, 1, 2].map(|seed| GRAPHS.generate(&spec, seed).unwrap());
    mcfs_core::conformance::check_domain(&Colouring, &roots).unwrap();
}
