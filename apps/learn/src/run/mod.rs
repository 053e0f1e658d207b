//! What all stages share: the run folder and its files, the clock, and the instances.

pub mod checkpoint;
pub mod claim;
pub mod clock;
pub mod context;
pub mod cut_off;
pub mod envelope;
pub mod folder;
pub mod instances;
pub mod manifest;
pub mod method_results;
pub mod program;
pub mod request;
pub mod schedule;
pub mod score;
pub mod stream;
pub mod threads;
pub mod tuning_file;
