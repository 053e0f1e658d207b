/// Why a network could not be fitted or evaluated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// CUDA was asked for, but can't be used.
    #[error("CUDA is not available: {0}")]
    NoCuda(&'static str),
    /// A sample doesn't fit the network, or makes no sense.
    #[error("sample {index}: {cause}")]
    Sample {
        /// Its place among the samples.
        index: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The fit diverged. The weights are those from before the step that did.
    #[error("the loss is not finite: lower the learning rate, or scale the features down")]
    NotFinite,
    /// A setting or a checkpoint is not valid.
    #[error(transparent)]
    Net(#[from] mcfs_net::Error),
    /// An observation is not valid.
    #[error(transparent)]
    Core(#[from] mcfs_core::Error),
    /// libtorch failed, as it does when a device runs out of memory.
    #[error("libtorch: {0}")]
    Torch(String),
}

impl From<tch::TchError> for Error {
    fn from(error: tch::TchError) -> Self {
        // The lines after the first are a C++ backtrace.
        Self::Torch(error.to_string().lines().next().unwrap_or_default().into())
    }
}
