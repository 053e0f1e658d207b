//! `tuning.json`: the subsolver that a run's network is trained over, and how far its tuning is.

use std::sync::Arc;

use mcfs_core::Settings;
use mcfs_eval::{Task, View};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, about, require};
use crate::folder::Folder;
use crate::tuning::stages::Tuning;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Tuned {
    version: u32,
    /// `None` until it has begun.
    pub tuning: Option<Tuning>,
    /// The mean work of a node under the tuned settings. With it, the run is for time.
    pub node_work: Option<f64>,
}

impl Tuned {
    pub fn new(tuning: Option<Tuning>) -> Self {
        Self { version: VERSION, tuning, node_work: None }
    }

    /// A folder without the file is of a run over the original subsolver.
    pub fn load(folder: &Folder) -> Result<Self> {
        let path = folder.tuning();
        if !path.exists() {
            return Ok(Self::new(Some(Tuning::skipped(Settings::original()))));
        }
        about(&path, || {
            let json: serde_json::Value =
                serde_json::from_slice(&std::fs::read(&path)?).map_err(Error::damaged)?;
            let version = &json["version"];
            require!(
                *version == VERSION,
                Newer,
                "version {version}, but this mcfs reads {VERSION}"
            );
            serde_json::from_value(json).map_err(Error::damaged)
        })
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        Folder::write(&folder.tuning(), &serde_json::to_vec_pretty(self).map_err(Error::invalid)?)
    }

    pub fn is_done(&self) -> bool {
        self.tuning.as_ref().is_some_and(Tuning::is_done)
    }

    pub fn settings(&self) -> Settings {
        self.tuning.as_ref().map(|tuning| tuning.settings.clone()).unwrap_or_default()
    }

    pub fn speed_up(&self) -> f64 {
        self.tuning.as_ref().map_or(1.0, Tuning::speed_up)
    }

    /// `task` as self-play and validation see it. In a run for time, an average node costs one,
    /// unless the `[subsolver]` table has keys of the domain's own, which may set its costs.
    pub fn task(&self, task: &dyn Task, subsolver: &toml::Table) -> Result<Arc<dyn Task>> {
        let tuned = task.tuned(&self.settings())?;
        let is_common = |key: &String| ["command", "pattern", "time_limit"].contains(&key.as_str());
        let unit = self.node_work.filter(|_| subsolver.keys().all(is_common));
        Ok(unit.map_or_else(|| Arc::clone(&tuned), |unit| tuned.viewed(View::Timed(unit))))
    }
}
