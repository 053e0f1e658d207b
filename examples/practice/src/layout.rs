//! Quadratic assignment under the Gilmore-Lawler bound. An action is a facility, with a child for each free site.

use std::sync::Arc;

use mcfs_core::rand::RngExt;
use mcfs_core::{
    Action, Domain, Error, Generator, Line, Objective, Observation, ObservationBuilder, Observer,
    Reader, Rng, Schema, Sense, Solution, Subsolver, TextFamily, derive_seed,
};

use crate::{assignment, line_of, numbers};

/// A file has the rows of the flows between facilities, and then those of the distances between sites.
pub const LAYOUTS: TextFamily<State> =
    TextFamily::new("layout", "layout", write, parse).with_vars(11, 2..=60);

/// Both are symmetric, with zeros on the diagonal.
struct Matrices {
    flows: Vec<Vec<i64>>,
    distances: Vec<Vec<i64>>,
}

#[derive(Clone)]
pub struct State {
    matrices: Arc<Matrices>,
    /// Facilities with their sites.
    placed: Vec<(usize, usize)>,
    facilities: Vec<usize>,
    sites: Vec<usize>,
    bound: i64,
    /// What putting each free facility on each free site adds to the bound at least.
    reduced: Vec<i64>,
}

fn write(size: usize, rng: &mut Rng) -> String {
    let draws: Vec<i32> = (0..size * size).map(|_| rng.random_range(-5..10).max(0)).collect();
    let sites: Vec<[i32; 2]> =
        (0..size).map(|_| [rng.random_range(0..20), rng.random_range(0..20)]).collect();
    let flow = |one: usize, other: usize| {
        if one == other { 0 } else { draws[one.min(other) * size + one.max(other)] }
    };
    let flows = (0..size).map(|one| line_of((0..size).map(|other| flow(one, other))));
    let distances = sites
        .iter()
        .map(|[x, y]| line_of(sites.iter().map(|to| (x - to[0]).abs() + (y - to[1]).abs())));
    flows.chain(distances).collect()
}

fn parse(lines: &[Line]) -> Result<State, Error> {
    let size = lines.len() / 2;
    if size == 0 || lines.len() % 2 == 1 {
        return Err(Error::plugin("expected two square matrices of one size"));
    }
    let matrix = |lines: &[Line]| {
        let mut rows: Vec<Vec<i64>> = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let row: Vec<_> = numbers(line)?.into_iter().map(i64::from).collect();
            if row.len() != size
                || row[index] != 0
                || rows.iter().zip(&row).any(|(above, &own)| above[index] != own)
            {
                return Err(line.error(format!(
                    "expected {size} numbers of a symmetric matrix with a zero diagonal"
                )));
            }
            rows.push(row);
        }
        Ok(rows)
    };
    let matrices =
        Arc::new(Matrices { flows: matrix(&lines[..size])?, distances: matrix(&lines[size..])? });
    Ok(State::new(matrices, Vec::new()))
}

impl State {
    fn new(matrices: Arc<Matrices>, placed: Vec<(usize, usize)>) -> Self {
        let Matrices { flows, distances } = &*matrices;
        let facilities: Vec<_> =
            (0..flows.len()).filter(|&own| placed.iter().all(|pair| pair.0 != own)).collect();
        let sites: Vec<_> =
            (0..flows.len()).filter(|&own| placed.iter().all(|pair| pair.1 != own)).collect();
        let with_placed = |facility: usize, site: usize| -> i64 {
            placed.iter().map(|&(other, at)| flows[facility][other] * distances[site][at]).sum()
        };
        let sorted = |matrix: &[Vec<i64>], free: &[usize]| -> Vec<Vec<i64>> {
            let row = |&own: &usize| {
                let mut row: Vec<_> = free
                    .iter()
                    .filter(|&&other| other != own)
                    .map(|&other| matrix[own][other])
                    .collect();
                row.sort_unstable();
                row
            };
            free.iter().map(row).collect()
        };
        // Among the free ones, the largest flow can at best take the shortest way.
        let (free_flows, free_distances) = (sorted(flows, &facilities), sorted(distances, &sites));
        let mut reduced = Vec::with_capacity(sites.len() * sites.len());
        for (&facility, flows) in facilities.iter().zip(&free_flows) {
            for (&site, distances) in sites.iter().zip(&free_distances) {
                let among_free: i64 =
                    flows.iter().rev().zip(distances).map(|(flow, way)| flow * way).sum();
                reduced.push(2 * with_placed(facility, site) + among_free);
            }
        }
        let settled: i64 = placed.iter().map(|&(facility, site)| with_placed(facility, site)).sum();
        let bound = settled + assignment::reduce(&mut reduced, sites.len());
        Self { matrices, placed, facilities, sites, bound, reduced }
    }

    fn flow(&self, facility: usize, others: impl Iterator<Item = usize>) -> i64 {
        others.map(|other| self.matrices.flows[facility][other]).sum()
    }

    fn flow_to_placed(&self, facility: usize) -> i64 {
        self.flow(facility, self.placed.iter().map(|pair| pair.0))
    }
}

pub struct Layout;

impl Domain for Layout {
    type State = State;

    fn name(&self) -> &'static str {
        "layout"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.sites.is_empty()
    }

    fn is_solution(&self, state: &State) -> bool {
        state.sites.is_empty()
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.facilities.iter().map(|&facility| facility as Action).collect()
    }

    fn children(&self, state: &State, facility: Action, _: &mut Rng) -> Vec<State> {
        let child = |&site| {
            State::new(
                state.matrices.clone(),
                [&state.placed[..], &[(facility as usize, site)]].concat(),
            )
        };
        let mut children: Vec<_> = state.sites.iter().map(child).collect();
        children.sort_by_key(|child| child.bound);
        children
    }

    fn key(&self, state: &State) -> u64 {
        let hash = |&(facility, site): &(usize, usize)| derive_seed(facility as u64, site as u64);
        state.placed.iter().map(hash).fold(0, u64::wrapping_add)
    }

    /// The site of each facility, from 1.
    fn solution(&self, state: &State) -> Option<Solution> {
        let mut placed = state.placed.clone();
        placed.sort_unstable();
        Some(Solution::Numbers(placed.iter().map(|&(_, site)| site as i64 + 1).collect()))
    }

    fn objective(&self) -> Option<&dyn Objective<State>> {
        Some(self)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(&LAYOUTS)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&LAYOUTS)
    }
}

impl Objective<State> for Layout {
    fn sense(&self) -> Sense {
        Sense::Minimize
    }

    fn value(&self, state: &State) -> f64 {
        state.bound as f64
    }

    fn bound(&self, state: &State) -> f64 {
        state.bound as f64
    }
}

impl Subsolver<State> for Layout {
    fn name(&self) -> &'static str {
        "most-connected"
    }

    /// The facility with the most flow to those that are placed.
    fn choose(&self, state: &State) -> Action {
        let best = state.facilities.iter().max_by_key(|&&facility| state.flow_to_placed(facility));
        best.map_or(0, |&facility| facility as Action)
    }
}

impl Observer<State> for Layout {
    fn schema(&self) -> Schema {
        Schema::new(1, 3, 1)
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        self.observe_under(state, 1.2 * state.bound as f64)
    }

    /// A column for each facility, with its flows on one side and its reduced costs on the other.
    fn observe_under(&self, state: &State, incumbent: f64) -> Option<Observation> {
        let (size, gap) =
            (state.sites.len() as f32, (incumbent - state.bound as f64).max(1.0) as f32);
        let all_flows = |&facility: &usize| state.flow(facility, 0..state.matrices.flows.len());
        let most_flow = state.facilities.iter().map(all_flows).max().unwrap_or(0).max(1) as f32;
        let mut builder = ObservationBuilder::new(self, state, self.schema());
        for (&facility, reduced) in
            state.facilities.iter().zip(state.reduced.chunks(state.sites.len()))
        {
            let to_placed = state.flow_to_placed(facility) as f32 / most_flow;
            let free = || state.facilities.iter().copied();
            let to_free = state.flow(facility, free()) as f32 / most_flow;
            let partners = free().filter(|&other| state.matrices.flows[facility][other] > 0).count()
                as f32
                / size;
            let closed = || reduced.iter().map(|&cost| (cost as f32 / gap).min(1.0));
            let pruned = closed().filter(|&share| share >= 1.0).count() as f32 / size;
            let costs = [closed().sum::<f32>() / size, closed().fold(0.0, f32::max), pruned];
            builder.column(
                facility as Action,
                1.0 - to_placed,
                &[to_placed, to_free, partners],
                &costs,
            );
        }
        let entries =
            self.actions(state).into_iter().flat_map(|own| [(own, false, 1.0), (own, true, 1.0)]);
        builder.row(&[(gap / state.bound.max(1) as f32).ln() + 2.0], entries);
        Some(builder.finish())
    }
}
