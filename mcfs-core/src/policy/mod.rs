//! The four pluggable parts of the search. None of them knows the domain's type.

mod estimator;
mod gated;
mod gumbel;
mod puct;
mod rollout;
mod step;
mod tree;

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Serialize, de::DeserializeOwned};

pub use estimator::{Estimator, Outcome};
pub use rollout::{RolloutPolicy, Subproblem};
pub use step::{Children, Followed, Sampling, StepPolicy};
pub use tree::{Arm, Choice, Progress, TreePolicy};

pub(crate) use estimator::KnuthEstimator;
pub(crate) use step::KnuthStep;

use crate::Error;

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

/// A copy of a part that has its settings and nothing that it has learned.
pub(crate) fn fresh_copy<T: Serialize + ?Sized>(part: &T) -> Result<Box<T>, Error>
where
    Box<T>: DeserializeOwned,
{
    let fault = |cause: &dyn Display| {
        Error::Invalid(format!("a part's settings can't be written and read again: {cause}"))
    };
    let settings = toml::Value::try_from(part).map_err(|cause| fault(&cause))?;
    settings.try_into().map_err(|cause| fault(&cause))
}

/// The first index with the lowest score, or 0 if there is none.
pub(crate) fn lowest(scores: impl IntoIterator<Item = f64>) -> usize {
    let lower = |best: (usize, f64), next: (usize, f64)| if next.1 < best.1 { next } else { best };
    scores.into_iter().enumerate().fold((0, f64::INFINITY), lower).0
}
