//! What all stages share: the run folder and its files, the clock, and the instances.

pub mod checkpoint;
mod checkpoint_v1;
pub mod claim;
pub mod clock;
pub mod context;
pub mod envelope;
pub mod findings;
pub mod folder;
pub mod instances;
pub mod manifest;
pub mod program;
pub mod race_result;
pub mod request;
pub mod schedule;
pub mod sizing;
pub mod stream;
pub mod threads;
pub mod tuning_file;
