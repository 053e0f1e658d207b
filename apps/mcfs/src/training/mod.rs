//! The half of training that needs no libtorch: the config, the run folder and self-play.
//!
//! It is public so that `mcfs-train` can share it. Its files and its command line are stable;
//! these Rust items are not.

mod arguments;
mod collect;
mod config;
mod config_file;
mod envelope;
mod folder;
mod instances;
mod shard;

pub use arguments::{Arguments, Executor};
pub use collect::{CollectArgs, collect};
pub use config::{Config, Rounds, Slurm, Time, Validation};
pub use config_file::Override;
pub use envelope::Envelope;
pub use folder::{Folder, Manifest};
pub use instances::Instances;
pub use shard::{Player, Shard, ShardId};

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
}

impl Stream {
    /// The seed of this stream's item `index`.
    pub fn seed(self, run_seed: u64, index: u64) -> u64 {
        mcfs_core::derive_seed(mcfs_core::derive_seed(run_seed, self as u64), index)
    }
}

/// Threads for self-play and validation; `None` is one a core. Rayon's global pool is left free
/// for generators, which these threads wait for.
pub fn thread_pool(threads: Option<std::num::NonZeroUsize>) -> anyhow::Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    Ok(builder.stack_size(STACK_BYTES).build()?)
}

/// As much stack as a main thread has, since an outside domain may recurse.
const STACK_BYTES: usize = 8 << 20;
