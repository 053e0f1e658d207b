//! The `mcfs` command line, as a library: arguments, signals and printing. The work is done by
//! `mcfs-eval`, `mcfs-learn` and the domains.
//!
//! A crate with a domain of its own gets `train`, `compare`, `estimate`, `gen` and `collect` for it
//! from one line. It needs no libtorch, since the program `mcfs-train` fits its networks.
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
mod decimal;
mod device;
mod formula_file;
mod learning;
mod long_run;
mod memory_limit;
mod options;
mod output;
mod output_kind;
mod packer;
mod progress;
mod rivals;
mod signals;
mod subsolver;
mod train_arguments;
mod watchdog;

pub use app::App;
pub use device::Device;
pub use mcfs_eval::Domains;
