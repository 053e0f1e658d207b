//! The gradient of one batch.
//!
//! On the CPU, a batch is cut into pieces that rayon's threads share. The cuts depend on the batch
//! alone, and the pieces are added up in order, so the number of threads changes no bit.

use mcfs_core::Sample;
use mcfs_net::{FitSettings, Losses, Model};
use rayon::prelude::*;
use tch::{Device, Kind, Tensor};

use crate::Error;
use crate::batch::Batch;
use crate::device::use_this_thread_alone;
use crate::losses::{Targets, value_loss};
use crate::network::Network;
use crate::segments::matrix;

/// The entries in a piece: enough to outweigh the cost of calling libtorch, and few enough to stay
/// in the cache.
const PIECE_ENTRIES: usize = 8192;

/// Sums of losses, with the numbers of samples that have each kind of target.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    sums: Losses,
    pub with_trials: usize,
    pub with_cost: usize,
}

impl Tally {
    fn count(samples: &[&Sample]) -> Self {
        let mut sums = Losses::default();
        sums.samples = samples.len();
        Self {
            sums,
            with_trials: samples.iter().filter(|sample| !sample.trials.is_empty()).count(),
            with_cost: samples.iter().filter(|sample| sample.log2_cost.is_some()).count(),
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.sums.policy += other.sums.policy;
        self.sums.q += other.sums.q;
        self.sums.value += other.sums.value;
        self.sums.value_error += other.sums.value_error;
        self.sums.samples += other.sums.samples;
        self.with_trials += other.with_trials;
        self.with_cost += other.with_cost;
    }

    pub fn is_finite(&self) -> bool {
        (self.sums.policy + self.sums.q + self.sums.value).is_finite()
    }

    pub fn means(&self) -> Losses {
        let [tried, costed] = [self.with_trials, self.with_cost].map(|count| count.max(1) as f64);
        let mut means = self.sums;
        (means.policy, means.q) = (means.policy / tried, means.q / tried);
        (means.value, means.value_error) = (means.value / costed, means.value_error / costed);
        means
    }
}

/// The gradient of the mean losses of `samples` at the flat `weights` of a model such as `model`.
/// Each sample has trials or a cost, and there is at least one.
pub fn gradient(
    model: &Model,
    weights: &Tensor,
    samples: &[&Sample],
    settings: &FitSettings,
) -> Result<(Tensor, Tally), Error> {
    let whole = Tally::count(samples);
    let pieces: Vec<Vec<&Sample>> = match weights.device() {
        Device::Cpu => cut(samples).into_iter().flat_map(part_by_trials).collect(),
        _ => vec![samples.to_vec()],
    };
    let jobs: Vec<_> = pieces.iter().map(|piece| (piece, weights.shallow_clone())).collect();
    let results: Vec<_> = (jobs.into_par_iter())
        .map(|(piece, weights)| piece_gradient(model, &weights, piece, &whole, settings))
        .collect();
    let (mut sum, mut tally) = (weights.f_zeros_like()?, Tally::default());
    for result in results {
        let (gradient, losses) = result?;
        sum = sum.f_add_(&gradient)?;
        tally.add(&losses);
    }
    Ok((sum, tally))
}

/// Cuts a batch into pieces of about equal size: an even number, unless the batch is tiny.
fn cut<'a>(samples: &'a [&'a Sample]) -> Vec<&'a [&'a Sample]> {
    let size = |sample: &Sample| sample.observation.entries().len() + sample.observation.columns();
    let total: usize = samples.iter().map(|sample| size(sample)).sum();
    let count = if total < PIECE_ENTRIES / 4 { 1 } else { 2 * total.div_ceil(2 * PIECE_ENTRIES) };
    let mut before = 0;
    let mut place = |sample: &&Sample| {
        let middle = before + size(sample) / 2;
        before += size(sample);
        middle * count / total
    };
    let places: Vec<usize> = samples.iter().map(&mut place).collect();
    let mut rest = samples;
    places.chunk_by(usize::eq).filter_map(|piece| rest.split_off(..piece.len())).collect()
}

/// Samples with no trials go apart, where they need no backward pass through the layers.
fn part_by_trials<'a>(samples: &[&'a Sample]) -> impl Iterator<Item = Vec<&'a Sample>> + use<'a> {
    let (tried, untried): (Vec<_>, Vec<_>) = samples.iter().partition(|s| !s.trials.is_empty());
    [tried, untried].into_iter().filter(|part| !part.is_empty())
}

fn piece_gradient(
    model: &Model,
    weights: &Tensor,
    samples: &[&Sample],
    whole: &Tally,
    settings: &FitSettings,
) -> Result<(Tensor, Tally), Error> {
    use_this_thread_alone();
    let device = weights.device();
    let weights = weights.f_detach()?.f_set_requires_grad(true)?;
    let network = Network::new(model, &weights)?;
    let observations: Vec<_> = samples.iter().map(|sample| &sample.observation).collect();
    let batch = Batch::new(&observations, model.schema(), device)?;
    let pools = network.pools(&batch)?;

    let mut tally = Tally::count(samples);
    let mut terms = Vec::new();
    let mut include = |sum: Tensor, weight: f64, count: usize| {
        terms.push(sum.f_mul_scalar(weight / count as f64)?);
        sum.f_double_value(&[])
    };
    if let Some(targets) = Targets::new(samples, device)? {
        let loss = targets.policy_loss(&network.logits(&batch, &pools)?, settings)?;
        tally.sums.policy = include(loss, 1.0, whole.with_trials)?;
        if settings.q_weight > 0.0 {
            let loss = targets.q_loss(&network.q_values(&batch, &pools)?, settings)?;
            tally.sums.q = include(loss, settings.q_weight, whole.with_trials)?;
        }
    }
    if tally.with_cost > 0 {
        let known = (0..).zip(samples).filter_map(|(graph, s)| Some((graph, s.log2_cost?)));
        let (graphs, costs): (Vec<i64>, Vec<f32>) = known.unzip();
        let predicted = network.log2_costs(&batch, &pools)?.f_take(&matrix(&graphs, 1, device)?)?;
        let errors = predicted.f_sub(&matrix(&costs, 1, device)?)?;
        tally.sums.value = include(value_loss(&errors)?, 1.0, whole.with_cost)?;
        tally.sums.value_error = errors.f_abs()?.f_sum(Kind::Float)?.f_double_value(&[])?;
    }
    let mut gradients = Tensor::f_run_backward(&terms, &[&weights], false, false)?;
    Ok((gradients.swap_remove(0), tally))
}
