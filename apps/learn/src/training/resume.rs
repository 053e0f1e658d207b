//! The run that `--resume` goes on with, and what a request may change of it.

use std::path::Path;

use mcfs_eval::{AnyDomain, models};
use mcfs_net::Model;

use crate::config::tables::Config;
use crate::error::{Error, Result, require};
use crate::run::context::untrained_model;
use crate::run::folder::Folder;
use crate::run::manifest::Manifest;
use crate::run::request::{Existing, Request};
use crate::run::stream::Stream;
use crate::run::tuning_file::Tuned;

pub struct Stored {
    pub config: Config,
    pub manifest: Manifest,
    /// Of its sizing, if it has got that far.
    pub choices: Vec<String>,
}

impl Stored {
    /// `None` unless `request` resumes a run that has begun.
    pub fn load(folder: &Folder, request: &Request) -> Result<Option<Self>> {
        if request.existing != Existing::Resumed || !folder.manifest().exists() {
            return Ok(None);
        }
        let manifest = Manifest::load(folder)?;
        if folder.model(1).exists() {
            require_file(&folder.checkpoint())?;
        }
        if ![folder.config(), folder.checkpoint(), folder.best_model()]
            .iter()
            .any(|path| path.exists())
        {
            return Ok(None);
        }
        let mut config = Config::load(&folder.config())?;
        // The file spells out every key, also those that the user left open.
        manifest.pinned.iter().for_each(|pinned| config.pinned.clone_from(pinned));
        config.retired.clear();
        let choices = Tuned::load(folder)?.sizing.map(|sizing| sizing.choices).unwrap_or_default();
        Ok(Some(Self { config: config.sized(&choices)?, manifest, choices }))
    }

    /// The model that it began with.
    pub fn first_model(
        &self,
        folder: &Folder,
        domain: &dyn AnyDomain,
        config: &Config,
        request: &Request,
    ) -> Result<Model> {
        // A sizing replaces the untrained network, and may have been cut short in the middle of that.
        let first = if self.manifest.sizes_network() {
            untrained_model(domain, config)?
        } else {
            folder.load_model(0)?
        };
        if let Some(name) = &request.init {
            require!(
                models::load_for(domain, name)?.weights() == first.weights(),
                Invalid,
                "this run did not begin with {name}: leave out --init to resume it, or give another --out"
            );
        }
        Ok(first)
    }

    /// Checks that `config` is this run's, once it has what an earlier release meant by a missing key.
    pub fn go_on_under(self, config: &mut Config, request: &Request) -> Result<Manifest> {
        let Self { config: mut old_config, manifest, .. } = self;
        // The config of a released run has neither a shortlist nor a reach, and now gets both by default.
        old_config.recipe.search.shortlist = config.recipe.search.shortlist;
        let changed = changed_keys(&old_config.to_table()?, &config.to_table()?);
        if changed.iter().any(|key| key == "rollout.reach")
            && !old_config.recipe.rollout.ends_early()
        {
            *config = config.with(&["rollout.reach=".parse().map_err(Error::invalid)?])?;
        }
        if manifest.pinned.is_none() {
            // An earlier release had other defaults for these, and measured nothing.
            let Config { tuning, validation, .. } = &old_config;
            let old = [
                format!("tuning.share={}", tuning.share),
                format!("validation.instances={}", validation.instances),
            ];
            *config = config.sized(&old)?;
        }
        config.pinned.extend(old_config.pinned.iter().cloned());
        for key in check_same_run(&old_config, config)? {
            // A config file also resets what the first command line had overridden.
            if request.config.is_some() {
                request.monitor.warn(&format!("`{key}` is no longer as it was in this run"));
            }
        }
        Ok(manifest)
    }
}

fn require_file(path: &Path) -> Result<()> {
    require!(
        path.exists(),
        Folder,
        "{} is missing, so the run can't go on: start another from its best model with --init",
        path.display()
    );
    Ok(())
}

/// A resumed run writes its model anew, so whatever that has beyond the `initial` one must be stored too.
pub fn check_keeps_model(folder: &Folder, initial: &Model, seed: u64) -> Result<()> {
    let Ok(best) = Model::load(&folder.best_model()) else { return Ok(()) };
    // It may be from before the sizing chose another architecture.
    let untrained = Model::new(
        best.domain(),
        best.schema(),
        best.architecture(),
        Stream::Weights.seed(seed, 0),
    )?;
    if [initial, &untrained].iter().all(|model| model.weights() != best.weights()) {
        require_file(&folder.checkpoint())?;
    }
    if !best.settings().original {
        require_file(&folder.tuning())?;
    }
    Ok(())
}

/// A resumed run may change its limits and its cluster, and nothing else. Gives the changed keys.
fn check_same_run(old: &Config, new: &Config) -> Result<Vec<String>> {
    const FREE: [&str; 3] = ["rounds.count", "rounds.time", "subsolver.time_limit"];
    let changed = changed_keys(&old.to_table()?, &new.to_table()?);
    let is_free = |key: &&String| key.starts_with("slurm") || FREE.contains(&key.as_str());
    if let Some(key) = changed.iter().find(|key| !is_free(key)) {
        return Err(Error::Invalid(format!(
            "`{key}` differs from the run's: --resume may change only the time, \
             rounds.count, subsolver.time_limit and [slurm]"
        )));
    }
    Ok(changed)
}

fn changed_keys(old: &toml::Table, new: &toml::Table) -> Vec<String> {
    let changed = |key: &String| match (old.get(key), new.get(key)) {
        (Some(toml::Value::Table(old)), Some(toml::Value::Table(new))) => {
            changed_keys(old, new).iter().map(|inner| format!("{key}.{inner}")).collect()
        }
        // A domain reads 1 and 1.0 alike.
        (Some(toml::Value::Float(real)), Some(toml::Value::Integer(whole)))
        | (Some(toml::Value::Integer(whole)), Some(toml::Value::Float(real)))
            if real.total_cmp(&(*whole as f64)).is_eq() =>
        {
            Vec::new()
        }
        (old, new) => Vec::from_iter((old != new).then(|| key.clone())),
    };
    old.keys().chain(new.keys().filter(|&key| !old.contains_key(key))).flat_map(changed).collect()
}
