//! The `mcfs` command line, as a library: arguments, signals and printing. The work is done by
//! `mcfs-eval`, `mcfs-learn` and the domains.
//!
//! A crate with a domain of its own gets `solve`, `count`, `estimate`, `train`, `compare` and `gen` for it from
//! one line. It needs no libtorch, since the program `mcfs-train` fits its networks, and with
//! `default-features = false` it compiles no C++ and none of the built-in domains.
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     let domains = mcfs::Domains::default().with(mcfs_knapsack::Knapsack);
//!     mcfs::App::new(domains).run()
//! }
//! ```

mod answer;
mod app;
mod commands;
mod console;
mod device;
mod input;
mod long_run;
mod memory_limit;
mod options;
mod output;
mod own_options;
mod packer;
mod progress;
mod searching;
mod signals;
mod solve_log;
mod stdin;
mod stored_policy;
mod subsolver;
mod train_arguments;
mod watchdog;

pub use app::App;
pub use device::Device;
pub use mcfs_eval::Domains;
