//! What tells one family of formulas from another, whatever their sizes.

use mcfs_cnf::Formula;

/// Each is scaled so that a difference of 0.2 is clear.
pub(super) fn features(formula: &Formula) -> Vec<(&'static str, f64)> {
    let (clauses, literals) = (formula.clause_count() as f64, formula.literal_count() as f64);
    let share_of_length =
        |length| formula.clauses().filter(|clause| clause.len() == length).count() as f64 / clauses;
    let negative =
        formula.clauses().flatten().filter(|literal| literal.is_negative()).count() as f64;
    vec![
        ("share of binary clauses", share_of_length(2)),
        ("share of ternary clauses", share_of_length(3)),
        ("share of negative literals", negative / literals),
        ("length of clauses", (literals / clauses).ln() / 2.0),
        ("number of clauses a variable", (clauses / f64::from(formula.variables())).ln() / 4.0),
    ]
}
