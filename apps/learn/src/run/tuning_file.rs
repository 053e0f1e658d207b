//! `tuning.json`: the subsolver that a run's network is trained over, and how far its tuning is.

use std::sync::Arc;

use mcfs_core::Settings;
use mcfs_eval::AnyDomain;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, about, require};
use crate::run::folder::Folder;
use crate::run::method_results::Race;
use crate::tuning::choices::Choices;
use crate::tuning::stages::Tuning;

/// Version 1 has no race and no choices.
const VERSION: u32 = 2;

#[derive(Clone, Serialize, Deserialize)]
pub struct Tuned {
    version: u32,
    /// `None` in a run whose method is not raced for.
    #[serde(default)]
    pub race: Option<Race>,
    /// `None` unless the method's options are chosen, after its tuning.
    #[serde(default)]
    pub choices: Option<Choices>,
    /// `None` until it has begun.
    pub tuning: Option<Tuning>,
    /// The mean work of a node under the tuned settings. With it, the run is for time.
    pub node_work: Option<f64>,
}

impl Tuned {
    pub fn new(tuning: Option<Tuning>) -> Self {
        Self { version: VERSION, race: None, choices: None, tuning, node_work: None }
    }

    pub fn with(&self, tuning: Tuning) -> Self {
        Self { tuning: Some(tuning), ..self.clone() }
    }

    pub fn with_choices(&self, choices: Choices) -> Self {
        Self { choices: Some(choices), ..self.clone() }
    }

    /// The same, with a method that a solve takes only if its own trials choose it.
    pub fn untrusted(&self) -> Self {
        let mut untrusted = self.clone();
        untrusted.race.iter_mut().for_each(|race| race.scope.longest = mcfs_core::Work::ZERO);
        untrusted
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
                version.as_u64().is_some_and(|found| (1..=VERSION.into()).contains(&found)),
                Newer,
                "version {version}, but this mcfs reads {VERSION}"
            );
            Ok(Self { version: VERSION, ..serde_json::from_value(json).map_err(Error::damaged)? })
        })
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        Folder::write(&folder.tuning(), &serde_json::to_vec_pretty(self).map_err(Error::invalid)?)
    }

    pub fn is_done(&self) -> bool {
        self.tuning.as_ref().is_some_and(Tuning::is_done)
            && self.choices.as_ref().is_none_or(|choices| choices.is_done)
    }

    pub fn settings(&self) -> Settings {
        let mut settings =
            self.tuning.as_ref().map(|tuning| tuning.settings.clone()).unwrap_or_default();
        if let Some(race) = &self.race {
            (settings.method, settings.scope) =
                (Some(race.method.clone()), Some(race.scope.clone()));
        }
        settings
    }

    /// Whether its model is judged by time, and not by the domain's own costs.
    /// A policy that is trained on nodes alone may trade many cheap ones for fewer expensive ones.
    pub fn is_for_time(&self) -> bool {
        self.node_work.is_some() || self.race.is_some()
    }

    /// Whether the method has a tree for a network to branch in.
    pub fn has_tree(&self) -> bool {
        self.race.as_ref().is_none_or(|race| race.has_tree)
    }

    pub fn speed_up(&self) -> f64 {
        self.tuning.as_ref().map_or(1.0, Tuning::speed_up)
    }

    /// `domain` as self-play and validation see it. In a run for time, an average node costs one,
    /// unless the `[subsolver]` table has keys of the domain's own, which may set its costs.
    pub fn domain(
        &self,
        domain: &dyn AnyDomain,
        subsolver: &toml::Table,
    ) -> Result<Arc<dyn AnyDomain>> {
        let tuned = domain.tuned(&self.settings())?;
        let is_common =
            |key: &String| ["command", "pattern", "time_limit", "split_on"].contains(&key.as_str());
        let unit = self.node_work.filter(|_| subsolver.keys().all(is_common));
        Ok(unit.map_or_else(|| Arc::clone(&tuned), |unit| tuned.timed(unit)))
    }
}
