use std::path::PathBuf;

/// Why a model could not be made, read or used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of its range.
    #[error("{0}")]
    Invalid(String),
    /// The bytes are not what this crate wrote.
    #[error("damaged, or no MCFS {kind}: {cause}")]
    Damaged {
        /// What the bytes were expected to be.
        kind: &'static str,
        /// What is wrong with them.
        cause: String,
    },
    /// A later release wrote the bytes.
    #[error("the {kind} has format {found}, but this MCFS reads up to {known}: use a newer MCFS")]
    Newer {
        /// What the bytes are.
        kind: &'static str,
        /// The version of their format.
        found: u32,
        /// The latest version that this release reads.
        known: u32,
    },
    /// The model was made for another domain, or for other features.
    #[error("{0}")]
    Mismatch(String),
    /// The file system failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Another error, with the file that it is about.
    #[error("{}: {error}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        error: Box<Error>,
    },
}

impl From<Error> for mcfs_core::Error {
    fn from(error: Error) -> Self {
        Self::plugin(error)
    }
}
