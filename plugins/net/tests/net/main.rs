//! Tests of the network on the CPU, of its file and of its settings.

mod evaluation;
mod file;
mod settings;

use mcfs_core::{Schema, derive_seed};
use mcfs_net::{Architecture, Model};

const SCHEMA: Schema = Schema::new(3, 2, 1);

/// A number from -1 to 1.
fn noise(seed: u64, index: usize) -> f32 {
    derive_seed(seed, index as u64) as i64 as f32 / i64::MAX as f32
}

/// A model in which no weight is zero, as in a trained one.
fn noisy_model(width: usize, layers: usize) -> Model {
    let model = Model::new("toy", SCHEMA, Architecture::new(width, layers), 1).unwrap();
    let weights = model.weights().iter().enumerate();
    let weights = weights.map(|(index, weight)| weight + noise(2, index) / width as f32);
    model.with_weights(weights.collect()).unwrap()
}
