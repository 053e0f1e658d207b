//! Standard output, messages, and files that appear whole or not at all.

use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};
use atomic_write_file::AtomicWriteFile;
use mcfs_core::input::unpacked;
use mcfs_core::solve::{FileKind, Output};

use crate::packer::Packer;

/// The version of every JSON output. It is raised when a field goes or changes its meaning.
pub const JSON_VERSION: u32 = 1;

const STDOUT_FAILED: &str = "can't write to standard output";
const WRITEBACK_BYTES: usize = 8 << 20;
const BUFFER_BYTES: usize = 1 << 16;

/// The temporary files, for an exit that runs no destructors.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Writes to standard output, where `println!` would panic on a closed pipe.
pub fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    write(&mut stdout).and_then(|()| stdout.flush()).context(STDOUT_FAILED)
}

/// Writes `text` to standard output.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    stream(|stdout| stdout.write_all(text.as_ref()))
}

/// Writes `value` to standard output as one line of JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    stream(|stdout| {
        serde_json::to_writer(&mut *stdout, value)?;
        writeln!(stdout)
    })
}

/// Whether the reader of standard output went away, as `head` does. That needs no message.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        // A list's error is the system's own, and a file's has the file's name around it.
        Some(mcfs_core::Error::Plugin(own)) => {
            own.downcast_ref::<io::Error>().filter(|own| own.get_ref().is_none())
        }
        _ => error.downcast_ref::<io::Error>().filter(|_| error.to_string() == STDOUT_FAILED),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Prints a warning. If standard error is closed there is nobody to tell.
pub fn warn(message: impl Display) {
    let _ = writeln!(io::stderr(), "warning: {}", printable(&message.to_string()));
}

/// Prints an error with those of its causes that it doesn't mention itself.
pub fn complain(error: &anyhow::Error) {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !message.contains(&cause) {
            message.extend([": ", &cause]);
        }
    }
    let _ = writeln!(io::stderr(), "error: {}", printable(&message));
}

/// Removes the temporary files, and keeps further ones from being made while the guard lives.
pub fn discard_unfinished() -> impl Sized {
    let unfinished = unfinished();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    unfinished
}

/// Has an exit that runs no destructors remove the temporary file at `path`.
pub fn remove_at_exit(path: &Path) {
    unfinished().push(path.to_owned());
}

/// A user's text with its control characters spelled out, so that they can't reach a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for letter in text.chars() {
        if letter.is_control() && !['\n', '\t'].contains(&letter) {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An output that the user named. A regular file is written beside its place, and moved there by
/// [`finish`](Self::finish). Devices, pipes and `-` are written directly. The name's ending may ask
/// for compression.
pub struct Sink {
    path: PathBuf,
    writer: BufWriter<Packer>,
    /// With the regular file that it is to become.
    pending: Option<(AtomicWriteFile, PathBuf)>,
    /// Bytes since the system was last asked to write them out.
    unsynced: usize,
}

impl Sink {
    /// Opens `path`, unless it is one of `inputs` under any name, or a file of another `kind`.
    pub fn create(path: &Path, kind: FileKind, inputs: &[PathBuf]) -> Result<Self> {
        let name = path.display().to_string();
        let existing = metadata(path, io::stdout()).ok();
        let is_it = |other: io::Result<Metadata>| {
            let identity = |file: &Metadata| (file.dev(), file.ino());
            existing.as_ref().zip(other.ok()).is_some_and(|(a, b)| identity(a) == identity(&b))
        };
        if name.ends_with('/') {
            bail!("can't write to {name}: it names a folder");
        }
        let is_regular = existing.as_ref().is_none_or(Metadata::is_file);
        if is_regular && inputs.iter().any(|input| is_it(metadata(input, io::stdin()))) {
            bail!("{name} is an input, and won't be overwritten");
        }
        let opened = if is_it(metadata(Path::new("-"), io::stdout())) {
            duplicate(io::stdout()).map(|file| (file, None))
        } else if is_regular {
            check_replaces(path, kind)?;
            replacement_of(path)
                .and_then(|pending| Ok((pending.0.as_file().try_clone()?, Some(pending))))
        } else {
            File::options().write(true).open(path).map(|file| (file, None))
        };
        let (file, pending) = opened.with_context(|| format!("can't write to {name}"))?;
        let writer = BufWriter::with_capacity(
            BUFFER_BYTES,
            Packer::new(path, file).with_context(|| format!("can't write to {name}"))?,
        );
        Ok(Self { path: path.to_owned(), writer, pending, unsynced: 0 })
    }

    /// Whether both would replace the same file.
    pub fn collides_with(&self, other: &Self) -> bool {
        self.pending.as_ref().zip(other.pending.as_ref()).is_some_and(|(a, b)| a.1 == b.1)
    }

    fn named(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("can't write to {}: {error}", self.path.display()))
    }
}

/// Dropping a sink that is not finished leaves nothing behind.
impl Output for Sink {
    fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        let packed = self.writer.get_mut().finish();
        let committed =
            packed.and_then(|()| self.pending.take().map_or(Ok(()), |(file, _)| file.commit()));
        committed.map_err(|error| self.named(&error))
    }

    fn path(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn replaces(&self) -> Option<&Path> {
        let (_, target) = self.pending.as_ref()?;
        target.metadata().is_ok_and(|file| file.len() > 0).then_some(target)
    }
}

/// An output replaces only an empty file, or one that begins as its own `kind` does.
fn check_replaces(path: &Path, kind: FileKind) -> Result<()> {
    // An archive that is cut short still shows what it held.
    let mut start = Vec::new();
    let _ = File::open(path)
        .and_then(unpacked)
        .and_then(|bytes| bytes.take(FileKind::START as u64).read_to_end(&mut start));
    if path.metadata().is_ok_and(|file| file.len() > 0) && !(kind.describes)(path, &start) {
        bail!(
            "{} is not {}, and won't be replaced by one: remove it, or give another name",
            path.display(),
            kind.noun
        );
    }
    Ok(())
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unsynced += bytes.len();
        if self.unsynced > WRITEBACK_BYTES {
            self.unsynced = 0;
            start_writeback(self.writer.get_ref().file());
        }
        self.writer.write(bytes).map_err(|error| self.named(&error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(&error))
    }
}

/// Has the disk work while the search does, so that little is left to wait for at the end.
fn start_writeback(file: &File) {
    // Only a hint, which pipes refuse.
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
}

/// Of the file that `path` leads to.
fn replacement_of(path: &Path) -> io::Result<(AtomicWriteFile, PathBuf)> {
    let target = path.canonicalize().or_else(|error| {
        let path = std::path::absolute(path)?;
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(error)?;
        folder.canonicalize().map(|folder| folder.join(name))
    })?;
    Ok((AtomicWriteFile::open(&target)?, target))
}

/// Of the file at `path`, where `-` stands for `stream`.
fn metadata(path: &Path, stream: impl AsFd) -> io::Result<Metadata> {
    if path == Path::new("-") { duplicate(stream)?.metadata() } else { path.metadata() }
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}
