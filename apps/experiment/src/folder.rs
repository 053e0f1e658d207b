//! An experiment's folder: one process at a time, and nobody else's files replaced.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use mcfs_core::{Error, FolderLock, LockError};
use serde::{Deserialize, Serialize};

use crate::cell::Cell;
use crate::writing::write;

const VERSION: u32 = 1;
const RECORD: &str = "record.json";
const CELLS: &str = "cells";
const TASKS: &str = "tasks";

/// What was run, with what and where.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    /// The version of the folder. Its name marks the folder as ours.
    mcfs_experiment: u32,
    pub releases: BTreeSet<String>,
    pub machines: BTreeSet<String>,
    /// The experiment's file, and its text.
    pub file: String,
    pub text: String,
    /// The tables and figures that we have written, or are about to.
    outputs: BTreeSet<String>,
}

pub struct Folder {
    /// Absolute, for the tasks.
    path: PathBuf,
    /// The cells of this build of the program, and those of the others.
    own_cells: PathBuf,
    other_cells: Vec<PathBuf>,
    record: Record,
    _lock: FolderLock,
}

impl Folder {
    /// Takes the folder at `path` for the program with this `build`, which will write these `outputs`.
    pub fn take(path: &Path, build: u64, outputs: &[String]) -> Result<Self, Error> {
        let name = path.display();
        let read =
            || serde_json::from_slice::<Record>(&std::fs::read(path.join(RECORD)).ok()?).ok();
        let record = read();
        if let Some(version) =
            record.as_ref().map(|own| own.mcfs_experiment).filter(|&own| own > VERSION)
        {
            return Err(Error::Invalid(format!(
                "{name} has version {version}, but this mcfs reads {VERSION}"
            )));
        }
        let is_ours = |file: &str| {
            record.as_ref().is_some_and(|own| {
                own.outputs.contains(file) || [RECORD, CELLS, TASKS].contains(&file)
            })
        };
        let mut wanted = outputs.iter().map(String::as_str).chain([RECORD, CELLS, TASKS]);
        if let Some(file) =
            wanted.find(|file| !is_ours(file) && path.join(file).symlink_metadata().is_ok())
        {
            let file = path.join(file);
            return Err(Error::Invalid(format!(
                "{} is in the way, and is no experiment's: choose another --out",
                file.display()
            )));
        }
        let lock = FolderLock::take(path).map_err(|error| match error {
            LockError::InUse => Error::Invalid(format!("another experiment is using {name}")),
            error => Error::Invalid(format!("{name}: {error}")),
        })?;
        let path = std::path::absolute(path).map_err(Error::plugin)?;
        let own_cells = path.join(CELLS).join(format!("{build:016x}"));
        let builds = path.join(CELLS).read_dir().into_iter().flatten().flatten();
        let mut other_cells: Vec<_> =
            builds.map(|entry| entry.path()).filter(|own| *own != own_cells).collect();
        other_cells.sort_by_key(|own| {
            std::cmp::Reverse(own.metadata().and_then(|own| own.modified()).ok())
        });
        let mut record = Record { mcfs_experiment: VERSION, ..record.unwrap_or_default() };
        record.outputs.extend(outputs.iter().cloned());
        let folder = Self { path, own_cells, other_cells, record, _lock: lock };
        folder.save_record().map(|()| folder)
    }

    pub fn cell(&self, key: u64) -> Cell {
        Cell::new(&self.own_cells, key)
    }

    /// The same cell as the latest other build has finished it.
    pub fn cell_of_another_build(&self, key: u64) -> Option<Cell> {
        self.other_cells.iter().map(|folder| Cell::new(folder, key)).find(Cell::is_done)
    }

    /// Where the tasks of a `stage` are.
    pub fn tasks(&self, stage: &str) -> PathBuf {
        self.path.join(TASKS).join(stage)
    }

    /// Writes the `outputs`, and removes the earlier ones that have no successor.
    pub fn publish(mut self, record: Record, outputs: &[(String, Vec<u8>)]) -> Result<(), Error> {
        for (name, bytes) in outputs {
            self.record.outputs.remove(name);
            write(&self.path.join(name), bytes)?;
        }
        for name in self.record.outputs.iter().filter(|name| !name.contains(['/', '\\'])) {
            std::fs::remove_file(self.path.join(name)).ok();
        }
        let outputs = outputs.iter().map(|(name, _)| name.clone()).collect();
        self.record = Record { mcfs_experiment: VERSION, outputs, ..record };
        self.save_record()
    }

    fn save_record(&self) -> Result<(), Error> {
        write(
            &self.path.join(RECORD),
            &serde_json::to_vec_pretty(&self.record).map_err(Error::plugin)?,
        )
    }
}
