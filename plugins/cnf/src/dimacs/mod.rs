//! Reads DIMACS CNF as people have it: compressed, re-encoded, or with a header that is wrong.
//!
//! The input is streamed, and memory is taken only for what has been read.
//!
//! ```
//! let parsed = mcfs_cnf::dimacs::parse(&b"p cnf 2 1\n1 -2\n"[..], "open.cnf")?;
//! assert_eq!(parsed.formula.clause_count(), 1);
//! assert_eq!(parsed.warnings, ["open.cnf: line 2: the last clause has no closing 0"]);
//! # Ok::<(), mcfs_cnf::dimacs::Error>(())
//! ```

mod clauses;
mod contents;
mod counting;
mod error;
mod lookalike;
mod options;
mod parser;
mod scanner;

use std::io::Read;
use std::path::Path;

use mcfs_core::input;

pub use contents::{Contents, Parsed};
pub use error::{Error, MAX_BYTES, MAX_LITERALS, MAX_VARIABLES};
pub use options::{Header, Purpose};

use crate::source;

impl Contents {
    /// Reads the file at `path`, or standard input if that is `-`.
    ///
    /// # Errors
    /// As [`parse`], and if the file can't be opened.
    pub fn read(path: &Path, purpose: Purpose, header: Header) -> Result<Self, Error> {
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let input = input::open(path).map_err(|error| Error::new(&name, None, error.into()))?;
        Self::parse_as(input, &name, purpose, header)
    }

    /// Reads `input`, which messages call `name`.
    ///
    /// # Errors
    /// As [`parse`].
    pub fn parse(input: impl Read, name: &str, purpose: Purpose) -> Result<Self, Error> {
        Self::parse_as(input, name, purpose, Header::Binding)
    }

    /// The same, with a choice of how far the header binds.
    ///
    /// # Errors
    /// As [`parse`].
    pub fn parse_as(
        input: impl Read,
        name: &str,
        purpose: Purpose,
        header: Header,
    ) -> Result<Self, Error> {
        let text = source::text(input).map_err(|error| Error::new(name, None, error.into()))?;
        parser::parse(scanner::Scanner::new(text), name, purpose, header)
    }
}

/// Reads the file at `path`, or standard input if that is `-`.
///
/// # Errors
/// As [`parse`], and if the file can't be opened.
pub fn read(path: &Path) -> Result<Parsed, Error> {
    Contents::read(path, Purpose::Counting, Header::Binding)?.encoded()
}

/// As [`read`], for a caller that doesn't count. Projections, weights and multipliers are skipped,
/// so no comment is an error.
///
/// # Errors
/// As [`read`].
pub fn read_clauses(path: &Path) -> Result<Parsed, Error> {
    Contents::read(path, Purpose::Solving, Header::Binding)?.encoded()
}

/// Reads a formula from `input`, which messages call `name`.
///
/// # Errors
/// If the input is damaged or cut short, is not DIMACS CNF, passes a limit or doesn't fit in memory.
pub fn parse(input: impl Read, name: &str) -> Result<Parsed, Error> {
    Contents::parse(input, name, Purpose::Counting)?.encoded()
}
