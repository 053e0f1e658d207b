//! The `--device` option.

use std::sync::Arc;

use mcfs_core::{Error, Evaluator};
use mcfs_net::Model;

/// Where a model is evaluated or fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Device {
    /// A GPU if this build can use one and there is one, else the CPU
    Auto,
    /// The CPU
    #[default]
    Cpu,
    /// A GPU, through libtorch
    Cuda,
    /// The CPU, through libtorch, which tries that path where there is no GPU
    TorchCpu,
}

impl Device {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu | Self::TorchCpu => "cpu",
            Self::Cuda => "cuda",
        }
    }

    /// `model` at work on this device.
    pub(crate) fn evaluator(self, model: Model) -> Result<Arc<dyn Evaluator>, Error> {
        match self {
            #[cfg(feature = "torch")]
            Self::Auto | Self::Cuda => {
                match mcfs_torch::TorchEvaluator::new(&model, mcfs_torch::Device::Cuda) {
                    Ok(evaluator) => Ok(Arc::new(evaluator)),
                    Err(error) if self == Self::Auto => {
                        if matches!(error, mcfs_torch::Error::Torch(_)) {
                            crate::output::warn(format_args!("using the CPU: {error}"));
                        }
                        Ok(Arc::new(model))
                    }
                    Err(error) => Err(Error::plugin(error)),
                }
            }
            #[cfg(feature = "torch")]
            Self::TorchCpu => Ok(Arc::new(
                mcfs_torch::TorchEvaluator::new(&model, mcfs_torch::Device::Cpu)
                    .map_err(Error::plugin)?,
            )),
            #[cfg(not(feature = "torch"))]
            Self::Cuda | Self::TorchCpu => Err(Error::Invalid(
                "that `--device` needs libtorch, and this program was built without it: \
                 build it with `--features torch`, or use `--device cpu`"
                    .into(),
            )),
            _ => Ok(Arc::new(model)),
        }
    }
}
