use std::path::PathBuf;

/// The program called `name` beside this one, or else on `PATH`, by its absolute path.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name(name));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let elsewhere = std::env::split_paths(&path).map(|folder| folder.join(name));
    std::path::absolute(beside.into_iter().chain(elsewhere).find(|path| path.is_file())?).ok()
}
