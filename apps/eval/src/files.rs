//! The instance files of a folder.

use std::path::{Path, PathBuf};

use mcfs_core::Error;
use walkdir::WalkDir;

/// `input` itself, or the files below it that `accepts` and that are not hidden.
pub(crate) fn files_of(
    input: &Path,
    accepts: impl Fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, Error> {
    let fault =
        |cause: &dyn std::fmt::Display| Error::plugin(format!("{}: {cause}", input.display()));
    if input == Path::new("-") || !input.metadata().map_err(|error| fault(&error))?.is_dir() {
        return Ok(vec![input.to_owned()]);
    }
    let visible = WalkDir::new(input).follow_links(true).min_depth(1).into_iter();
    let mut files = Vec::new();
    for entry in
        visible.filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let entry = entry.map_err(|error| fault(&error))?;
        if entry.file_type().is_file() && accepts(entry.path()) {
            files.push(entry.into_path());
        }
    }
    if files.is_empty() { Err(fault(&"the folder holds no instances")) } else { Ok(files) }
}
