//! Reads DIMACS CNF as people have it: compressed, re-encoded, or with a header that is wrong.
//!
//! The input is streamed, and memory is taken only for what has been read.
//!
//! ```
//! let parsed = mcfs_cnf::dimacs::parse(&b"p cnf 2 1\n1 -2"[..], "open.cnf")?;
//! assert_eq!(parsed.formula.clause_count(), 1);
//! assert_eq!(parsed.warnings, ["open.cnf: line 2: the last clause has no closing 0"]);
//! # Ok::<(), mcfs_cnf::dimacs::Error>(())
//! ```

mod clauses;
mod contents;
mod counting;
mod error;
mod lookalike;
mod parser;
mod scanner;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use contents::{Contents, Parsed};
pub use error::{Error, MAX_BYTES, MAX_LITERALS, MAX_VARIABLES};

use crate::source;

/// What a file is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Projections, weights and multipliers are skipped, so no comment is an error.
    Solving,
    /// They are honoured.
    Counting,
}

impl Contents {
    /// Reads the file at `path`, or standard input if that is `-`.
    ///
    /// # Errors
    /// As [`parse`], and if the file can't be opened.
    pub fn read(path: &Path, purpose: Purpose) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::parse(io::stdin().lock(), "standard input", purpose);
        }
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| Error::new(&name, None, error.into()))?;
        Self::parse(file, &name, purpose)
    }

    /// Reads `input`, which messages call `name`.
    ///
    /// # Errors
    /// As [`parse`].
    pub fn parse(input: impl Read, name: &str, purpose: Purpose) -> Result<Self, Error> {
        let text = source::text(input).map_err(|error| Error::new(name, None, error.into()))?;
        parser::parse(scanner::Scanner::new(text), name, purpose == Purpose::Counting)
    }
}

/// Reads the file at `path`, or standard input if that is `-`.
///
/// # Errors
/// As [`parse`], and if the file can't be opened.
pub fn read(path: &Path) -> Result<Parsed, Error> {
    Contents::read(path, Purpose::Counting)?.encoded()
}

/// As [`read`], for a caller that doesn't count. Projections, weights and multipliers are skipped,
/// so no comment is an error.
///
/// # Errors
/// As [`read`].
pub fn read_clauses(path: &Path) -> Result<Parsed, Error> {
    Contents::read(path, Purpose::Solving)?.encoded()
}

/// Whether `path` is a file that starts as a formula does, with a header after any comments.
pub fn has_header(path: &Path) -> bool {
    let Ok(text) = File::open(path).and_then(source::text) else { return false };
    let mut scanner = scanner::Scanner::new(text);
    while let Some(byte) = scanner.peek() {
        match byte {
            b'\n' | b'\r' => scanner.next_line(),
            b'c' | b'C' => scanner.skip_line(),
            _ => return scanner.word().eq_ignore_ascii_case("p"),
        }
    }
    false
}

/// Reads a formula from `input`, which messages call `name`.
///
/// # Errors
/// If the input is damaged, is not DIMACS CNF, passes a limit or doesn't fit in memory.
pub fn parse(input: impl Read, name: &str) -> Result<Parsed, Error> {
    Contents::parse(input, name, Purpose::Counting)?.encoded()
}
