//! How a file is to be read.

use super::error::Cause;

/// What a file is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Projections, weights and multipliers are skipped, so no comment is an error.
    Solving,
    /// They are honoured.
    Counting,
}

/// What becomes of a file that has less than its header announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    /// It is refused as cut short.
    Binding,
    /// It is read as it is, since the user knows that the header overstates it.
    Relaxed,
}

impl Header {
    /// Fails with what the file lacks, unless the header is relaxed.
    pub(super) fn excuse(self, lack: impl Into<String>) -> Result<(), Cause> {
        match self {
            Self::Binding => Err(Cause::Overstated(lack.into())),
            Self::Relaxed => Ok(()),
        }
    }
}
