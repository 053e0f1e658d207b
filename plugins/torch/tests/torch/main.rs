//! Tests of the network in libtorch.

mod agreement;
mod checkpoints;
mod learning;
mod losses;
mod options;
mod planted;
