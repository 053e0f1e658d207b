use std::sync::{Mutex, PoisonError};

use mcfs_core::{Evaluator, Observation, Prediction};
use mcfs_net::Model;
use tch::Tensor;

use crate::batch::Batch;
use crate::device::use_this_thread_alone;
use crate::network::Network;
use crate::transfer::{Upload, fetch};
use crate::{Device, Error};

/// Evaluates a model in libtorch, one observation a call, on any number of threads at once.
///
/// This pays for a wide network on a GPU. On the CPU, the [`Model`] itself is much faster.
pub struct TorchEvaluator {
    model: Model,
    device: tch::Device,
    /// A handle can't be shared between threads, so each call takes its own.
    weights: Mutex<Tensor>,
}

impl TorchEvaluator {
    /// Copies the weights of `model` to `device`.
    ///
    /// # Errors
    /// If the device is not available, or fails.
    pub fn new(model: &Model, device: Device) -> Result<Self, Error> {
        let device = device.resolve()?;
        let weights = Mutex::new(Tensor::f_from_slice(model.weights())?.f_to(device)?);
        Ok(Self { model: model.clone(), device, weights })
    }

    fn predict(&self, observation: &Observation) -> Result<Prediction, Error> {
        use_this_thread_alone();
        observation.check()?;
        let mut upload = Upload::default();
        let batch = Batch::add_to(&[observation], self.model.schema(), &mut upload)?;
        let batch = batch(&upload.send(self.device)?)?;
        let weights = self.weights.lock().unwrap_or_else(PoisonError::into_inner).shallow_clone();
        let network = Network::new(&self.model, &weights)?;
        let pools = network.pools(&batch)?;
        let outputs =
            fetch(&[network.logits(&batch, &pools)?, network.log2_costs(&batch, &pools)?])?;
        let mut logits: Vec<f32> = outputs.into_iter().map(|output| output as f32).collect();
        let log2_cost = logits.pop().unwrap_or(f32::NAN);
        if !logits.iter().chain([&log2_cost]).all(|output| output.is_finite()) {
            return Err(Error::Torch("the network's output is not finite".into()));
        }
        Ok(Prediction::new(logits, log2_cost))
    }
}

impl Evaluator for TorchEvaluator {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, mcfs_core::Error> {
        self.predict(observation).map_err(mcfs_core::Error::plugin)
    }

    fn shortlist(&self) -> usize {
        self.model.shortlist()
    }

    /// The model's own, so that the device changes no tree.
    fn work(&self, observation: &Observation) -> mcfs_core::Work {
        self.model.work(observation)
    }
}
