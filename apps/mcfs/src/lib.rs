//! The `mcfs` command line, as a library.
//!
//! A crate with a domain of its own gets `compare`, `estimate`, `gen` and `collect` for it from
//! one line. The crate `mcfs-train` adds `train`.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let domains = mcfs::Domains::default().with(mcfs_knapsack::Knapsack);
//!     mcfs::App::new(domains).run()
//! }
//! ```

mod app;
mod commands;
mod domains;
mod output;
mod policy;
mod progress;
mod subsolver;
mod task;
mod tree;
mod watchdog;

pub use app::App;
pub use domains::Domains;

// Hidden items are shared with this project's trainer and benchmarks. They are no part of the
// stable interface, and may change in any release.
#[doc(hidden)]
pub mod compare;
#[doc(hidden)]
pub mod models;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod statistics;
#[doc(hidden)]
pub mod training;
#[doc(hidden)]
pub use {
    output::complain,
    policy::Policy,
    subsolver::SubsolverSettings,
    task::{Instance, Task},
};
