//! The solver and its domain, against brute force and against each other.

mod answers;
mod conquer;
mod domain;
mod drawing;
mod external;
mod families;
mod hedging;
mod proofs;
mod run;
mod settings;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::rand::RngExt;

/// Clauses of any length, with repeated literals and tautologies, and some at-most-one groups.
fn mixed(variables: u32, seed: u64) -> Formula {
    let mut rng = mcfs_core::seeded(seed);
    let mut formula = Formula::new(variables);
    let shortest = rng.random_range(2..5);
    for _ in 0..variables * (1 << (shortest - 1)) * rng.random_range(2..6) / 3 {
        let length = if rng.random_bool(0.01) { 1 } else { shortest + rng.random_range(0..3) / 2 };
        let clause: Vec<Lit> =
            (0..length).map(|_| Lit::new(rng.random_range(0..variables), rng.random())).collect();
        formula.push(&clause);
    }
    for _ in 0..rng.random_range(0..3) {
        let start = rng.random_range(0..variables - 4);
        let group: Vec<Lit> = (start..start + 4).map(|v| Lit::new(v, rng.random())).collect();
        for (index, &member) in group.iter().enumerate() {
            group[..index].iter().for_each(|&other| formula.push(&[!member, !other]));
        }
    }
    formula
}

/// Adds `pairs` of variables that must differ. That changes no answer, only the size.
fn padded(formula: &Formula, pairs: u32) -> Formula {
    let mut padded = formula.clone();
    for pair in 0..pairs {
        let first = formula.variables() + 2 * pair;
        for negative in [false, true] {
            padded.push(&[Lit::new(first, negative), Lit::new(first + 1, negative)]);
        }
    }
    padded
}
