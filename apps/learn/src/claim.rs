//! Owning a run folder: one trainer at a time, and nobody else's files removed.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use mcfs_core::{FolderLock, LockError};

use crate::error::{Error, Result};
use crate::folder::Folder;

/// Keeps other trainers out for as long as the lock lives.
pub fn lock(folder: &Folder) -> Result<FolderLock> {
    let name = folder.path().display();
    FolderLock::take(folder.path()).map_err(|error| {
        Error::Folder(match error {
            LockError::InUse => format!("another trainer is using {name}"),
            LockError::Folder(cause) => format!("can't use {name} as a run folder: {cause}"),
            error => format!("{name}: {error}"),
        })
    })
}

/// The run's files in the order of their removal. The manifest marks the folder as a run's to the
/// last.
fn own_files(folder: &Folder) -> Vec<PathBuf> {
    let mut files = vec![folder.checkpoint(), folder.clock(), folder.config(), folder.tuning()];
    files.extend([folder.best_model(), folder.metrics(), folder.report()]);
    for inner in own_folders(folder) {
        files.extend(entries(&inner).filter(|path| is_numbered(path) && path.is_file()));
    }
    files.extend([folder.slurm_script(), folder.manifest()]);
    files
}

fn own_folders(folder: &Folder) -> Vec<PathBuf> {
    let rounds = entries(&folder.shards()).filter(|path| is_numbered(path) && path.is_dir());
    rounds.chain([folder.shards(), folder.models(), folder.slurm()]).collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Whether the name is one that a run gives to a round, a shard, a model or a job's log.
fn is_numbered(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let ending = name.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '-');
    name.len() >= ending.len() + 4 && ["", ".shard", ".safetensors", ".log"].contains(&ending)
}

/// A file that a new run in `folder` would overwrite.
pub fn file_in_the_way(folder: &Folder) -> Option<PathBuf> {
    own_files(folder).into_iter().find(|path| path.exists())
}

/// Removes an earlier run, and leaves all else.
pub fn clear(folder: &Folder) -> Result<()> {
    for path in own_files(folder) {
        if let Err(error) = fs::remove_file(&path)
            && error.kind() != ErrorKind::NotFound
        {
            return Err(Error::Folder(format!("can't remove {}: {error}", path.display())));
        }
    }
    for inner in own_folders(folder) {
        // This fails, as it should, on a folder that holds anything else.
        fs::remove_dir(inner).ok();
    }
    Ok(())
}
