//! Trains the branching policies of MCFS, in any domain: tuning of the subsolver, then rounds of self-play, fitting and
//! validation, in a run folder that survives any interruption.
//!
//! A [`Training`] takes its settings from a [`Config`], tells a [`Monitor`](mcfs_eval::Monitor) of
//! its progress, and stops at a [`Limit`](mcfs_core::Limit). Networks are fitted by whatever serves
//! [`Fitting`]: `mcfs_torch::Device` in this process, or a [`RemoteFitter`], which needs no
//! libtorch here.
//!
//! ```no_run
//! use mcfs_eval::Domains;
//! use mcfs_learn::{Override, RemoteFitter, Training};
//!
//! let trained = Training::new(&Domains::builtin(), "runs/knapsack")
//!     .set(Override::new("domain", "knapsack"))
//!     .set(Override::new("rounds.time", "1m"))
//!     .run(&RemoteFitter::new("mcfs-train", "cpu"))?;
//! println!("{}", trained.verdict);
//! # Ok::<(), mcfs_learn::Error>(())
//! ```
//!
//! The folders are the stages. `training` opens a `run` from a `config`. `subsolver` chooses the method,
//! `sizing` measures it, and `tuning` tunes it. Each round then goes through `play` and `fit`. Every choice is the
//! `judge`'s, and `report` tells of it.

mod config;
mod error;
mod fit;
mod judge;
mod play;
mod report;
mod run;
mod sizing;
mod slurm;
mod subsolver;
mod training;
mod tuning;

pub use config::file::{Override, toml_text};
pub use config::tables::{Config, Time};
pub use error::Error;
pub use fit::remote::RemoteFitter;
pub use judge::stopwatch::solve_as_user;
pub use mcfs_net::Fitting;
pub use play::collect::Collection;
pub use run::program::find_program;
pub use run::request::Executor;
pub use slurm::cluster::Cluster;
pub use training::builder::Training;
pub use training::rounds::Trained;
pub use tuning::online::SelfTuner;
