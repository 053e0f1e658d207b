//! Whatever the DIMACS reader accepts must be a sound formula that reads back as it prints.
#![no_main]

use mcfs_cnf::{Propagator, dimacs};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(parsed) = dimacs::parse(bytes, "input") else { return };
    let formula = parsed.formula;
    let used = formula.clauses().flatten().map(|lit| lit.variable());
    let shown = parsed.projection.into_iter().flatten();
    assert!(used.chain(shown).all(|variable| variable < formula.variables()));

    let again = dimacs::parse(formula.to_string().as_bytes(), "printed").unwrap();
    assert!(again.formula == formula && again.warnings.is_empty());
    if formula.variables() < 10_000 {
        Propagator::new(&formula.normalized());
    }
});
