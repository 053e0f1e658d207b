//! The MPS and LP formats.
//!
//! HiGHS has readers too, but they name no line, drop what they don't understand, and refuse the LP files
//! of the usual generators.

mod builder;
mod lp;
mod lp_tokens;
mod mps;
mod writer;

use std::io::{self, Read};
use std::path::Path;

pub use builder::{ParseError, Parsed};
pub use writer::to_mps;

/// Whether a file is meant as a program: its name ends in `.mps` or `.lp`, perhaps followed by a
/// compressor's ending.
pub fn is_program_file(path: &Path) -> bool {
    matches!(mcfs_io::format_ending(path).as_deref(), Some("mps" | "lp"))
}

/// Reads the MPS or LP file at `path`, which may be compressed. `-` is the standard input.
///
/// # Errors
/// If it can't be read, is malformed, or holds more than a mixed-integer linear program.
pub fn read(path: &Path) -> Result<Parsed, ParseError> {
    let name = path.display().to_string();
    let read = || {
        let source: Box<dyn Read> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        mcfs_io::read_text(source)
    };
    let text = read().map_err(|cause| ParseError::new(&name, None, cause))?;
    parse(&text, &name)
}

/// The program in `text`, whose format is told by its first word. Messages call it `name`.
///
/// ```
/// let text = "maximize 3 x + 2 y \n subject to \n x + y <= 1.5 \n binary x y";
/// let program = mcfs_milp::parse(text, "tiny.lp")?.program;
/// assert_eq!(program.check(vec![1.0, 0.0])?.objective, 3.0);
/// assert!(program.check(vec![1.0, 1.0]).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As [`read`].
pub fn parse(text: &str, name: &str) -> Result<Parsed, ParseError> {
    let is_content = |line: &&str| !line.trim().is_empty() && !line.starts_with('*');
    match text.lines().find(is_content) {
        None => Err(ParseError::new(name, None, "the file is empty")),
        Some(first) if first.contains('\x1b') => Err(ParseError::new(
            name,
            None,
            "it has a terminal's colour codes: save it as plain text",
        )),
        Some(first) if mps::begins_file(first) => mps::parse(text, name),
        Some(_) => lp::parse(text, name),
    }
}
