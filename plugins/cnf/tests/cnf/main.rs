//! The crate's integration tests.

mod counting;
mod cubes;
mod cut_short;
mod dimacs;
mod factoring;
mod generators;
mod propagation;
mod reference;
mod repacking;
mod xors;

use mcfs_cnf::{Formula, Lit};

fn numbers(formula: &Formula) -> Vec<Vec<i32>> {
    formula.clauses().map(|clause| clause.iter().copied().map(Lit::to_dimacs).collect()).collect()
}

fn models(formula: &Formula) -> usize {
    let variables = formula.variables();
    let values = |bits: u32| (0..variables).map(|at| bits >> at & 1 == 1).collect::<Vec<_>>();
    (0..1 << variables).filter(|&bits| formula.is_satisfied_by(&values(bits))).count()
}
