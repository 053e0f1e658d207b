//! The four pluggable parts of the search. None of them knows the domain's type.

mod estimator;
mod gated;
mod gumbel;
mod puct;
mod rollout;
mod step;
mod tree;

use std::fmt::Display;

use serde::{Serialize, de::DeserializeOwned};

pub use estimator::{ChildCost, Estimator};
pub(crate) use rollout::USUAL_REACH;
pub use rollout::{RolloutPolicy, Subproblem};
pub use step::{Children, Followed, Sampling, StepPolicy};
pub use tree::{Arm, Choice, RootProgress, TreePolicy};

use crate::{Error, check_range};

impl Default for Box<dyn TreePolicy> {
    fn default() -> Self {
        Box::new(gumbel::Gumbel::default())
    }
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
