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

mod barren;
mod baseline;
mod checkpoint;
mod claim;
mod clock;
mod collect;
mod config;
mod config_file;
mod cut_off;
mod envelope;
mod error;
mod executor;
mod folder;
#[cfg(feature = "builtin")]
mod formula_solver;
mod instances;
mod local;
mod manifest;
mod metrics;
mod network_gain;
mod open;
mod outcomes;
mod programs;
mod remote;
mod replay;
mod report;
mod request;
mod run;
mod schedule;
mod score;
mod shard;
mod slurm;
mod stream;
mod threads;
mod trainer;
mod training;
mod tune;
mod tuned;
mod tuning;
mod validation;
mod whole;

pub use collect::Collection;
pub use config::{Config, Time};
pub use config_file::Override;
pub use error::Error;
#[cfg(feature = "builtin")]
pub use formula_solver::FormulaSolver;
pub use mcfs_net::Fitting;
pub use programs::find_program;
pub use remote::RemoteFitter;
pub use request::Executor;
pub use slurm::Cluster;
pub use trainer::Trained;
pub use training::Training;
pub use tuning::online::{SelfTuner, TuningResult};
pub use whole::timing::attempt;

/// An earlier name of [`TuningResult`].
pub use tuning::online::TuningResult as Lesson;
