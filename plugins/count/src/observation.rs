//! What a network sees of a component: its clauses over its shown variables, the heuristics'
//! scores, and what probing each literal leaves.

use mcfs_cnf::{Lit, Propagator};
use mcfs_core::{Entry, Observation, Observer, Schema};

use crate::centrality::betweenness;
use crate::component::{Component, NO_PART};
use crate::heuristics::{
    self, centrality_score, decomposition_score, lookahead_score, occurrence_score,
};
use crate::state::State;

const SCHEMA: Schema = Schema::new(1, 15, 1);
/// Every literal is probed, so the work is variables times literals. Above this there is no view.
const MAX_WORK: usize = 20_000_000;
/// The hints of all but the subsolver's choice lie between these.
const HINTS: (f32, f32) = (-3.0, -0.05);

pub(crate) struct Features;

impl Observer<State> for Features {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        let component = state.open()?;
        if component.variables.len() * component.formula.literal_count() > MAX_WORK {
            return None;
        }
        let mut observation = Observation::new(SCHEMA);
        push_columns(&mut observation, component);
        let mut columns = vec![None; component.variables.len()];
        for (column, variable) in component.shown().enumerate() {
            columns[variable as usize] = Some(column);
        }
        for clause in component.formula.clauses() {
            let entry = |lit: &Lit| {
                columns[lit.variable() as usize].map(|at| Entry::new(at, lit.is_negative(), 1.0))
            };
            if clause.iter().any(|lit| entry(lit).is_some()) {
                observation.push_row(&[2.0 / clause.len() as f32], clause.iter().filter_map(entry));
            }
        }
        Some(observation)
    }
}

fn push_columns(observation: &mut Observation, component: &Component) {
    let propagator = &mut component.propagator();
    let choice = heuristics::centrality(component, propagator);
    let shares = betweenness(propagator);
    let shown: Vec<u32> = component.shown().collect();
    let score = |&variable: &u32| {
        let central = centrality_score(component, &shares, variable);
        let lookahead = lookahead_score(propagator, variable);
        let decomposition = decomposition_score(component, propagator, variable);
        [
            central + lookahead,
            central,
            lookahead,
            decomposition,
            occurrence_score(propagator, variable),
        ]
    };
    let scores = below_the_best(shown.iter().map(score).collect());
    let probe = |&variable: &u32| {
        [false, true]
            .map(|negative| Probe::new(component, propagator, Lit::new(variable, negative)))
    };
    let probes: Vec<_> = shown.iter().map(probe).collect();
    let work = |probes: &[Probe; 2]| [-log2_sum(probes[0].log2_work, probes[1].log2_work)];
    let savings = below_the_best(probes.iter().map(work).collect());

    let whole = Probe::of_assignment(component, propagator);
    let scale = [component.variables.len(), component.formula.clause_count()].map(magnitude);
    for (column, &variable) in shown.iter().enumerate() {
        let [total, central, lookahead, decomposition, occurrence] = scores[column];
        let side = |negative: bool| -> [f32; SCHEMA.side_features] {
            let probe = &probes[column][usize::from(negative)];
            [
                central,
                lookahead,
                decomposition / 2.0,
                occurrence,
                shares[variable as usize],
                savings[column][0],
                magnitude(propagator.occurrences(Lit::new(variable, negative)).len()),
                magnitude(probe.assigned),
                magnitude(whole.clauses - probe.clauses),
                magnitude(whole.largest_part - probe.largest_part),
                magnitude(probe.parts),
                (whole.log2_work - probe.log2_work).clamp(-4.0, 8.0) / 2.0,
                ((whole.log2_models - probe.log2_models) / 4.0).tanh(),
                scale[0],
                scale[1],
            ]
        };
        let hint = if variable == choice { 0.0 } else { total.clamp(HINTS.0, HINTS.1) };
        observation.push_column(hint, &side(false), &side(true));
    }
}

/// What is left under an assignment: nothing, after a conflict.
#[derive(Default)]
struct Probe {
    assigned: usize,
    clauses: usize,
    parts: usize,
    /// In variables.
    largest_part: usize,
    /// A rough size of the parts' trees, each exponential in its variables.
    log2_work: f32,
    /// How many models there would be if clauses were independent.
    log2_models: f32,
}

impl Probe {
    /// A tree doubles with about this many more variables.
    const DOUBLING: f32 = 6.0;

    fn new(component: &Component, propagator: &mut Propagator, lit: Lit) -> Self {
        let probe = if propagator.assign(lit) {
            Self::of_assignment(component, propagator)
        } else {
            Self { assigned: component.variables.len(), ..Self::default() }
        };
        propagator.backtrack(0);
        probe
    }

    fn of_assignment(component: &Component, propagator: &Propagator) -> Self {
        let (labels, parts) = component.parts(propagator);
        let mut sizes = vec![0; parts];
        for &label in labels.iter().filter(|&&label| label != NO_PART) {
            sizes[label as usize] += 1;
        }
        let mut lengths = [0_u32; 8];
        for clause in 0..component.formula.clause_count() as u32 {
            if let Some(count) = lengths.get_mut(propagator.free_literals(clause) as usize) {
                *count += u32::from(!propagator.is_satisfied(clause));
            }
        }
        let loss =
            |length: usize| lengths[length] as f32 * (1.0 - 1.0 / (1 << length) as f32).log2();
        let assigned = propagator.trail().len();
        Self {
            assigned,
            clauses: propagator.open_clauses(),
            parts,
            largest_part: sizes.iter().copied().max().unwrap_or(0),
            log2_work: sizes.iter().map(|&size| size as f32 / Self::DOUBLING).fold(0.0, log2_sum),
            log2_models: (labels.len() - assigned) as f32
                + (2..lengths.len()).map(loss).sum::<f32>(),
        }
    }
}

/// Each score less the highest of its kind, down to -4.
fn below_the_best<const KINDS: usize>(mut scores: Vec<[f32; KINDS]>) -> Vec<[f32; KINDS]> {
    for kind in 0..KINDS {
        let best = scores.iter().map(|row| row[kind]).fold(f32::MIN, f32::max);
        for row in &mut scores {
            row[kind] = (row[kind] - best).max(-4.0);
        }
    }
    scores
}

/// A count as a number of order one.
fn magnitude(count: usize) -> f32 {
    (count as f32).ln_1p() / 2.0
}

/// The logarithm of a sum, from those of its terms.
fn log2_sum(one: f32, other: f32) -> f32 {
    one.max(other) + (1.0 + (-(one - other).abs()).exp2()).log2()
}
