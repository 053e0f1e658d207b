//! Where the other programs of a run are.

use std::path::PathBuf;

/// The program called `name` beside this one, or else on `PATH`, by its absolute path.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let beside =
        std::env::current_exe().ok().and_then(|own| which::which(own.with_file_name(name)).ok());
    std::path::absolute(beside.or_else(|| which::which(name).ok())?).ok()
}
