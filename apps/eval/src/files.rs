//! The instance files of a folder.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use mcfs_core::input::fingerprint_of;
use mcfs_core::{Error, Limit, Monitor};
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
        let path = match entry {
            Ok(entry) if entry.file_type().is_file() => entry.into_path(),
            Ok(_) => continue,
            Err(error) if error.loop_ancestor().is_some() => continue,
            // A link that leads nowhere is listed, so that its reader can say what is missing.
            Err(error) => match error.path().filter(|path| is_dangling(path)) {
                Some(link) => link.to_owned(),
                None => return Err(fault(&error)),
            },
        };
        if accepts(&path) {
            files.push(path);
        }
    }
    if files.is_empty() { Err(fault(&"the folder holds no instances")) } else { Ok(files) }
}

fn is_dangling(path: &Path) -> bool {
    path.is_symlink() && !path.exists()
}

/// The first of the `files` with each content, and its [fingerprint](fingerprint_of). A stream and a file that
/// can't be read have none. `monitor` is warned of the copies, and of links that lead nowhere.
///
/// # Errors
/// [`Error::Stopped`] at the limit.
pub fn distinct_files(
    files: &[PathBuf],
    limit: &Limit,
    monitor: &dyn Monitor,
) -> Result<Vec<(PathBuf, Option<u64>)>, Error> {
    let (mut distinct, mut firsts) = (Vec::new(), HashMap::new());
    for path in files {
        if is_dangling(path) {
            monitor.warn(&format!("{}: left out, since the link leads nowhere", path.display()));
            continue;
        }
        let fingerprint = path.is_file().then(|| fingerprint_of(path, limit).ok()).flatten();
        limit.check()?;
        let first = fingerprint.map_or(path, |own| *firsts.entry(own).or_insert(path));
        if first == path {
            distinct.push((path.clone(), fingerprint));
        } else {
            let (path, first) = (path.display(), first.display());
            monitor.warn(&format!("{path}: left out, since it is the same as {first}"));
        }
    }
    Ok(distinct)
}
