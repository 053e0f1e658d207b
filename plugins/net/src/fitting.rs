//! What a trainer asks of whatever fits networks.

use mcfs_core::{Error, Limit, Sample};
use serde::{Deserialize, Serialize};

use crate::{FitSettings, Model};

/// Fits networks. `mcfs_torch::Device` does so in this process.
pub trait Fitting: Sync {
    /// Does `job`, and calls `progress` with the share that is done. With no samples, this only
    /// opens the checkpoint. Reaching the deadline of `limit` ends the fit early, and is no error.
    ///
    /// The result is `None` if a loss was not finite.
    ///
    /// # Errors
    /// If a part of the job is not valid, or the device can't be used.
    fn fit(
        &self,
        job: &FitJob<'_>,
        limit: &Limit,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Option<Fitted>, Error>;

    /// Where it fits, such as "the CPU", and the fault of any faster device that it passed over.
    fn device(&self) -> Option<(String, Option<String>)> {
        None
    }
}

/// One fit.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct FitJob<'a> {
    /// The network, whose weights are the start unless there is a checkpoint.
    pub model: &'a Model,
    /// How to fit.
    pub settings: &'a FitSettings,
    /// An earlier [`Fitted::checkpoint`] to go on from.
    pub checkpoint: Option<&'a [u8]>,
    /// What to learn.
    pub samples: &'a [Sample],
    /// Decides their order.
    pub seed: u64,
}

impl<'a> FitJob<'a> {
    /// A job with no checkpoint and no samples yet.
    pub fn new(model: &'a Model, settings: &'a FitSettings) -> Self {
        Self { model, settings, checkpoint: None, samples: &[], seed: 0 }
    }
}

/// What a fit gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The job's model with its new weights.
    pub model: Model,
    /// The weights and the optimizer's state.
    pub checkpoint: Vec<u8>,
    /// How well it went.
    pub losses: Losses,
}

impl Fitted {
    /// A result with these fields.
    pub fn new(model: Model, checkpoint: Vec<u8>, losses: Losses) -> Self {
        Self { model, checkpoint, losses }
    }
}

/// The mean losses over all the steps of a fit. A loss that no sample had a target for is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Losses {
    /// The policy head's loss. An expected cost is relative to the mean action, so often negative.
    pub policy: f64,
    /// The Q head's loss, before `q_weight`.
    pub q: f64,
    /// The mean gamma deviance of the predicted cost. For small errors it is the squared error of
    /// `log2_cost`.
    pub value: f64,
    /// The mean absolute error of `log2_cost`: 1 is a factor of two.
    pub value_error: f64,
    /// How many samples the steps took, counting each repeat.
    pub samples: usize,
}
