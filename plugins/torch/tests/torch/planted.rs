//! Samples whose costs follow a known rule.

use mcfs_core::{ActionValue, Entry, Evaluator, Limit, Observation, Sample, Schema, derive_seed};
use mcfs_net::{Architecture, Model};
use mcfs_torch::{Device, FitSettings, Fitter, Losses};

pub const SCHEMA: Schema = Schema::new(1, 1, 1);

/// A stream of numbers from 0 to 1.
pub fn noise(seed: u64) -> impl FnMut() -> f32 {
    let mut index = 0;
    move || {
        index += 1;
        (derive_seed(seed, index) >> 40) as f32 / (1 << 24) as f32
    }
}

/// A state in which one column costs less than the rest: the one whose neighbours in its rows
/// are marked. Nothing of its own sets it apart, so only the exchangeable layers can find it.
pub fn sample(seed: u64, columns: usize) -> Sample {
    let mut draw = noise(seed);
    let best = (draw() * columns as f32) as usize;
    let is_marked =
        |column: usize| [1, columns - 1].contains(&((column + columns - best) % columns));
    let mut observation = Observation::new(SCHEMA);
    for column in 0..columns {
        let mark = [f32::from(is_marked(column))];
        observation.push_column(-0.2 * draw(), &mark, &mark);
    }
    for column in 0..columns {
        let pair = [column, (column + 1) % columns];
        let entries = pair.map(|column| Entry::new(column, draw() < 0.5, 1.0));
        observation.push_row(&[draw()], entries);
    }
    let trials = (0..columns).map(|column| {
        let (visits, cost) = if column == best { (20, 80.0) } else { (2, 100.0) };
        ActionValue::new(column as u32, visits, cost * (0.98 + 0.04 * draw()))
    });
    Sample::new(observation, 0, trials.collect(), Some(columns as f32 / 2.0))
}

/// Samples with from 6 to 45 columns.
pub fn samples(seeds: std::ops::Range<u64>) -> Vec<Sample> {
    seeds.map(|seed| sample(seed, 6 + seed as usize % 40)).collect()
}

/// The share of unseen samples in which `model` picks the cheapest column.
pub fn accuracy(model: &Model) -> f64 {
    let is_right = |sample: &&Sample| {
        sample.trials[model.evaluate(&sample.observation).unwrap().best()].cost < 90.0
    };
    samples(10_000..10_100).iter().filter(is_right).count() as f64 / 100.0
}

pub fn untrained() -> Model {
    Model::new("toy", SCHEMA, Architecture::new(16, 2), 1).unwrap()
}

/// A fitter of the untrained model, with the default settings after `change`.
pub fn fitter(change: impl FnOnce(&mut FitSettings)) -> Fitter {
    let mut settings = FitSettings::default();
    change(&mut settings);
    Fitter::new(&untrained(), Device::Cpu, &settings).unwrap()
}

pub fn fit(fitter: &mut Fitter, samples: &[Sample], seed: u64) -> Losses {
    fitter.fit(&Vec::from_iter(samples), seed, &Limit::default(), &mut |_| ()).unwrap()
}
