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
mod error;
mod parser;
mod scanner;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use error::Error;

use crate::{Formula, source};

/// The most variables that a formula may have.
pub const MAX_VARIABLES: u32 = 50_000_000;
/// The most literals, and also the most clauses, that a formula may have.
pub const MAX_LITERALS: u32 = 1_000_000_000;
/// The most bytes of text that a file may hold, once decompressed.
pub const MAX_BYTES: u64 = 16 << 30;

/// What a DIMACS file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parsed {
    /// The clauses as they were written, repeated literals and tautologies included.
    pub formula: Formula,
    /// What was odd about the file: one message of each kind, naming file and line.
    pub warnings: Vec<String>,
    /// The variables to project a count onto, from 0, in ascending order and each once.
    pub projection: Option<Vec<u32>>,
    /// Whether the file asks for weighted counting. The weights are not kept.
    pub weighted: bool,
    /// The cubes of an iCNF file, each as a clause of this formula.
    pub cubes: Option<Formula>,
}

/// Reads the file at `path`, or standard input if that is `-`.
///
/// # Errors
/// As [`parse`], and if the file can't be opened.
pub fn read(path: &Path) -> Result<Parsed, Error> {
    if path == Path::new("-") {
        return parse(io::stdin().lock(), "standard input");
    }
    let name = path.display().to_string();
    parse(File::open(path).map_err(|error| Error::new(&name, None, error.into()))?, &name)
}

/// Reads a formula from `input`, which messages call `name`.
///
/// # Errors
/// If the input is damaged, is not DIMACS CNF, passes a limit or doesn't fit in memory.
pub fn parse(input: impl Read, name: &str) -> Result<Parsed, Error> {
    let text = source::text(input).map_err(|error| Error::new(name, None, error.into()))?;
    parser::parse(scanner::Scanner::new(text), name)
}
