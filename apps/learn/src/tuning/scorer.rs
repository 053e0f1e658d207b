//! Fits the weights of a subsolver's scorer to the action costs that forest search finds.

use mcfs_core::{Error, Knob, Limit, Recipe, Sample, Scale, Settings, derive_seed};
use mcfs_eval::{Instance, Task, View};
use rayon::prelude::*;

use super::pool::{Part, Pool};

/// The subproblems of one batch of searches.
const BATCH: usize = 16;
const STEPS: usize = 300;
const RATE: f64 = 0.02;
/// The difference in score that makes a candidate e times as likely, while fitting.
const TEMPERATURE: f64 = 0.3;
/// What moving a weight by one must gain, in relative cost.
const PULL: f64 = 0.002;

/// The candidates of one state: each one's features, and its cost over their mean.
pub struct Choice(Vec<(Vec<f32>, f64)>);

/// Searches states of subproblems of `size`, one decision deep and with exact costs. Gives what it
/// found and its work. It finds nothing if the subsolver has no candidates under `settings`.
pub fn search(
    task: &dyn Task,
    settings: &Settings,
    roots: &[Instance],
    size: f64,
    seed: u64,
    limit: &Limit,
) -> Result<(Vec<Choice>, f64), Error> {
    let tuned = task.tuned(settings)?;
    let pool = Pool::draw(&*tuned, roots, (BATCH, size), seed, limit)?;
    let mut recipe: Recipe = "tree.candidates = 8\nrollout.type = 'exact'".parse()?;
    let search = &mut recipe.search;
    (search.simulations, search.paths, search.rate, search.explore) = (8, 3, 1.0, 0.0);
    (search.min_cost, search.max_cost, search.size_width) = (size / 64.0, size, 2);
    search.value_samples = 0;
    let scoring = tuned.viewed(View::Candidates);
    let play = |(index, part): (usize, &Part)| {
        scoring.play(&part.instance, &recipe, None, derive_seed(seed, index as u64), limit)
    };
    let episodes = pool
        .parts
        .par_iter()
        .with_max_len(1)
        .enumerate()
        .map(play)
        .collect::<Result<Vec<_>, _>>()?;
    limit.check()?;
    let spent = pool.spent
        + episodes.iter().map(|episode| 1.3 * episode.statistics.subsolver_cost).sum::<f64>();
    Ok((
        episodes.iter().flat_map(|episode| &episode.samples).filter_map(Choice::of).collect(),
        spent,
    ))
}

impl Choice {
    fn of(sample: &Sample) -> Option<Self> {
        let width = sample.observation.schema().side_features;
        let mean = mcfs_eval::mean(sample.trials.iter().map(|trial| f64::from(trial.cost)))?;
        let candidates = sample.trials.iter().map(|trial| {
            let features =
                &sample.observation.side_features()[2 * width * trial.column as usize..][..width];
            (features.to_vec(), f64::from(trial.cost) / mean)
        });
        (sample.trials.len() > 1 && mean > 0.0).then(|| Self(candidates.collect()))
    }

    /// Adds the gradient of the expected cost under a softmax of the scores.
    fn add_gradient(&self, weights: &[f64], gradient: &mut [f64]) {
        let score = |(features, _): &(Vec<f32>, f64)| {
            features.iter().zip(weights).map(|(&x, w)| f64::from(x) * w).sum::<f64>() / TEMPERATURE
        };
        let mut shares: Vec<f64> = self.0.iter().map(score).collect();
        let highest = shares.iter().copied().fold(f64::MIN, f64::max);
        for share in &mut shares {
            *share = (*share - highest).exp();
        }
        let total: f64 = shares.iter().sum();
        let expected =
            self.0.iter().zip(&shares).map(|((_, cost), share)| cost * share).sum::<f64>() / total;
        for ((features, cost), share) in self.0.iter().zip(shares) {
            let pull = share / total * (cost - expected) / TEMPERATURE;
            gradient.iter_mut().zip(features).for_each(|(sum, &x)| *sum += pull * f64::from(x));
        }
    }
}

/// `settings` with the weights that make the cheapest choices, by Adam.
pub fn fit(knobs: &[Knob], settings: &Settings, choices: &[Choice]) -> Settings {
    let knobs: Vec<&Knob> = knobs.iter().filter(|knob| knob.scale == Scale::Feature).collect();
    let start: Vec<f64> = knobs.iter().map(|knob| knob.value(settings)).collect();
    let (mut weights, mut moments) = (start.clone(), vec![(0.0, 0.0); start.len()]);
    for step in 0..STEPS {
        let mut gradient = vec![0.0; start.len()];
        for choice in choices {
            choice.add_gradient(&weights, &mut gradient);
        }
        let rate = RATE * (1.0 - step as f64 / STEPS as f64);
        for (index, (first, second)) in moments.iter_mut().enumerate() {
            let slope = gradient[index] / choices.len().max(1) as f64
                + 2.0 * PULL * (weights[index] - start[index]);
            (*first, *second) = (0.9 * *first + 0.1 * slope, 0.99 * *second + 0.01 * slope * slope);
            let moved = weights[index] - rate * *first / (second.sqrt() + 1e-9);
            weights[index] = moved.clamp(knobs[index].low, knobs[index].high);
        }
    }
    let round = |weight: f64| (weight * 1e3).round() / 1e3;
    knobs.iter().zip(weights).fold(settings.clone(), |settings, (knob, weight)| {
        settings.with(knob.name, round(weight).clamp(knob.low, knob.high))
    })
}
