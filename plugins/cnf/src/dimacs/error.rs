//! Why a file is refused, and the limits that it must keep to.

use std::collections::TryReserveError;
use std::io;

/// The most variables that a formula may have.
pub const MAX_VARIABLES: u32 = 50_000_000;
/// The most literals, and also the most clauses, that a formula may have.
pub const MAX_LITERALS: u32 = 1_000_000_000;
/// The most bytes of text that a file may hold, once decompressed.
pub const MAX_BYTES: u64 = 16 << 30;
/// A file may be this long, plus a little for each number in its clauses. That stops a decompression
/// bomb long before [`MAX_BYTES`] would.
pub(super) const FILLER_BYTES: u64 = 256 << 20;

/// Why a file was refused. The message names the file, the line and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", place(.name, *.line))]
pub struct Error {
    name: String,
    line: Option<u64>,
    cause: Cause,
}

impl Error {
    pub(super) fn new(name: &str, line: Option<u64>, cause: Cause) -> Self {
        Self { name: name.to_owned(), line, cause }
    }

    /// The line at fault, from 1, unless the fault is the whole file's.
    pub fn line(&self) -> Option<u64> {
        self.line
    }
}

impl From<Error> for mcfs_core::Error {
    fn from(error: Error) -> Self {
        Self::plugin(error)
    }
}

/// How errors and warnings begin.
pub(super) fn place(name: &str, line: Option<u64>) -> String {
    line.map_or_else(|| name.to_owned(), |line| format!("{name}: line {line}"))
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the file is empty: it has no header and no clause")]
    Empty,
    #[error("expected a literal, found `{0}`")]
    Word(String),
    #[error("expected a variable to project onto, found `{0}`")]
    Projection(String),
    #[error("expected a literal of a cube or its closing 0, found `{0}`")]
    Cube(String),
    #[error("expected a literal of an XOR line or its closing 0, found `{0}`")]
    Xor(String),
    #[error("expected {0}, found `{1}`")]
    Expected(&'static str, String),
    #[error("{0}")]
    Counting(String),
    #[error("the file seems cut short: {0}")]
    CutShort(&'static str),
    #[error("the file may be cut short: {0}. If it is whole, correct its header or give --relaxed")]
    Overstated(String),
    #[error("a clause after a cube: only files whose cubes come last can be read")]
    LateClause,
    #[error(
        "these are cubes with no clauses: join them to their formula, as in \
         `cat formula.cnf formula.cubes`"
    )]
    OnlyCubes,
    #[error("complex weights can't be counted: only real ones can")]
    Complex,
    #[error("expected the header `p cnf VARIABLES CLAUSES`")]
    Header,
    #[error("a header after another one or after clauses: were two files joined?")]
    LateHeader,
    #[error("{0} can't be read: only DIMACS CNF can")]
    Format(String),
    #[error("`{0}` is above the limit of {MAX_VARIABLES} variables")]
    Variables(String),
    #[error("the formula is above the limit of {MAX_LITERALS} literals or clauses")]
    Literals,
    #[error("the text is above the size limit of {} GiB", MAX_BYTES >> 30)]
    Bytes,
    #[error("blanks and comments are above the size limit of {} MiB", FILLER_BYTES >> 20)]
    Filler,
    #[error("the formula is too large: out of memory, or at this process's memory limit")]
    Memory(#[from] TryReserveError),
}
