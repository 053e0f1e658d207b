//! The MPS and LP formats.
//!
//! HiGHS has readers too, but they name no line, drop what they don't understand, and refuse the LP files
//! of the usual generators.

mod builder;
mod lp;
mod lp_sections;
mod lp_tokens;
mod mps;
mod writer;

use std::io::Read;
use std::path::Path;

use mcfs_core::input;

pub use builder::{ParseError, Parsed};
use lp::End;
pub use writer::to_mps;

/// Whether a file is meant as a program: its name ends in `.mps` or `.lp`, perhaps followed by a
/// compressor's ending.
pub fn is_program_file(path: &Path) -> bool {
    matches!(input::format_ending(path).as_deref(), Some("mps" | "lp"))
}

/// Whether the contents of a file begin as MPS or LP does. They may be compressed.
pub fn begins_as_program(contents: impl Read) -> bool {
    let mut start = Vec::new();
    if let Ok(text) = input::text_stream(contents) {
        // A part of an archive still shows what it held.
        let _ = text.take(1 << 16).read_to_end(&mut start);
    }
    let text = String::from_utf8_lossy(&start);
    first_line(&text).is_some_and(mps::begins_file) || lp::begins_file(&text)
}

fn first_line(text: &str) -> Option<&str> {
    text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('*'))
}

/// Reads the MPS or LP file at `path`, which may be compressed. `-` is the standard input.
///
/// # Errors
/// If it can't be read, is malformed, ambiguous or cut short, or holds more than a mixed-integer linear program.
pub fn read(path: &Path) -> Result<Parsed, ParseError> {
    read_as(path, End::Required)
}

/// As [`read`], but an LP file is taken to be whole even if it has no `end`.
///
/// # Errors
/// As [`read`].
pub fn read_relaxed(path: &Path) -> Result<Parsed, ParseError> {
    read_as(path, End::Optional)
}

fn read_as(path: &Path, end: End) -> Result<Parsed, ParseError> {
    let name = path.display().to_string();
    let text = input::open(path).and_then(input::read_text);
    parse_as(&text.map_err(|cause| ParseError::new(&name, None, cause))?, &name, end)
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
    parse_as(text, name, End::Required)
}

fn parse_as(text: &str, name: &str, end: End) -> Result<Parsed, ParseError> {
    match first_line(text) {
        None => Err(ParseError::new(name, None, "the file is empty")),
        Some(first) if first.contains('\x1b') => Err(ParseError::new(
            name,
            None,
            "it has a terminal's colour codes: save it as plain text",
        )),
        Some(first) if mps::begins_file(first) => mps::parse(text, name),
        Some(_) => lp::parse(text, name, end),
    }
}
