//! `run.json`: what a run began with, beside its config. It knows its files by their contents.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use mcfs_core::Limit;
use mcfs_core::input::fingerprint_of;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, about, require};
use crate::run::folder::Folder;

/// Files with their fingerprints. One that can't be unpacked has none.
pub type Fingerprints = BTreeMap<PathBuf, Option<u64>>;

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    version: u32,
    /// The user's files for self-play.
    pub training_files: Vec<PathBuf>,
    /// Those held out.
    pub validation_files: Vec<PathBuf>,
    /// The provenance of the model given to `--init`.
    pub initial_model: Option<String>,
    /// The keys that the user set, which no measurement changes. Up to version 2 none was left open.
    #[serde(default)]
    pub pinned: Option<BTreeSet<String>>,
    /// Of all those files. Version 1 has none.
    #[serde(default)]
    fingerprints: Fingerprints,
    /// Where the run was when it had its files at those paths.
    #[serde(default)]
    folder: Option<PathBuf>,
}

impl Manifest {
    const VERSION: u32 = 3;

    pub fn new(
        training_files: Vec<PathBuf>,
        validation_files: Vec<PathBuf>,
        initial_model: Option<String>,
        fingerprints: Fingerprints,
    ) -> Self {
        let version = Self::VERSION;
        Self {
            version,
            training_files,
            validation_files,
            initial_model,
            pinned: None,
            fingerprints,
            folder: None,
        }
    }

    /// Whether the run's sizing may choose its untrained network.
    pub fn sizes_network(&self) -> bool {
        self.pinned.is_some() && self.initial_model.is_none()
    }

    pub fn save(&mut self, folder: &Folder) -> Result<()> {
        let has_files = !self.fingerprints.is_empty();
        self.folder = std::path::absolute(folder.path())
            .ok()
            .filter(|path| has_files && path.to_str().is_some());
        self.version = Self::VERSION;
        Folder::write(&folder.manifest(), &serde_json::to_vec_pretty(self).map_err(Error::invalid)?)
    }

    pub fn load(folder: &Folder) -> Result<Self> {
        let path = folder.manifest();
        about(&path, || {
            let json: serde_json::Value =
                serde_json::from_slice(&std::fs::read(&path)?).map_err(Error::damaged)?;
            let (version, known) = (&json["version"], Self::VERSION);
            require!(
                version.as_u64().is_some_and(|found| (1..=known.into()).contains(&found)),
                Newer,
                "run folder version {version}, but this mcfs reads {known}"
            );
            serde_json::from_value(json).map_err(Error::damaged)
        })
    }

    /// Finds the run's files again: among the `given` ones, or with none given where they were.
    ///
    /// # Errors
    /// Names a file that has changed, is gone, or is new.
    pub fn find_files(
        &mut self,
        given: &Fingerprints,
        folder: &Folder,
        limit: &Limit,
    ) -> Result<()> {
        let by_content: HashMap<_, _> =
            given.iter().filter_map(|(path, own)| Some((own.as_ref()?, path))).collect();
        let mut found = Fingerprints::new();
        let mut places = HashMap::new();
        for path in self.training_files.iter().chain(&self.validation_files) {
            let known = self.fingerprints.get(path).copied().flatten();
            let mut candidates: Vec<PathBuf> = if given.is_empty() {
                [Some(path.clone()), self.moved_with(folder, path)].into_iter().flatten().collect()
            } else if let Some(&same) = known.and_then(|own| by_content.get(&own)) {
                vec![same.clone()]
            } else if given.contains_key(path) {
                vec![path.clone()]
            } else {
                let namesakes = given.keys().filter(|other| other.file_name() == path.file_name());
                namesakes.chain([path]).cloned().collect()
            };
            candidates.retain(|candidate| candidate.is_file());
            let fingerprint = |own: &PathBuf| {
                given.get(own).copied().unwrap_or_else(|| fingerprint_of(own, limit).ok())
            };
            let mut current = candidates.iter().map(|own| (own, fingerprint(own)));
            let same =
                current.find(|(_, own)| !self.fingerprints.contains_key(path) || *own == known);
            limit.check()?;
            let Some((place, fingerprint)) = same else {
                return Err(Error::Invalid(match candidates.first() {
                    Some(changed) => format!(
                        "{} has changed since the run began: put it back, or start another run with --init",
                        changed.display()
                    ),
                    None => format!(
                        "{}: one of the run's files is gone. If the files have moved, give their new place",
                        path.display()
                    ),
                }));
            };
            found.insert(place.clone(), fingerprint);
            places.insert(path.clone(), place.clone());
        }
        let differs = |path: &Path, how: &str| {
            let path = path.display();
            Err(Error::Invalid(format!(
                "the inputs differ from the run's, since {path} {how}: leave them out to resume it"
            )))
        };
        if let Some(new) = given.keys().find(|path| !found.contains_key(*path)) {
            return differs(new, "is new");
        }
        let is_given = |(path, own): (&PathBuf, &Option<u64>)| {
            given.is_empty()
                || given.contains_key(path)
                || own.is_some_and(|own| by_content.contains_key(&own))
        };
        if let Some((missing, _)) = found.iter().find(|&file| !is_given(file)) {
            return differs(missing, "is not among them");
        }
        for path in self.training_files.iter_mut().chain(&mut self.validation_files) {
            *path = places[path].clone();
        }
        self.fingerprints = found;
        Ok(())
    }

    /// Where the file at `path` is if it has moved together with the run, which is now in `folder`.
    fn moved_with(&self, folder: &Folder, path: &Path) -> Option<PathBuf> {
        let now = std::path::absolute(folder.path()).ok()?;
        let mut ancestors = self.folder.as_ref()?.ancestors().zip(now.ancestors());
        ancestors.find_map(|(old, new)| Some(new.join(path.strip_prefix(old).ok()?)))
    }
}
