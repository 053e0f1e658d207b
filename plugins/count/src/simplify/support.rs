//! Finds the variables that are projected away, though the shown ones define them.
//!
//! Showing these too changes no count, and lets the counter branch on them. Otherwise it can't cut a circuit apart
//! at its gates. The test is Padoa's: take two copies of the formula that share the shown variables, and ask whether a
//! variable can differ between them.

use mcfs_cdcl::{Cdcl, Engine, Verdict};
use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit, Work};

/// The work of one variable's test, and of all of them.
const EACH: Work = Work::millis(5.0);
const ALL: Work = Work::seconds(2.0);

/// The variables of `formula` that are not shown, and that the shown ones are found to define.
pub(super) fn defined(
    formula: &Formula,
    is_shown: &[bool],
    limit: &Limit,
) -> Result<Vec<u32>, Error> {
    let count = formula.variables();
    let mut is_candidate = vec![false; count as usize];
    for literal in formula.clauses().flatten() {
        is_candidate[literal.variable() as usize] = !is_shown[literal.variable() as usize];
    }
    if !is_candidate.contains(&true) {
        return Ok(Vec::new());
    }
    let copy = |literal: Lit| {
        let offset = if is_shown[literal.variable() as usize] { 0 } else { count };
        Lit::new(literal.variable() + offset, literal.is_negative())
    };
    let mut doubled = formula.clone();
    for clause in formula.clauses() {
        if clause.iter().any(|&literal| copy(literal) != literal) {
            doubled.push(&clause.iter().copied().map(copy).collect::<Vec<_>>());
        }
    }
    let stop = limit.clone();
    let mut solver = Cdcl::new(Engine::Batsat, &doubled, None, move || stop.is_reached());
    let mut defined = Vec::new();
    for variable in 0..count {
        if !is_candidate[variable as usize] || solver.work() > ALL.as_micros() {
            continue;
        }
        limit.check()?;
        let own = Lit::new(variable, false);
        match solver.solve(&[own, !copy(own)], EACH.as_micros()) {
            Verdict::Unsatisfiable => {
                solver.add(&[own, !copy(own)]);
                solver.add(&[!own, copy(own)]);
                defined.push(variable);
            }
            Verdict::Satisfiable => {
                let mut values = vec![false; 2 * count as usize];
                for literal in solver.model() {
                    values[literal.variable() as usize] = !literal.is_negative();
                }
                for (other, is_candidate) in is_candidate.iter_mut().enumerate() {
                    *is_candidate &= values[other] == values[other + count as usize];
                }
            }
            Verdict::Unknown => {}
        }
    }
    // A test that the limit has ended would make the result depend on the clock.
    limit.check().map(|()| defined)
}
