//! What a caller asks for, beside the settings of the config.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use mcfs_core::Limit;
use mcfs_eval::{Domains, Monitor};

use crate::config::file::Override;
use crate::config::tables::Config;

/// Where self-play runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Executor {
    /// On this machine's cores.
    Local,
    /// As Slurm job arrays, over a shared file system.
    Slurm,
}

/// What becomes of a run that the folder holds already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Refused,
    Resumed,
    Overwritten,
}

pub struct Request {
    pub domains: Domains,
    pub folder: PathBuf,
    pub config: Option<Config>,
    pub overrides: Vec<Override>,
    pub inputs: Vec<PathBuf>,
    pub init: Option<String>,
    pub existing: Existing,
    pub counts_cpu_time: bool,
    pub threads: Option<NonZeroUsize>,
    pub executor: Option<Executor>,
    pub collector: Option<PathBuf>,
    pub limit: Limit,
    pub abandoned: Option<Limit>,
    pub monitor: Arc<dyn Monitor>,
}
