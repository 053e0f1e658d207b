//! Proves that no input in a box makes a ReLU network's outputs unsafe. An action halves the box along one input.
//!
//! The bounds are computed in ordinary floating point, with no directed rounding.

mod bounds;
mod expression;
pub mod network;
pub mod property;
pub mod query;

use std::sync::Arc;

use mcfs_core::{
    Action, Domain, Observation, ObservationBuilder, Observer, Reader, Rng, Rule, Schema, Solution,
    Subsolver, derive_seed,
};

use bounds::{Analysis, Phase};
use property::Interval;
use query::{Queries, Query};

/// An input that is this many times narrower than the widest, each relative to the root, is not split. So even a
/// poor policy shrinks the box in every direction.
const NARROWEST: f64 = 4096.0;

/// A box of inputs, and what the bounds say of it.
#[derive(Clone)]
pub struct State(Arc<Node>);

struct Node {
    query: Arc<Query>,
    inputs: Vec<Interval>,
    analysis: Analysis,
    is_unsafe: bool,
}

impl State {
    pub fn root(query: Query) -> Self {
        let phases = vec![Phase::Unstable; query.network.hidden_neurons()];
        let inputs = query.property.inputs.clone();
        Self::new(Arc::new(query), inputs, &phases)
    }

    fn new(query: Arc<Query>, inputs: Vec<Interval>, phases: &[Phase]) -> Self {
        let analysis = Analysis::of(&query.network, &query.property.rows, &inputs, phases);
        // A counterexample is believed only if the network itself gives unsafe outputs for it.
        let is_unsafe = !analysis.is_proof()
            && query.property.is_unsafe(&query.network.evaluate(&centre(&inputs)));
        Self(Arc::new(Node { query, inputs, analysis, is_unsafe }))
    }

    /// Each input's width, as a share of the root's.
    fn widths(&self) -> Vec<f64> {
        let share =
            |(own, root): (&Interval, &Interval)| own.width() / root.width().max(f64::MIN_POSITIVE);
        self.0.inputs.iter().zip(&self.0.query.property.inputs).map(share).collect()
    }

    fn actions(&self) -> Vec<Action> {
        let widths = self.widths();
        let widest = widths.iter().copied().fold(0.0, f64::max);
        (0..)
            .zip(widths)
            .filter(|&(input, width)| {
                width * NARROWEST >= widest && self.0.inputs[input as usize].width() > 0.0
            })
            .map(|(input, _)| input)
            .collect()
    }

    fn largest(&self, scores: &[f64]) -> Action {
        let score = |&input: &Action| scores[input as usize];
        self.actions()
            .into_iter()
            .max_by(|one, other| score(one).total_cmp(&score(other)))
            .unwrap_or(0)
    }
}

fn centre(inputs: &[Interval]) -> Vec<f64> {
    inputs.iter().map(|own| own.centre()).collect()
}

/// The domain over one of three rules. A model knows its domain, and so the rule that it was trained over.
#[derive(Clone, Copy)]
pub enum Verify {
    /// Splits the input that is most to blame for the bound's slack.
    Gap,
    /// Splits the input with the largest width times coefficient in the bound, as most verifiers do.
    Smear,
    /// Splits the input that is widest, as a share of the root's box.
    Widest,
}

impl Verify {
    fn scores(self, state: &State) -> Vec<f64> {
        match self {
            Self::Gap => state.0.analysis.gap.clone(),
            Self::Smear => state.0.analysis.smear.clone(),
            Self::Widest => state.widths(),
        }
    }
}

impl Domain for Verify {
    type State = State;

    fn name(&self) -> &'static str {
        match self {
            Self::Gap => "verify",
            Self::Smear => "verify-smear",
            Self::Widest => "verify-widest",
        }
    }

    fn is_leaf(&self, State(node): &State) -> bool {
        // A single point is its own centre, which has been tried.
        node.analysis.is_proof()
            || node.is_unsafe
            || node.inputs.iter().all(|own| own.width() == 0.0)
    }

    fn is_solution(&self, state: &State) -> bool {
        state.0.is_unsafe
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.actions()
    }

    fn children(&self, State(node): &State, input: Action, _: &mut Rng) -> Vec<State> {
        let child = |half| {
            let mut inputs = node.inputs.clone();
            inputs[input as usize] = half;
            State::new(Arc::clone(&node.query), inputs, &node.analysis.phases)
        };
        node.inputs[input as usize].halves().map(child).into()
    }

    fn key(&self, State(node): &State) -> u64 {
        let ends = node.inputs.iter().flat_map(|own| [own.low.to_bits(), own.high.to_bits()]);
        let phases = node
            .analysis
            .phases
            .chunks(32)
            .map(|own| own.iter().fold(0, |bits, &phase| bits << 2 | phase as u64));
        ends.chain(phases).fold(node.query.fingerprint, derive_seed)
    }

    fn solution(&self, state: &State) -> Option<Solution> {
        let named = |(input, value)| (format!("X_{input}"), value);
        Some(Solution::Values(centre(&state.0.inputs).into_iter().enumerate().map(named).collect()))
    }

    fn difficulty(&self, state: &State) -> f64 {
        state.0.analysis.unstable() as f64
    }

    fn solved(&self) -> &'static str {
        "unsafe"
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        let mut rules = vec![
            Rule::new("gap", |state| Self::Gap.choose(state)),
            Rule::new("smear", |state| Self::Smear.choose(state)),
            Rule::new("widest", |state| Self::Widest.choose(state)),
        ];
        rules.retain(|rule| rule.name != Subsolver::name(self));
        rules
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&Queries)
    }
}

impl Subsolver<State> for Verify {
    fn name(&self) -> &'static str {
        match self {
            Self::Gap => "gap",
            Self::Smear => "smear",
            Self::Widest => "widest",
        }
    }

    fn choose(&self, state: &State) -> Action {
        state.largest(&self.scores(state))
    }

    fn warnings(&self) -> Vec<String> {
        vec!["the bounds are in floating point, so a proof holds only up to rounding errors".into()]
    }
}

impl Observer<State> for Verify {
    fn schema(&self) -> Schema {
        Schema::new(1, 4, 2)
    }

    /// A column for each input, with its share of four scores on one side and their logarithms on the other.
    fn observe(&self, state: &State) -> Option<Observation> {
        let (analysis, widths, actions) = (&state.0.analysis, state.widths(), state.actions());
        let share = |scores: &[f64], input: Action| {
            (scores[input as usize] / scores.iter().sum::<f64>().max(f64::MIN_POSITIVE)) as f32
        };
        let (choice, scores) = (self.choose(state), self.scores(state));
        let mut builder = ObservationBuilder::with_choice(&actions, choice, self.schema());
        for &input in &actions {
            let shares = [&analysis.smear, &analysis.gap, &widths, &analysis.first_layer]
                .map(|own| share(own, input));
            let penalty = share(&scores, choice) - share(&scores, input);
            builder.column(input, penalty, &shares, &shares.map(|own| (own + 1e-3).ln() / 3.0));
        }
        let slack = (analysis.slack / (1e-12 - analysis.bound)).clamp(1e-3, 1e3).ln() as f32;
        let entries = actions.iter().flat_map(|&input| [(input, false, 1.0), (input, true, 1.0)]);
        builder.row(&[(analysis.unstable() as f32).ln_1p() - 3.0, slack], entries);
        Some(builder.finish())
    }
}
