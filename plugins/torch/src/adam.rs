//! Adam with decoupled weight decay. tch has its own, but can't save its state.

use std::ops::Range;

use tch::{Kind, Tensor};

use crate::Error;

const MEAN_DECAY: f64 = 0.9;
const SQUARE_DECAY: f64 = 0.999;
const EPSILON: f64 = 1e-8;
/// A longer gradient is shortened to this, so that one odd batch can't swamp the moments.
/// That weakens rare large costs, so with batches of only a few samples the value head leans towards the median.
const MAX_GRADIENT_NORM: f64 = 1.0;

/// A run of the flat weights that takes its steps together, with the moments of its gradients.
pub struct Adam {
    pub range: Range<usize>,
    pub weights: Tensor,
    pub mean: Tensor,
    pub square: Tensor,
    pub steps: u64,
}

impl Adam {
    /// The state after one step along its part of `gradient`, and a number on the device that is
    /// finite if that state is.
    pub fn stepped(
        &self,
        gradient: &Tensor,
        rate: f64,
        decay: f64,
    ) -> Result<(Self, Tensor), Error> {
        let gradient = gradient.f_narrow(0, self.range.start as i64, self.range.len() as i64)?;
        let norm = gradient.f_square()?.f_sum(Kind::Double)?.f_sqrt()?;
        let gradient = gradient.f_div(&norm.f_div_scalar(MAX_GRADIENT_NORM)?.f_clamp_min(1.0)?)?;
        let mean = self.mean.f_lerp(&gradient, 1.0 - MEAN_DECAY)?;
        let square = self.square.f_lerp(&gradient.f_square()?, 1.0 - SQUARE_DECAY)?;

        let steps = self.steps.saturating_add(1);
        let [mean_share, square_share] =
            [MEAN_DECAY, SQUARE_DECAY].map(|decay| 1.0 - decay.powf(steps as f64));
        let spread = square.f_div_scalar(square_share)?.f_sqrt()?.f_add_scalar(EPSILON)?;
        let step = mean.f_div(&spread)?.f_mul_scalar(rate / mean_share)?;
        let weights = self.weights.f_mul_scalar(1.0 - rate * decay)?.f_sub(&step)?;
        let health = norm.f_add(&weights.f_sum(Kind::Double)?)?;
        Ok((Self { range: self.range.clone(), weights, mean, square, steps }, health))
    }
}
