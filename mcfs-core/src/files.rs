//! Files that appear whole or not at all.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, fcntl_lock};
use tempfile::TempPath;

const PARTIAL: &str = ".partial";
const RANDOM_LETTERS: usize = 6;

/// Replaces the file at `path` in one step: a reader, or a crash, sees all of it or none.
///
/// # Errors
/// Any error of the file system. An earlier file at `path` is then left as it was.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let replacement = Replacement::new(path)?;
    replacement.file().write_all(contents)?;
    replacement.commit()
}

/// A new file that takes the place of another once it is complete.
///
/// Until then it has no name, so even `kill -9` leaves nothing behind. Where the file system can't do
/// that, as on NFS, it is `.NAME.XXXXXX.partial` beside its target.
///
/// ```
/// use std::io::Write;
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("notes");
/// let replacement = mcfs_core::Replacement::new(&path)?;
/// replacement.file().write_all(b"whole")?;
/// assert!(!path.exists());
/// replacement.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"whole");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Replacement {
    file: File,
    target: PathBuf,
    partial: Option<TempPath>,
}

impl Replacement {
    /// An empty file in the folder of `target`.
    ///
    /// # Errors
    /// If no file can be made there.
    pub fn new(target: &Path) -> io::Result<Self> {
        match unnamed::create(folder_of(target)) {
            Some(file) => Ok(Self { file, target: target.to_owned(), partial: None }),
            None => Self::named(target),
        }
    }

    fn named(target: &Path) -> io::Result<Self> {
        // The umask decides who may read it, as for any other new file.
        let (file, partial) = partial_names(&prefix_of(target))
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder_of(target))?
            .into_parts();
        // The lock shows that its writer is alive. With no locks, nothing is ever swept.
        let _ = fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive);
        Ok(Self { file, target: target.to_owned(), partial: Some(partial) })
    }

    /// Removes the partial files that killed processes left for `target`. Call it before this process
    /// makes one, whose lock would not keep it out.
    pub fn sweep(target: &Path) {
        let prefix = prefix_of(target);
        for entry in fs::read_dir(folder_of(target)).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let rest = name.as_encoded_bytes().strip_prefix(prefix.as_encoded_bytes());
            let letters = rest.and_then(|rest| rest.strip_suffix(PARTIAL.as_bytes()));
            if letters.is_some_and(|letters| letters.len() == RANDOM_LETTERS)
                && let Ok(file) = File::options().append(true).open(entry.path())
                && fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive).is_ok()
            {
                let _ = fs::remove_file(entry.path());
            }
        }
    }

    /// Where to write.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The path that it will have.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Its name until then, if it has one. Dropping it removes that.
    pub fn partial(&self) -> Option<&Path> {
        self.partial.as_deref()
    }

    /// Puts the file in its place.
    ///
    /// # Errors
    /// Any error of the file system, which may report a full disk only now.
    pub fn commit(self) -> io::Result<()> {
        self.file.sync_all()?;
        // A link can't replace a file, so it gets a name of its own first.
        let link = || {
            let link = |path: &Path| unnamed::link(&self.file, path);
            let linked =
                partial_names(&prefix_of(&self.target)).make_in(folder_of(&self.target), link);
            linked.map(tempfile::NamedTempFile::into_temp_path)
        };
        let partial = self.partial.map_or_else(link, Ok)?;
        partial.persist(&self.target).map_err(|failure| failure.error)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn prefix_of(target: &Path) -> OsString {
    // A name has at most 255 bytes, and a character up to four.
    let name: String =
        target.file_name().unwrap_or_default().to_string_lossy().chars().take(50).collect();
    format!(".{name}.").into()
}

fn partial_names(prefix: &OsString) -> tempfile::Builder<'_, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(prefix).rand_bytes(RANDOM_LETTERS).suffix(PARTIAL);
    builder
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        // Without /proc it could never get a name.
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[test]
fn a_named_partial_file_is_committed_or_swept() {
    let folder = tempfile::tempdir().unwrap();
    let (target, other) = (folder.path().join("proof"), folder.path().join(".proof.mine.partial"));
    fs::write(&other, "").unwrap();
    let left = Replacement::named(&target).unwrap().partial.unwrap().keep().unwrap();
    Replacement::sweep(&target);
    assert!(!left.exists() && other.exists());
    Replacement::named(&target).unwrap().commit().unwrap();
    assert!(target.exists() && fs::read_dir(folder.path()).unwrap().count() == 2);
}
