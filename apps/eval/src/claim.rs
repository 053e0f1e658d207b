//! What other solvers claim of an instance, and which of those claims hold.

use std::time::Duration;

/// `HiGHS` stops within half of the first of these of the optimum, as a share. The second is for optima near zero.
const AGREEMENT: f64 = 2e-4;
const ABSOLUTE_AGREEMENT: f64 = 1e-5;

/// What a rival says of an instance. An objective is one to minimize, and 0 where any solution will do.
#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    /// It has no solution.
    NoSolution,
    /// It has ever better solutions, or else none.
    NoOptimum,
    /// This is its optimum, and the rival's solution was checked and reaches it.
    Checked(f64),
    /// This is its optimum, but the rival gave no solution.
    Unchecked(f64),
    /// The rival's solution failed its check, for this reason.
    Refuted(String),
}

/// A rival's claim, and the time of its process.
pub type TimedClaim = (Claim, Duration);

/// Why a claim doesn't count.
#[derive(Debug, PartialEq)]
pub(crate) enum Objection {
    Wrong(String),
    Unconfirmed(&'static str),
}

/// Whether two objectives are the same, within the tolerances that solvers have by default.
pub fn objectives_agree(one: f64, other: f64) -> bool {
    (one - other).is_finite()
        && (one - other).abs() <= ABSOLUTE_AGREEMENT.max(AGREEMENT * one.abs().max(other.abs()))
}

impl Claim {
    /// Holds it against the best checked solution among `all` the claims, each with its rival's name.
    pub(crate) fn objection(&self, all: &[(&str, &Self)]) -> Option<Objection> {
        let checked = all.iter().filter_map(|&(name, claim)| match claim {
            Self::Checked(objective) => Some((name, *objective)),
            _ => None,
        });
        let best = checked.min_by(|one, other| one.1.total_cmp(&other.1));
        match (self, best) {
            (Self::Refuted(reason), _) => Some(Objection::Wrong(reason.clone())),
            (Self::NoSolution, Some((finder, _))) => {
                Some(Objection::Wrong(format!("it finds no solution, but `{finder}` has one")))
            }
            (Self::NoOptimum, Some(_)) => {
                Some(Objection::Unconfirmed("it finds no optimum, but another solver has one"))
            }
            (Self::NoSolution | Self::NoOptimum, None) => None,
            (Self::Checked(own) | Self::Unchecked(own), Some((_, best)))
                if objectives_agree(*own, best) =>
            {
                None
            }
            (Self::Checked(own) | Self::Unchecked(own), Some((finder, best))) if *own > best => {
                Some(Objection::Wrong(format!("`{finder}` has a better solution than its optimum")))
            }
            _ => Some(Objection::Unconfirmed(
                "it gives no solution, and no other solver's reaches its optimum",
            )),
        }
    }
}

#[test]
fn a_checked_solution_decides_between_claims() {
    let found = Claim::Checked(10.0);
    let objection = |claim: Claim| claim.objection(&[("finder", &found), ("other", &claim)]);
    for claim in [Claim::NoSolution, Claim::Checked(11.0), Claim::Unchecked(f64::INFINITY)] {
        assert!(matches!(objection(claim), Some(Objection::Wrong(_))));
    }
    for claim in [Claim::NoOptimum, Claim::Unchecked(9.0)] {
        assert!(matches!(objection(claim), Some(Objection::Unconfirmed(_))));
    }
    assert_eq!(objection(Claim::Unchecked(10.001)), None);
    assert_eq!(objection(Claim::Checked(9.0)), None);
}
