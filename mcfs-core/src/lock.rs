//! One user of a folder at a time.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;

/// A record lock belongs to the whole process, so it can't keep another thread out.
static HELD: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Keeps others out of a folder for as long as it lives.
///
/// It is a POSIX record lock on the file `.lock`: the system releases it when the process dies, and
/// NFS and cluster file systems honour it across hosts.
///
/// ```
/// use mcfs_core::{FolderLock, LockError};
///
/// let folder = tempfile::tempdir()?;
/// let lock = FolderLock::take(folder.path())?;
/// assert!(matches!(FolderLock::take(folder.path()), Err(LockError::InUse)));
/// drop(lock);
/// FolderLock::take(folder.path())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FolderLock {
    file: Option<File>,
    folder: PathBuf,
}

/// Why a [`FolderLock`] could not be taken.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LockError {
    /// Another process, or another part of this one, holds it.
    #[error("another process is using this folder")]
    InUse,
    /// The folder or the lock's file can't be made.
    #[error("can't use this folder: {0}")]
    Folder(#[from] io::Error),
    /// The file system has no locks.
    #[error("can't lock this folder, whose file system must have locks: {0}")]
    Unsupported(io::Error),
}

impl FolderLock {
    /// Makes `folder` if it is missing, and locks it. It doesn't wait.
    ///
    /// # Errors
    /// See [`LockError`].
    pub fn take(folder: &Path) -> Result<Self, LockError> {
        fs::create_dir_all(folder)?;
        let folder = folder.canonicalize()?;
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        if held.contains(&folder) {
            return Err(LockError::InUse);
        }
        let file = File::options().create(true).append(true).open(folder.join(".lock"))?;
        match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => held.insert(folder.clone()),
            Err(Errno::AGAIN | Errno::ACCESS) => return Err(LockError::InUse),
            Err(error) => return Err(LockError::Unsupported(error.into())),
        };
        Ok(Self { file: Some(file), folder })
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // Closing the file later would release the next holder's lock too.
        self.file = None;
        HELD.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.folder);
    }
}
