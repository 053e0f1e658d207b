use std::collections::BTreeSet;

use mcfs_cnf::{Formula, Lit, Propagator};
use mcfs_core::rand::RngExt;
use mcfs_core::{Rng, seeded};

use crate::models;

const VARIABLES: u32 = 8;

fn random_lit(rng: &mut Rng) -> Lit {
    Lit::new(rng.random_range(0..VARIABLES), rng.random())
}

fn random_formula(rng: &mut Rng) -> Formula {
    let mut formula = Formula::new(VARIABLES);
    for _ in 0..rng.random_range(0..20) {
        formula.push(&(0..rng.random_range(2..5)).map(|_| random_lit(rng)).collect::<Vec<_>>());
    }
    formula
}

/// Unit propagation by its definition.
fn closure(formula: &Formula, mut known: BTreeSet<Lit>) -> Option<BTreeSet<Lit>> {
    loop {
        let before = known.len();
        for clause in formula.clauses() {
            match clause.iter().filter(|&&lit| !known.contains(&!lit)).collect::<Vec<_>>()[..] {
                [] => return None,
                [&unit] => _ = known.insert(unit),
                _ => {}
            }
        }
        if known.len() == before {
            return known.iter().all(|&lit| !known.contains(&!lit)).then_some(known);
        }
    }
}

fn assert_describes(propagator: &Propagator, known: &BTreeSet<Lit>) {
    assert_eq!(&propagator.trail().iter().copied().collect::<BTreeSet<_>>(), known);
    let mut open = 0;
    for (index, clause) in (0..).zip(propagator.formula().clauses()) {
        let is_satisfied = clause.iter().any(|lit| known.contains(lit));
        let free = clause.iter().filter(|&&lit| !known.contains(&lit) && !known.contains(&!lit));
        assert_eq!(propagator.is_satisfied(index), is_satisfied);
        assert_eq!(propagator.free_literals(index) as usize, free.count());
        assert!(clause.iter().all(|&lit| propagator.occurrences(lit).contains(&index)));
        open += usize::from(!is_satisfied);
    }
    assert_eq!(propagator.open_clauses(), open);
}

#[test]
fn propagation_and_backtracking_match_the_definition() {
    let mut rng = seeded(1);
    for _ in 0..500 {
        let formula = random_formula(&mut rng).normalized();
        let (propagator, known) = (Propagator::new(&formula), closure(&formula, BTreeSet::new()));
        assert_eq!(propagator.is_some(), known.is_some());
        let (Some(mut propagator), Some(known)) = (propagator, known) else { continue };
        let mut levels = vec![known];
        for _ in 0..10 {
            let lit = random_lit(&mut rng);
            let expected = closure(&formula, &levels[levels.len() - 1] | &BTreeSet::from([lit]));
            assert_eq!(propagator.assign(lit), expected.is_some());
            if let Some(known) = expected {
                levels.push(known);
            } else {
                levels.truncate(rng.random_range(1..=levels.len()));
                propagator.backtrack(levels[levels.len() - 1].len());
            }
            assert_describes(&propagator, &levels[levels.len() - 1]);
        }
    }
}

#[test]
fn normalizing_keeps_the_models_and_leaves_no_variable_twice() {
    let mut rng = seeded(2);
    for _ in 0..100 {
        let formula = random_formula(&mut rng);
        let normal = formula.normalized();
        assert_eq!(models(&normal), models(&formula));
        for clause in normal.clauses() {
            let variables: BTreeSet<_> = clause.iter().map(|lit| lit.variable()).collect();
            assert_eq!(variables.len(), clause.len());
        }
    }
}

#[test]
fn literals_convert_to_and_from_dimacs() {
    for number in [1, -1, 7, i32::MAX, -i32::MAX] {
        let lit = Lit::from_dimacs(number).unwrap();
        assert_eq!((lit.to_dimacs(), (!lit).to_dimacs()), (number, -number));
        assert_eq!(Lit::from_index(lit.index()), lit);
    }
    assert_eq!([0, i32::MIN].map(Lit::from_dimacs), [None, None]);
}
