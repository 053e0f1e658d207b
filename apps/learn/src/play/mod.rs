//! The first step of a round: self-play, here or on Slurm.

pub mod collect;
pub mod executor;
pub mod local;
pub mod on_slurm;
pub mod shard;
