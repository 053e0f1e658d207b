use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why training did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The limit was reached. The run folder holds the best model so far, and can be resumed.
    #[error("interrupted")]
    Stopped,
    /// A setting or an input is not valid.
    #[error("{0}")]
    Invalid(String),
    /// The run folder can't be used as it is.
    #[error("{0}")]
    Folder(String),
    /// A file is not what it should be.
    #[error("{0}")]
    Damaged(String),
    /// A sound file is of a later format.
    #[error("{0}")]
    Newer(String),
    /// The instances or the time leave nothing to learn from, or to validate on.
    #[error("{0}")]
    NothingToLearn(String),
    /// Slurm or one of its jobs failed.
    #[error("{0}")]
    Cluster(String),
    /// One of the others, about a file.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong with it.
        cause: Box<Error>,
    },
    /// The system failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The domain, the search or the fitter failed.
    #[error(transparent)]
    Search(#[from] mcfs_core::Error),
    /// A model can't be made or read.
    #[error(transparent)]
    Model(#[from] mcfs_net::Error),
}

impl Error {
    pub(crate) fn invalid(cause: impl std::fmt::Display) -> Self {
        Self::Invalid(cause.to_string())
    }

    pub(crate) fn damaged(cause: impl std::fmt::Display) -> Self {
        Self::Damaged(cause.to_string())
    }
}

/// Does `work`, and names `path` in its error.
pub(crate) fn about<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|cause| Error::File { path: path.to_owned(), cause: Box::new(cause) })
}

/// Returns an error of this kind, with a formatted message, unless the condition holds.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::$kind(format!($($message)+)));
        }
    };
}
pub(crate) use require;
