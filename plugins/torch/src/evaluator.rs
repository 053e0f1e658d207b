use std::sync::{Mutex, PoisonError};

use mcfs_core::{Evaluator, Observation, Prediction};
use mcfs_net::Model;
use tch::Tensor;

use crate::batch::Batch;
use crate::device::use_this_thread_alone;
use crate::network::Network;
use crate::{Device, Error};

/// Evaluates a model in libtorch, one observation at a time.
///
/// This pays for a wide network on a GPU. On the CPU, the [`Model`] itself is much faster.
pub struct TorchEvaluator {
    model: Model,
    device: tch::Device,
    // A tensor can't be shared between threads.
    network: Mutex<Network>,
}

impl TorchEvaluator {
    /// Copies the weights of `model` to `device`.
    ///
    /// # Errors
    /// If the device is not available, or fails.
    pub fn new(model: &Model, device: Device) -> Result<Self, Error> {
        let device = device.resolve()?;
        let network = Network::new(model, &Tensor::f_from_slice(model.weights())?.f_to(device)?)?;
        Ok(Self { model: model.clone(), device, network: Mutex::new(network) })
    }

    fn predict(&self, observation: &Observation) -> Result<Prediction, Error> {
        use_this_thread_alone();
        observation.check()?;
        let batch = Batch::new(&[observation], self.model.schema(), self.device)?;
        let network = self.network.lock().unwrap_or_else(PoisonError::into_inner);
        let pools = network.pools(&batch)?;
        let logits: Vec<f32> = network.logits(&batch, &pools)?.f_view(-1)?.try_into()?;
        let log2_cost = network.log2_costs(&batch, &pools)?.f_double_value(&[0, 0])? as f32;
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
}
