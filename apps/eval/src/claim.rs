//! What other solvers claim of an instance, and which of those claims hold.

use mcfs_core::solve::Claim;

/// Why a claim doesn't count.
#[derive(Debug, PartialEq)]
pub(crate) enum Objection {
    Wrong(String),
    Unconfirmed(&'static str),
}

/// Holds `claim` against the best checked solution among `all` the claims, each with its rival's name.
pub(crate) fn objection(claim: &Claim, all: &[(&str, &Claim)]) -> Option<Objection> {
    let checked = all.iter().filter_map(|&(name, claim)| match claim {
        Claim::Checked(objective) => Some((name, *objective)),
        _ => None,
    });
    let best = checked.min_by(|one, other| one.1.total_cmp(&other.1));
    match (claim, best) {
        (Claim::Refuted(reason), _) => Some(Objection::Wrong(reason.clone())),
        (Claim::NoSolution, Some((finder, _))) => {
            Some(Objection::Wrong(format!("it finds no solution, but `{finder}` has one")))
        }
        (Claim::NoOptimum, Some(_)) => {
            Some(Objection::Unconfirmed("it finds no optimum, but another solver has one"))
        }
        (Claim::NoSolution | Claim::NoOptimum, None) => None,
        (Claim::Checked(own) | Claim::Unchecked(own), Some((_, best)))
            if Claim::agrees(*own, best) =>
        {
            None
        }
        (Claim::Checked(own) | Claim::Unchecked(own), Some((finder, best))) if *own > best => {
            Some(Objection::Wrong(format!("`{finder}` has a better solution than its optimum")))
        }
        _ => Some(Objection::Unconfirmed(
            "it gives no solution, and no other solver's reaches its optimum",
        )),
    }
}

#[test]
fn a_checked_solution_decides_between_claims() {
    let found = Claim::Checked(10.0);
    let objection = |claim: Claim| objection(&claim, &[("finder", &found), ("other", &claim)]);
    for claim in [Claim::NoSolution, Claim::Checked(11.0), Claim::Unchecked(f64::INFINITY)] {
        assert!(matches!(objection(claim), Some(Objection::Wrong(_))));
    }
    for claim in [Claim::NoOptimum, Claim::Unchecked(9.0)] {
        assert!(matches!(objection(claim), Some(Objection::Unconfirmed(_))));
    }
    assert_eq!(objection(Claim::Unchecked(10.001)), None);
    assert_eq!(objection(Claim::Checked(9.0)), None);
}
