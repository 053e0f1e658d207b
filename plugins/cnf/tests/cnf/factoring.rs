//! Factoring against enumeration.

use std::collections::BTreeSet;

use mcfs_cnf::{Factored, Formula, Lit, generate};
use mcfs_core::rand::RngExt;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::seeded;

/// The models, cut to the first so many `variables`.
fn projected_models(formula: &Formula, variables: u32) -> BTreeSet<u32> {
    let values =
        |bits: u32| (0..formula.variables()).map(|at| bits >> at & 1 == 1).collect::<Vec<_>>();
    let models =
        (0..1 << formula.variables()).filter(|&bits| formula.is_satisfied_by(&values(bits)));
    models.map(|bits| bits % (1 << variables)).collect()
}

#[test]
fn the_models_are_those_of_the_original() {
    let mut factored_ones = 0;
    for seed in 0..150 {
        // The last variable is declared and never used.
        let (mut rng, mut formula) = (seeded(seed), Formula::new(9));
        for _ in 0..rng.random_range(10..30) {
            let length = if rng.random_ratio(1, 8) { 3 } else { 2 };
            let literal = |_| Lit::new(rng.random_range(0..8), rng.random_ratio(9, 10));
            formula.push(&(0..length).map(literal).collect::<Vec<_>>());
        }
        if let Some(factored) = Factored::of(&formula) {
            assert_eq!(
                projected_models(&factored.formula, 9),
                projected_models(&formula, 9),
                "seed {seed}"
            );
            assert!(factored.formula.clause_count() < formula.clause_count());
            factored_ones += 1;
        }
    }
    assert!(factored_ones > 30, "{factored_ones}");
}

#[test]
fn pigeons_have_groups_however_they_are_numbered_and_a_sparse_graph_has_few() {
    let pigeons = generate::pigeonhole(10).unwrap();
    let mut names: Vec<u32> = (0..pigeons.variables()).collect();
    names.shuffle(&mut seeded(1));
    let mut shuffled = Formula::default();
    for clause in pigeons.clauses() {
        let renamed = |own: &Lit| Lit::new(names[own.variable() as usize], own.is_negative());
        shuffled.push(&clause.iter().map(renamed).collect::<Vec<_>>());
    }
    let saved = |formula: &Formula| Factored::of(formula).map_or(0, |own| own.saved_by_groups);
    assert!(3 * saved(&pigeons) > pigeons.clause_count());
    assert_eq!(saved(&shuffled), saved(&pigeons));
    let sparse = generate::colouring(100, 250, 3, 1).unwrap();
    assert!(50 * saved(&sparse) < sparse.clause_count());
}
