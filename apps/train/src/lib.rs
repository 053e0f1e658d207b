//! The `mcfs` command line with libtorch linked in, so that `train` fits in its own process.
//!
//! A crate that calls [`run`] needs the `build.rs` that `mcfs-torch` describes. One that calls
//! [`mcfs::App`] alone needs none, and has the program `mcfs-train` fit for it.
//!
//! ```no_run
//! use mcfs_train::Domains;
//!
//! fn main() -> std::process::ExitCode {
//!     mcfs_train::run(Domains::builtin())
//! }
//! ```

use std::process::ExitCode;

pub use mcfs::Domains;
use mcfs::{App, Device};

/// The command line over `domains`, with libtorch as its fitter.
pub fn app(domains: Domains) -> App {
    App::new(domains).fitter(|device| {
        Box::new(match device {
            Device::Cpu | Device::TorchCpu => mcfs_torch::Device::Cpu,
            Device::Cuda => mcfs_torch::Device::Cuda,
            _ => mcfs_torch::Device::Auto,
        })
    })
}

/// Runs the `mcfs` command that the process's arguments name, over `domains`. It installs signal
/// handlers and may end the process, so call it from `main`, once.
pub fn run(domains: Domains) -> ExitCode {
    app(domains).run()
}
