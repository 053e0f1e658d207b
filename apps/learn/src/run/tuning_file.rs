//! `tuning.json`: the subsolver that a run's network is trained over, and how far its tuning is.

use std::sync::Arc;

use mcfs_core::Settings;
use mcfs_eval::AnyDomain;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, about, require};
use crate::run::folder::Folder;
use crate::run::race_result::Race;
use crate::run::sizing::{Prices, Sizing};
use crate::tuning::choices::Choices;
use crate::tuning::stages::Tuning;

/// Version 1 has no race and no choices, and version 2 no sizing.
const VERSION: u32 = 3;

#[derive(Clone, Serialize, Deserialize)]
pub struct Tuned {
    version: u32,
    /// `None` in a run whose method is not raced for.
    #[serde(default)]
    pub race: Option<Race>,
    /// `None` until the run has measured, after its race.
    #[serde(default)]
    pub sizing: Option<Sizing>,
    /// `None` unless the method's options are chosen, after its tuning.
    #[serde(default)]
    pub choices: Option<Choices>,
    /// `None` until it has begun.
    pub tuning: Option<Tuning>,
    /// The mean work of a node under the tuned settings. With it, self-play counts work and not nodes. A policy that
    /// is trained on nodes alone may trade many cheap ones for fewer expensive ones.
    pub node_work: Option<f64>,
}

impl Tuned {
    pub fn new(tuning: Option<Tuning>) -> Self {
        Self { version: VERSION, race: None, sizing: None, choices: None, tuning, node_work: None }
    }

    pub fn with(&self, tuning: Tuning) -> Self {
        Self { tuning: Some(tuning), ..self.clone() }
    }

    pub fn with_choices(&self, choices: Choices) -> Self {
        Self { choices: Some(choices), ..self.clone() }
    }

    /// Its settings, with a method that a solve takes only if its own trials choose it.
    pub fn untrusted_settings(&self) -> Settings {
        let mut settings = self.settings();
        settings.scope.iter_mut().for_each(|scope| scope.longest = mcfs_core::Work::ZERO);
        settings
    }

    /// Those under which a model does what a plain solve does.
    pub fn plain_settings(&self) -> Settings {
        match &self.tuning {
            _ if self.race.is_some() => Settings::of_method(Settings::PLAIN),
            Some(tuning) if self.has_own_settings() => tuning.defaults.clone(),
            _ => self.settings(),
        }
    }

    /// Whether its settings alone would make a solve any different.
    pub fn has_own_settings(&self) -> bool {
        self.race.is_some()
            || self.tuning.as_ref().is_some_and(|own| own.verdicts.iter().any(|part| part.kept))
    }

    pub fn prices(&self) -> Prices {
        self.sizing.as_ref().map_or(Prices::usual(false), |sizing| sizing.prices)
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

    /// Whether the method has a tree for a network to branch in.
    pub fn has_tree(&self) -> bool {
        self.race.as_ref().is_none_or(|race| race.has_tree)
    }

    /// `domain` as self-play sees it. After a tuning, an average node costs one,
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
