//! Files that appear whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use atomic_write_file::AtomicWriteFile;

/// Replaces the file at `path` in one step: a reader, or a crash, sees all of it or none.
///
/// # Errors
/// Any error of the file system. An earlier file at `path` is then left as it was.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = AtomicWriteFile::open(path)?;
    file.write_all(contents)?;
    file.commit()
}
