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
mod counting;
mod error;
mod parser;
mod scanner;
mod xor;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use error::Error;

use crate::{Formula, Rational, Weights, source};

/// The most variables that a formula may have.
pub const MAX_VARIABLES: u32 = 50_000_000;
/// The most literals, and also the most clauses, that a formula may have.
pub const MAX_LITERALS: u32 = 1_000_000_000;
/// The most bytes of text that a file may hold, once decompressed.
pub const MAX_BYTES: u64 = 16 << 30;
/// A file may be this long, plus a little for each number in its clauses. That stops a decompression
/// bomb long before [`MAX_BYTES`] would.
const FILLER_BYTES: u64 = 256 << 20;

/// What a DIMACS file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parsed {
    /// The clauses as they were written, repeated literals and tautologies included, and then
    /// those of its XOR lines.
    pub formula: Formula,
    /// What was odd about the file: one message of each kind, naming file and line.
    pub warnings: Vec<String>,
    /// The variables to project a count onto, from 0, in ascending order and each once.
    pub projection: Option<Vec<u32>>,
    /// Whether the count may be other than a natural number: the file has weights, or such a
    /// multiplier.
    pub weighted: bool,
    /// The literals' weights, if the file is of a weighted format.
    pub weights: Option<Weights>,
    /// What a preprocessor says that the count must be multiplied by.
    pub multiplier: Option<Rational>,
    /// How many XOR lines there were.
    pub xors: usize,
    /// How many of the formula's last variables were added for them. They are no part of a model,
    /// and change no count.
    pub auxiliary: u32,
    /// The cubes of an iCNF file, each as a clause of this formula.
    pub cubes: Option<Formula>,
}

/// Reads the file at `path`, or standard input if that is `-`.
///
/// # Errors
/// As [`parse`], and if the file can't be opened.
pub fn read(path: &Path) -> Result<Parsed, Error> {
    read_as(path, true)
}

/// As [`read`], for a caller that doesn't count. Projections, weights and multipliers are skipped,
/// so no comment is an error.
///
/// # Errors
/// As [`read`].
pub fn read_clauses(path: &Path) -> Result<Parsed, Error> {
    read_as(path, false)
}

fn read_as(path: &Path, counts: bool) -> Result<Parsed, Error> {
    if path == Path::new("-") {
        return parse_as(io::stdin().lock(), "standard input", counts);
    }
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::new(&name, None, error.into()))?;
    parse_as(file, &name, counts)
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
    parse_as(input, name, true)
}

fn parse_as(input: impl Read, name: &str, counts: bool) -> Result<Parsed, Error> {
    let text = source::text(input).map_err(|error| Error::new(name, None, error.into()))?;
    parser::parse(scanner::Scanner::new(text), name, counts)
}
