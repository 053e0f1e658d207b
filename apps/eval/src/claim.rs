//! What other solvers claim of an instance, and which of those claims hold.

use mcfs_core::solve::Claim;

use crate::run::Row;

/// Makes a failure of each of one instance's `rows` whose claim doesn't hold.
pub(crate) fn judge(rows: &mut [Row]) {
    let all = rows.to_vec();
    for row in rows {
        let (failure, wrong) = match objection(row, &all) {
            Some(Objection::Wrong(reason)) => (format!("its answer is wrong: {reason}"), true),
            Some(Objection::Unconfirmed(reason)) => (reason.to_owned(), false),
            None => continue,
        };
        (row.solved, row.failure, row.wrong) = (false, Some(failure), wrong);
    }
}

/// Why a claim doesn't count.
#[derive(Debug, PartialEq)]
enum Objection {
    Wrong(String),
    Unconfirmed(&'static str),
}

/// Holds the claim of `row` against the best checked solution among `all` the claims, or against the other counts.
fn objection(row: &Row, all: &[Row]) -> Option<Objection> {
    let claim = row.claim.as_ref()?;
    if all.iter().any(|other| matches!(other.claim, Some(Claim::Count(_)))) {
        return objection_to_count(row, all);
    }
    let checked = all.iter().filter_map(|other| match other.claim {
        Some(Claim::Checked(objective)) => Some((&other.policy, objective)),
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
        // With no solution to go by, we take our own word, as we do for a refutation.
        (Claim::Unchecked(_), None) if !row.is_rival => None,
        (Claim::Unchecked(own), None) if all.iter().any(|other| is_own_word(other, *own)) => None,
        _ => Some(Objection::Unconfirmed(
            "it gives no solution, and no other solver's reaches its optimum",
        )),
    }
}

fn is_own_word(row: &Row, optimum: f64) -> bool {
    !row.is_rival && matches!(row.claim, Some(Claim::Unchecked(own)) if Claim::agrees(own, optimum))
}

/// No count can be checked, so ours decide. Without one, counts that differ all stay in doubt.
fn objection_to_count(row: &Row, all: &[Row]) -> Option<Objection> {
    fn count(row: &Row) -> Option<&str> {
        match row.claim.as_ref()? {
            Claim::Count(count) => Some(count),
            Claim::NoSolution => Some("0"),
            _ => None,
        }
    }
    let Some(own) = count(row) else { return Some(Objection::Unconfirmed("it gives no count")) };
    let differs = |other: &&Row| count(other).is_some_and(|other| !counts_agree(own, other));
    let is_settled = all.iter().any(|other| !other.is_rival && count(other).is_some());
    match all.iter().filter(differs).find(|other| !other.is_rival) {
        Some(ours) => Some(Objection::Wrong(format!("`{}` has another count", ours.policy))),
        None if is_settled || !all.iter().any(|other| differs(&other)) => None,
        None => Some(Objection::Unconfirmed("another counter has another count")),
    }
}

/// Weights agree to about six digits, which is what some counters print.
fn counts_agree(one: &str, other: &str) -> bool {
    let parts = |count: &str| {
        let (digits, exponent) = count.split_once('e')?;
        Some((digits.parse::<f64>().ok()?, exponent.parse::<f64>().ok()?))
    };
    match parts(one).zip(parts(other)) {
        Some((one, other)) => (one.0 / other.0 * 10f64.powf(one.1 - other.1) - 1.0).abs() < 1e-5,
        None => one == other,
    }
}

#[cfg(test)]
fn claiming(claim: Claim, is_rival: bool) -> Row {
    Row { claim: Some(claim), is_rival, ..Row::default() }
}

#[test]
fn our_count_decides_between_counts() {
    let count = |count: &str, is_rival| claiming(Claim::Count(count.into()), is_rival);
    let rows = [count("9.999999e-401", false), count("1e-400", true), count("1.1e-400", true)];
    assert_eq!([objection(&rows[0], &rows), objection(&rows[1], &rows)], [None, None]);
    assert!(matches!(objection(&rows[2], &rows), Some(Objection::Wrong(_))));
    let rivals = [count("100000000000000000001", true), count("100000000000000000000", true)];
    assert!(matches!(objection(&rivals[0], &rivals), Some(Objection::Unconfirmed(_))));
}

#[test]
fn a_checked_solution_decides_between_claims() {
    let objection = |claim: Claim| {
        let rows = [claiming(Claim::Checked(10.0), true), claiming(claim, true)];
        objection(&rows[1], &rows)
    };
    for claim in [Claim::NoSolution, Claim::Checked(11.0), Claim::Unchecked(f64::INFINITY)] {
        assert!(matches!(objection(claim), Some(Objection::Wrong(_))));
    }
    for claim in [Claim::NoOptimum, Claim::Unchecked(9.0)] {
        assert!(matches!(objection(claim), Some(Objection::Unconfirmed(_))));
    }
    assert_eq!(objection(Claim::Unchecked(10.001)), None);
    assert_eq!(objection(Claim::Checked(9.0)), None);
}
