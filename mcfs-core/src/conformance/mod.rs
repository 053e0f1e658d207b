//! One call that tests a domain, a policy or an estimator against its contract.
//!
//! The checks are seeded and their work is bounded, so they belong in an ordinary test. They look
//! at samples: passing is evidence, not proof.

/// Returns a [`Violation`] with the message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::conformance::Violation(format!($($message)+)));
        }
    };
}

mod budget;
mod domain;
mod goals;
mod parts;
mod probes;
mod state;

pub use domain::{check_domain, check_domain_within};
pub use parts::{check_estimator, check_rollout_policy, check_step_policy, check_tree_policy};

/// What is wrong, and where it showed.
#[derive(thiserror::Error)]
#[error("{0}")]
pub struct Violation(String);

/// The bare message, since a failing test prints this form.
impl std::fmt::Debug for Violation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl From<crate::Error> for Violation {
    fn from(error: crate::Error) -> Self {
        Self(error.to_string())
    }
}

/// Whether two costs differ by no more than rounding.
fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs())
}
