//! The core, through its public API, on small domains of its own.

// Costs are small whole numbers here, and so compare exactly.
#![allow(clippy::float_cmp)]
// typetag's registration names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

mod conformance_domains;
mod conformance_parts;
mod dpll;
mod estimators;
mod forest;
mod goals;
mod helpers;
mod learners;
mod online;
mod own_solver;
mod paths;
mod recipes;
mod reuse;
mod rollouts;
mod shards;
mod solving;
mod table;
mod tops;
mod tree_policies;

use mcfs_core::{
    Domain, Episode, Error, Evaluator, Limit, Observation, Prediction, Recipe, Ruled, measure, play,
};

fn recipe(text: &str) -> Recipe {
    text.parse().unwrap()
}

/// An episode with no network and no limit.
fn run<D: Domain>(domain: &D, root: &D::State, text: &str, seed: u64) -> Episode {
    play(domain, root, &recipe(text), None, seed, &Limit::default()).unwrap()
}

fn run_with<D: Domain>(
    domain: &D,
    root: &D::State,
    text: &str,
    network: &dyn Evaluator,
) -> Episode {
    play(domain, root, &recipe(text), Some(network), 0, &Limit::default()).unwrap()
}

fn baseline<D: Domain>(domain: &D, root: &D::State) -> f64 {
    measure(domain, &Ruled::subsolver(0), root, 0, &Limit::default()).unwrap().cost
}

/// A network that likes the last column best, and predicts this cost for every state.
struct Constant(f32);

impl Evaluator for Constant {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error> {
        let logits = (0..observation.columns()).map(|column| column as f32).collect();
        Ok(Prediction::new(logits, self.0.log2()))
    }
}

#[track_caller]
fn assert_fails<T, E: std::fmt::Display>(result: Result<T, E>, message: &str) {
    let error = result.err().expect("an error").to_string();
    assert!(error.contains(message), "`{error}` doesn't say `{message}`");
}

/// The mean of `values` is within four standard errors of `expected`, and those are small.
#[track_caller]
fn assert_unbiased(values: impl Iterator<Item = f64>, expected: f64) {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / count;
    assert!(error > 0.0 && error < 0.03 * expected, "the standard error {error} shows nothing");
    assert!((mean - expected).abs() < 4.0 * error, "{mean} ± {error} is not {expected}");
}
