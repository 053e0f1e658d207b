//! Writing a file of an experiment.

use std::path::Path;

use mcfs_core::Error;

/// Atomically, into a folder that it makes if need be.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    made.and_then(|()| mcfs_core::write_atomically(path, bytes))
        .map_err(|error| Error::plugin(format!("{}: {error}", path.display())))
}
