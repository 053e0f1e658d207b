//! The crate's integration tests.

mod circuits;
mod counts;
mod domain;
mod engine;
mod limits;
mod listing;
mod run;
mod sharing;

use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::Rng;
use mcfs_core::rand::RngExt;

/// Clauses of mixed lengths, some with repeated literals, and perhaps unused variables.
fn random_formula(rng: &mut Rng, variables: u32) -> Formula {
    let mut formula = Formula::new(variables);
    for _ in 0..rng.random_range(0..3 * variables) {
        let length = if rng.random_ratio(1, 30) { 1 } else { rng.random_range(2..6) };
        let lit = |_| Lit::new(rng.random_range(0..variables), rng.random());
        formula.push(&(0..length).map(lit).collect::<Vec<_>>());
    }
    formula
}

fn random_projection(rng: &mut Rng, variables: u32) -> Option<Vec<u32>> {
    rng.random::<bool>().then(|| (0..variables).filter(|_| rng.random()).collect())
}

fn colouring(vertices: u32, seed: u64) -> Formula {
    generate::colouring(vertices, vertices * 3 / 2, 3, seed).unwrap()
}
