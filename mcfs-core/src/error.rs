use std::fmt::Display;
use std::ops::RangeInclusive;

/// Why a search, or a domain's part in one, did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A [`Limit`](crate::Limit) was reached.
    #[error("stopped at a limit")]
    Stopped,
    /// A leaf ended the whole search, as a model does for a satisfiable formula.
    #[error("the instance has a solution, so its tree need not be finished")]
    Solution,
    /// A setting, a name or a combination of them is not valid.
    #[error("{0}")]
    Invalid(String),
    /// A plugin's own error.
    #[error(transparent)]
    Plugin(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps a plugin's own error, or a message.
    pub fn plugin(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Plugin(error.into())
    }

    /// Says that `name` is no known `kind` of thing, and lists the valid ones.
    pub fn unknown<'a>(kind: &str, name: &str, valid: impl IntoIterator<Item = &'a str>) -> Self {
        let valid = valid.into_iter().collect::<Vec<_>>().join(", ");
        Self::Invalid(format!("unknown {kind} `{name}`, expected one of: {valid}"))
    }
}

/// Refuses a setting that is out of range, in the words of the built-in parts.
///
/// # Errors
/// [`Error::Invalid`], naming `key` and the range.
#[allow(clippy::needless_pass_by_value)] // A literal range reads best at the call.
pub fn check_range<T: PartialOrd + Display + Copy>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = (range.start(), range.end());
    Err(Error::Invalid(format!("`{key}` must be from {low} to {high}, not {value}")))
}
