//! The exchangeable network of MCFS in libtorch: fitting and evaluation, on the CPU and on CUDA.
//!
//! A crate whose binaries or tests link this one depends on it directly, and has this in the
//! `main` of its `build.rs`, so that they find libtorch when they run:
//!
//! ```text
//! if let Ok(argument) = std::env::var("DEP_MCFS_TORCH_LINK_ARG") {
//!     println!("cargo::rustc-link-arg={argument}");
//! }
//! ```

mod adam;
mod batch;
mod checkpoint;
mod device;
mod error;
mod evaluator;
mod fitter;
mod gradient;
mod losses;
mod network;
mod segments;
mod transfer;

pub use device::Device;
pub use error::Error;
pub use evaluator::TorchEvaluator;
pub use fitter::Fitter;

pub use mcfs_net::{FitSettings, Losses, PolicyLoss, QLoss};
