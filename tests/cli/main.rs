//! Runs the `mcfs` program as a user would.

mod awkward_files;
mod checkpoints;
mod cluster;
mod compare;
mod conquer;
mod conventions;
mod count;
mod cube;
mod domains;
mod estimate;
mod experiment;
mod fake_slurm;
mod formula;
mod generate;
mod interruptions;
mod learning;
mod long_runs;
mod memory;
#[cfg(feature = "milp")]
mod milp;
mod models;
mod optimizing;
mod outputs;
mod proofs;
mod sandbox;
mod search;
mod shared_data;
#[cfg(feature = "milp")]
mod shared_faults;
mod solve;
mod subsolvers;
mod usage;
