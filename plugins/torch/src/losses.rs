//! The losses of the three heads, each summed over the samples.

use std::f64::consts::LN_2;

use mcfs_core::Sample;
use mcfs_net::{FitSettings, PolicyLoss, QLoss};
use tch::{Kind, TchError, Tensor};

use crate::transfer::{OnDevice, Upload};

type Result<T> = std::result::Result<T, TchError>;

/// One lucky or unlucky probe counts as no more than five times the mean.
const MAX_RELATIVE_COST: f64 = 4.0;
/// The relative cost that one unit of the Q head's output stands for in a regression.
const Q_UNIT: f64 = 0.25;
/// A cost pulls on the value head as if it were at most this many doublings above the prediction.
const MAX_SHORTFALL: f64 = 8.0;
/// A policy gradient stops pulling once a draw's chance has changed by this share.
const CLIP: f64 = 0.3;
/// Added to a logit, this gives it a probability of zero, and leaves its logarithm finite.
const EXCLUDED: f32 = -1e9;

/// The trials of a batch, as tables with a line for each sample that has any, and a cell for each
/// column of the widest.
pub struct Targets {
    /// Each cell's column in the batch.
    columns: Tensor,
    /// `EXCLUDED` in the cells beyond a sample's columns, or beyond the choices of its draw, else zero.
    only_legal: Tensor,
    /// `EXCLUDED` in the cells with no trial, else zero.
    only_tried: Tensor,
    visit_shares: Tensor,
    cost_shares: Tensor,
    /// The cost over the sample's mean cost, less one.
    relative_costs: Tensor,
    /// In the cell of a draw, its advantage and one over its chance. Elsewhere zero.
    advantages: Tensor,
    inverse_chances: Tensor,
}

impl Targets {
    /// `None` if no sample has a trial.
    pub fn add_to(
        samples: &[&Sample],
        upload: &mut Upload,
    ) -> Option<impl FnOnce(&OnDevice) -> Result<Self> + use<>> {
        let tried = || samples.iter().filter(|sample| !sample.trials.is_empty());
        let width = tried().map(|sample| sample.observation.columns()).max()?;
        let cells = tried().count() * width;
        let mut columns = vec![0_i64; cells];
        let [mut only_legal, mut only_tried] = [EXCLUDED; 2].map(|fill| vec![fill; cells]);
        let [mut visits, mut costs, mut relative] = [0.0_f32; 3].map(|fill| vec![fill; cells]);
        let [mut advantages, mut inverse_chances] = [0.0_f32; 2].map(|fill| vec![fill; cells]);
        let (mut line, mut first_column) = (0, 0);
        for Sample { observation, trials, draw, .. } in samples {
            let own_columns = first_column..first_column + observation.columns() as i64;
            first_column = own_columns.end;
            if trials.is_empty() {
                continue;
            }
            let choices = draw.map_or(usize::MAX, |draw| draw.choices as usize);
            for (cell, column) in (line..).zip(own_columns).take(choices) {
                (columns[cell], only_legal[cell]) = (column, 0.0);
            }
            if let Some(draw) = draw {
                let cell = line + trials[0].column as usize;
                (advantages[cell], inverse_chances[cell]) = (draw.advantage, draw.chance.recip());
            }
            let all_visits: f64 = trials.iter().map(|trial| f64::from(trial.visits)).sum();
            for (trial, share) in
                trials.iter().zip(cost_shares(trials.iter().map(|trial| trial.cost)))
            {
                let cell = line + trial.column as usize;
                only_tried[cell] = 0.0;
                visits[cell] = (f64::from(trial.visits) / all_visits) as f32;
                costs[cell] = share as f32;
                relative[cell] = relative_cost(share, trials.len());
            }
            line += width;
        }
        let columns = upload.indices(&columns, width);
        let [only_legal, only_tried, visits, costs, relative, advantages, inverse_chances] =
            [only_legal, only_tried, visits, costs, relative, advantages, inverse_chances]
                .map(|own| upload.floats(&own, width));
        Some(move |on_device: &OnDevice| {
            Ok(Self {
                columns: on_device.take(columns)?,
                only_legal: on_device.take(only_legal)?,
                only_tried: on_device.take(only_tried)?,
                visit_shares: on_device.take(visits)?,
                cost_shares: on_device.take(costs)?,
                advantages: on_device.take(advantages)?,
                inverse_chances: on_device.take(inverse_chances)?,
                relative_costs: on_device.take(relative)?,
            })
        })
    }

    pub fn policy_loss(&self, logits: &Tensor, settings: &FitSettings) -> Result<Tensor> {
        let (logits, temperature) = (logits.f_take(&self.columns)?, settings.temperature);
        match settings.policy_loss {
            PolicyLoss::Visits => cross_entropy(&logits, &self.only_legal, &self.visit_shares),
            PolicyLoss::Regression => {
                self.regression(&logits.f_mul_scalar(-temperature)?, temperature)
            }
            PolicyLoss::ExpectedCost => {
                expected_costs(&logits, &self.only_tried, &self.relative_costs, temperature)?
                    .f_sum(Kind::Float)
            }
            PolicyLoss::PolicyGradient => self.policy_gradient(&logits, temperature),
            other => Err(unknown_loss(other)),
        }
    }

    pub fn q_loss(&self, outputs: &Tensor, settings: &FitSettings) -> Result<Tensor> {
        let outputs = outputs.f_take(&self.columns)?;
        match settings.q_loss {
            QLoss::CrossEntropy => cross_entropy(&outputs, &self.only_tried, &self.cost_shares),
            QLoss::Regression => {
                self.regression(&outputs.f_mul_scalar(Q_UNIT)?, settings.temperature)
            }
            other => Err(unknown_loss(other)),
        }
    }

    /// At the policy that made the draws, its gradient is that of REINFORCE.
    fn policy_gradient(&self, logits: &Tensor, entropy_weight: f64) -> Result<Tensor> {
        let log_policy = log_softmax(logits, &self.only_legal)?;
        let policy = log_policy.f_exp()?;
        let ratios = policy.f_mul(&self.inverse_chances)?;
        let clipped = ratios.f_clamp(1.0 - CLIP, 1.0 + CLIP)?.f_mul(&self.advantages)?;
        let gains = ratios.f_mul(&self.advantages)?.f_minimum(&clipped)?;
        policy.f_mul(&log_policy)?.f_mul_scalar(entropy_weight)?.f_sub(&gains)?.f_sum(Kind::Float)
    }

    /// The visit-weighted variance of the errors. Over twice the temperature, it pulls on the
    /// trunk as hard as the expected cost does.
    fn regression(&self, predicted: &Tensor, temperature: f64) -> Result<Tensor> {
        let errors = predicted.f_sub(&self.relative_costs)?;
        let means = errors.f_mul(&self.visit_shares)?.f_sum_dim_intlist(1, true, Kind::Float)?;
        let squares = errors.f_sub(&means)?.f_square()?.f_mul(&self.visit_shares)?;
        squares.f_sum(Kind::Float)?.f_div_scalar(2.0 * temperature)
    }
}

/// The later trials of a batch, as tables with a line for each search and a cell for each trial of the longest.
pub struct LaterTargets {
    columns: Tensor,
    /// What is added to each logit, and `EXCLUDED` in the cells with no trial.
    shifts: Tensor,
    relative_costs: Tensor,
    /// A sample's lines weigh one together.
    weights: Tensor,
}

impl LaterTargets {
    /// `None` if no sample has a later trial.
    pub fn add_to(
        samples: &[&Sample],
        upload: &mut Upload,
    ) -> Option<impl FnOnce(&OnDevice) -> Result<Self> + use<>> {
        let width = samples.iter().flat_map(|sample| &sample.later).map(Vec::len).max()?;
        let (mut columns, mut shifts, mut relative) = (Vec::new(), Vec::new(), Vec::new());
        let (mut weights, mut first_column) = (Vec::new(), 0);
        for Sample { observation, later, .. } in samples {
            for trials in later {
                for (trial, share) in
                    trials.iter().zip(cost_shares(trials.iter().map(|own| own.cost)))
                {
                    columns.push(first_column + i64::from(trial.column));
                    shifts.push(trial.shift);
                    relative.push(relative_cost(share, trials.len()));
                }
                weights.push(1.0 / later.len() as f32);
                columns.resize(weights.len() * width, 0);
                shifts.resize(columns.len(), EXCLUDED);
                relative.resize(columns.len(), 0.0);
            }
            first_column += observation.columns() as i64;
        }
        let (columns, weights) = (upload.indices(&columns, width), upload.floats(&weights, 1));
        let [shifts, relative] = [shifts, relative].map(|own| upload.floats(&own, width));
        Some(move |on_device: &OnDevice| {
            Ok(Self {
                columns: on_device.take(columns)?,
                shifts: on_device.take(shifts)?,
                relative_costs: on_device.take(relative)?,
                weights: on_device.take(weights)?,
            })
        })
    }

    /// The expected relative cost further down, if these `logits` were to decide there.
    pub fn loss(&self, logits: &Tensor, temperature: f64) -> Result<Tensor> {
        let logits = logits.f_take(&self.columns)?;
        let costs = expected_costs(&logits, &self.shifts, &self.relative_costs, temperature)?;
        costs.f_mul(&self.weights)?.f_sum(Kind::Float)
    }
}

/// Each cell's part of its line's expected cost, less the entropy.
fn expected_costs(
    logits: &Tensor,
    mask: &Tensor,
    costs: &Tensor,
    temperature: f64,
) -> Result<Tensor> {
    let log_policy = log_softmax(logits, mask)?;
    log_policy.f_exp()?.f_mul(&log_policy.f_mul_scalar(temperature)?.f_add(costs)?)
}

/// The cost of a trial that has this `share` among so many `trials`, over their mean, less one.
fn relative_cost(share: f64, trials: usize) -> f32 {
    (share * trials as f64 - 1.0).min(MAX_RELATIVE_COST) as f32
}

/// The gamma deviance of predictions whose `log2_cost` is too high by `errors`, scaled to equal the
/// squared error where that is small.
///
/// The targets are logarithms of noisy but unbiased costs. This loss is lowest at the logarithm of
/// their mean, while the squared error is lowest at the mean logarithm, which is less.
pub fn value_loss(errors: &Tensor) -> Result<Tensor> {
    let log_ratios = errors.f_mul_scalar(-LN_2)?;
    // Above the cap the exponential goes on as its tangent, so that it can't overflow.
    let capped = log_ratios.f_clamp_max(MAX_SHORTFALL * LN_2)?;
    let ratios = capped.f_exp()?.f_mul(&log_ratios.f_sub(&capped)?.f_add_scalar(1.0)?)?;
    let deviances = ratios.f_sub_scalar(1.0)?.f_sub(&log_ratios)?;
    deviances.f_sum(Kind::Float)?.f_mul_scalar(2.0 / (LN_2 * LN_2))
}

/// Each trial's share of the sum of the costs. Costs that are all zero are equal.
fn cost_shares(costs: impl Iterator<Item = f32> + Clone) -> impl Iterator<Item = f64> {
    let costs = costs.map(|cost| f64::from(cost.max(f32::MIN_POSITIVE)));
    let total: f64 = costs.clone().sum();
    costs.map(move |cost| cost / total)
}

fn log_softmax(logits: &Tensor, mask: &Tensor) -> Result<Tensor> {
    logits.f_add(mask)?.f_log_softmax(1, Kind::Float)
}

fn cross_entropy(logits: &Tensor, mask: &Tensor, shares: &Tensor) -> Result<Tensor> {
    log_softmax(logits, mask)?.f_mul(shares)?.f_sum(Kind::Float)?.f_neg()
}

/// A later `mcfs-net` may name more losses.
fn unknown_loss(loss: impl std::fmt::Debug) -> TchError {
    TchError::Torch(format!("the loss {loss:?} needs a newer mcfs-torch"))
}
