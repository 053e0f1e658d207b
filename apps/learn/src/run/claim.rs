//! Owning a run folder: one trainer at a time, and nobody else's files removed.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use mcfs_core::{FolderLock, LockError};

use crate::error::{Error, Result, require};
use crate::run::folder::Folder;
use crate::run::manifest::Manifest;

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

/// Whether we can tell that `folder` holds a run of ours. Other tools write a `run.json` too.
pub fn is_run(folder: &Folder) -> bool {
    Manifest::load(folder).is_ok()
}

/// The run's files in the order of their removal. The manifest marks the folder as a run's to the
/// last.
fn own_files(folder: &Folder) -> Vec<PathBuf> {
    let mut files = vec![folder.checkpoint(), folder.clock(), folder.config(), folder.tuning()];
    files.extend([folder.best_model(), folder.metrics(), folder.report()]);
    // A run numbers its models from 0, so `2026.safetensors` is somebody else's.
    let models: Vec<_> =
        (0..u32::MAX).map(|round| folder.model(round)).take_while(|path| path.is_file()).collect();
    files.extend(models.into_iter().rev());
    for round in rounds(folder) {
        files.extend(entries(&round).filter(|path| is_numbered(path, &[6], ".shard")));
    }
    files.extend(entries(&folder.slurm()).filter(|path| is_numbered(path, &[4, 6], ".log")));
    files.extend([folder.slurm_script(), folder.manifest()]);
    files
}

fn rounds(folder: &Folder) -> impl Iterator<Item = PathBuf> + use<> {
    entries(&folder.shards()).filter(|path| is_numbered(path, &[4], "") && path.is_dir())
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Whether the name is numbers of at least these `widths`, joined by hyphens, and then the `ending`.
fn is_numbered(path: &Path, widths: &[usize], ending: &str) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let numbers: Vec<_> = name.strip_suffix(ending).unwrap_or_default().split('-').collect();
    let fits = |(number, &width): (&&str, &usize)| {
        number.len() >= width && number.bytes().all(|byte| byte.is_ascii_digit())
    };
    numbers.len() == widths.len() && numbers.iter().zip(widths).all(fits)
}

/// A file that a new run in `folder` would overwrite.
pub fn file_in_the_way(folder: &Folder) -> Option<PathBuf> {
    let models = entries(&folder.models()).filter(|path| is_numbered(path, &[4], ".safetensors"));
    own_files(folder).into_iter().chain(models).find(|path| path.exists())
}

/// Moves the run in `folder` aside, where it stays until the one that replaces it has ended. One that is there
/// already moves aside in turn.
pub fn set_aside(folder: &Folder) -> Result<()> {
    if is_run(&folder.replaced()) {
        set_aside(&folder.replaced())?;
    }
    move_run(folder, &folder.replaced())
}

/// Puts the run that was set aside back, if there is one, in the place of the one in `folder`.
pub fn restore(folder: &Folder) -> Result<()> {
    if is_run(&folder.replaced()) {
        clear(folder)?;
        move_run(&folder.replaced(), folder)?;
        restore(&folder.replaced())?;
        fs::remove_dir(folder.replaced().path()).ok();
    }
    Ok(())
}

/// Removes the run that was set aside, if there is one.
pub fn drop_replaced(folder: &Folder) -> Result<()> {
    if is_run(&folder.replaced()) {
        drop_replaced(&folder.replaced())?;
        clear(&folder.replaced())?;
        fs::remove_dir(folder.replaced().path()).ok();
    }
    Ok(())
}

fn move_run(from: &Folder, to: &Folder) -> Result<()> {
    let mut moves = Vec::new();
    for path in own_files(from).into_iter().filter(|path| path.exists()) {
        let target = to.path().join(path.strip_prefix(from.path()).map_err(Error::invalid)?);
        require!(!target.exists(), Folder, "{} is in the way", target.display());
        moves.push((path, target));
    }
    for (path, target) in moves {
        let made = target.parent().map_or(Ok(()), fs::create_dir_all);
        made.and_then(|()| fs::rename(&path, &target))
            .map_err(|error| Error::Folder(format!("can't move {}: {error}", path.display())))?;
    }
    clear(from)
}

/// Removes a run, and leaves all else.
fn clear(folder: &Folder) -> Result<()> {
    for path in own_files(folder) {
        if let Err(error) = fs::remove_file(&path)
            && error.kind() != ErrorKind::NotFound
        {
            return Err(Error::Folder(format!("can't remove {}: {error}", path.display())));
        }
    }
    for inner in rounds(folder).chain([folder.shards(), folder.models(), folder.slurm()]) {
        // This fails, as it should, on a folder that holds anything else.
        fs::remove_dir(inner).ok();
    }
    Ok(())
}
