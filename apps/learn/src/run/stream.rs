/// The independent streams of randomness under a run's seed.
#[derive(Clone, Copy)]
pub enum Stream {
    Weights,
    Split,
    TrainingInstances,
    ValidationInstances,
    Episodes,
    Fit,
    Probes,
    Tuning,
    LargerInstances,
    Parts,
    HeldOutInstances,
}

impl Stream {
    /// The seed of this stream's item `index`.
    pub fn seed(self, run_seed: u64, index: u64) -> u64 {
        mcfs_core::derive_seed(mcfs_core::derive_seed(run_seed, self as u64), index)
    }
}
