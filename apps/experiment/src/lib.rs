//! Experiments: rows times seeds times test sets, with the tables and figures of a paper.
//!
//! Each training and each run is a *cell*: a file that is named by a hash of all its inputs. So a cell is never stale,
//! only missing, and the tables are made from the cells alone. Missing cells are grouped into *tasks*, which run as
//! processes of their own, here or on Slurm.
//!
//! ```no_run
//! use mcfs_eval::Domains;
//! use mcfs_experiment::Experiment;
//!
//! let results = Experiment::new(&Domains::builtin(), "learners.toml", "runs/learners", "mcfs").run()?;
//! println!("{}", results.markdown());
//! # Ok::<(), mcfs_core::Error>(())
//! ```

mod cell;
mod design;
mod executor;
mod experiment;
mod file;
mod folder;
mod identity;
mod plan;
mod report;
mod task;
mod worker;
mod writing;

pub use experiment::Experiment;
pub use report::Results;
pub use worker::Worker;
