//! Which files are formulas.

use std::path::Path;

pub(crate) use mcfs_core::input::{format_ending, text_stream as text};

/// Whether a file in a folder is meant as a formula: its name ends in `.cnf` or `.dimacs`,
/// perhaps followed by a compressor's ending, and it is not hidden.
pub fn is_instance_file(path: &Path) -> bool {
    let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !hidden && matches!(format_ending(path).as_deref(), Some("cnf" | "dimacs"))
}
