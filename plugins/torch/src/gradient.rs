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
use crate::losses::{LaterTargets, Targets, value_loss};
use crate::network::Network;
use crate::transfer::{Upload, fetch};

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
        .map(|(piece, weights)| {
            within_memory(piece, &|part| piece_gradient(model, &weights, part, &whole, settings))
        })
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
    let mut upload = Upload::default();
    let (batch, targets) = (
        Batch::add_to(&observations, model.schema(), &mut upload)?,
        Targets::add_to(samples, &mut upload),
    );
    let later =
        (settings.reuse_weight > 0.0).then(|| LaterTargets::add_to(samples, &mut upload)).flatten();
    let known = (0..).zip(samples).filter_map(|(graph, s)| Some((graph, s.log2_cost?)));
    let (graphs, costs): (Vec<i64>, Vec<f32>) = known.unzip();
    let (graphs, costs) = (upload.indices(&graphs, 1), upload.floats(&costs, 1));
    let on_device = upload.send(device)?;
    let batch = batch(&on_device)?;
    let pools = network.pools(&batch)?;

    let mut tally = Tally::count(samples);
    let (mut terms, mut sums) = (Vec::new(), Vec::new());
    let Losses { policy, q, value, value_error, .. } = &mut tally.sums;
    let share = |sum: &Tensor, weight: f64, count: usize| sum.f_mul_scalar(weight / count as f64);
    if let Some(targets) = targets.map(|land| land(&on_device)).transpose()? {
        let logits = network.logits(&batch, &pools)?;
        if let Some(later) = later {
            let loss = later(&on_device)?.loss(&logits, settings.temperature)?;
            terms.push(share(&loss, settings.reuse_weight, whole.with_trials)?);
        }
        let loss = targets.policy_loss(&logits, settings)?;
        terms.push(share(&loss, 1.0, whole.with_trials)?);
        sums.push((policy, loss));
        if settings.q_weight > 0.0 {
            let loss = targets.q_loss(&network.q_values(&batch, &pools)?, settings)?;
            terms.push(share(&loss, settings.q_weight, whole.with_trials)?);
            sums.push((q, loss));
        }
    }
    if tally.with_cost > 0 {
        let predicted = network.log2_costs(&batch, &pools)?.f_take(&on_device.take(graphs)?)?;
        let errors = predicted.f_sub(&on_device.take(costs)?)?;
        let loss = value_loss(&errors)?;
        terms.push(share(&loss, 1.0, whole.with_cost)?);
        sums.extend([(value, loss), (value_error, errors.f_abs()?.f_sum(Kind::Float)?)]);
    }
    let mut gradients = Tensor::f_run_backward(&terms, &[&weights], false, false)?;
    let (places, sums): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
    places.into_iter().zip(fetch(&sums)?).for_each(|(place, sum)| *place = sum);
    Ok((gradients.swap_remove(0), tally))
}

/// libtorch's allocator and cuBLAS each have their own words for it.
fn is_out_of_memory(cause: &str) -> bool {
    ["out of memory", "CUBLAS_STATUS_ALLOC_FAILED"].iter().any(|words| cause.contains(words))
}

/// The gradient of `samples`, in halves for as long as the device has no memory for them.
fn within_memory(
    samples: &[&Sample],
    gradient: &impl Fn(&[&Sample]) -> Result<(Tensor, Tally), Error>,
) -> Result<(Tensor, Tally), Error> {
    match gradient(samples) {
        Err(Error::Torch(cause)) if is_out_of_memory(&cause) && samples.len() > 1 => {
            let (first, second) = samples.split_at(samples.len() / 2);
            let ((first, mut tally), (second, more)) =
                (within_memory(first, gradient)?, within_memory(second, gradient)?);
            tally.add(&more);
            Ok((first.f_add(&second)?, tally))
        }
        outcome => outcome,
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use mcfs_core::{ActionValue, Observation, Schema};

    use super::*;

    /// With a target for each head.
    pub fn sample() -> Sample {
        let mut observation = Observation::new(Schema::new(1, 0, 0));
        observation.push_column(0.0, &[], &[]);
        observation.push_column(-0.5, &[], &[]);
        Sample::new(
            observation,
            0,
            vec![ActionValue::new(0, 1, 120.0), ActionValue::new(1, 1, 80.0)],
            Some(7.0),
        )
    }

    #[test]
    fn a_batch_that_is_too_large_for_the_device_is_halved() {
        let sample = sample();
        let holding = |most: usize| {
            move |samples: &[&Sample]| match samples.len() {
                count if count > most => {
                    Err(Error::Torch("CUDA out of memory. Tried to allocate".into()))
                }
                count => Ok((Tensor::from(count as f32), Tally::count(samples))),
            }
        };
        let (sum, tally) = within_memory(&[&sample; 7], &holding(2)).unwrap();
        assert_eq!((sum.int64_value(&[]), tally.with_trials), (7, 7));
        assert!(within_memory(&[&sample; 7], &holding(0)).is_err());
    }
}
