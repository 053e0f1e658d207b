//! What stays the same throughout a run.

use std::sync::Arc;

use mcfs_eval::{Monitor, Task};
use mcfs_net::Model;

use crate::claim::Lock;
use crate::clock::Clock;
use crate::config::Config;
use crate::error::Result;
use crate::folder::{Folder, Manifest};
use crate::stream::Stream;

pub struct Run {
    pub task: Arc<dyn Task>,
    pub config: Config,
    pub manifest: Manifest,
    pub folder: Folder,
    pub clock: Clock,
    pub monitor: Arc<dyn Monitor>,
    pub pool: rayon::ThreadPool,
    pub _lock: Lock,
}

impl Run {
    /// How the run's models were made, as a config with comments.
    pub fn provenance(&self) -> Result<String> {
        let mut parts = vec![self.config.portable()?.to_toml()?];
        if let files @ 1.. = self.manifest.training_files.len() {
            parts.push(format!("# Trained on {files} files."));
        }
        if let Some(origin) = &self.manifest.initial_model {
            parts.push("# Started from a model that was made so:".into());
            parts.extend(origin.lines().map(|line| format!("#   {line}")));
        }
        Ok(parts.join("\n"))
    }
}

/// The model that branches as the subsolver does.
pub fn untrained_model(task: &dyn Task, config: &Config) -> Result<Model> {
    let seed = Stream::Weights.seed(config.seed, 0);
    Ok(Model::new(task.name(), task.schema()?, config.network, seed)?)
}
