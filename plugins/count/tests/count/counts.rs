use std::collections::HashSet;
use std::path::Path;

use crate::run::Run;
use mcfs_cnf::{Formula, Lit, dimacs, generate};
use mcfs_core::{Uniform, seeded};
use num_bigint::BigUint;

use crate::{colouring, random_formula, random_projection};

fn brute_force(formula: &Formula, projection: Option<&[u32]>) -> BigUint {
    let variables = formula.variables();
    let mask = projection.map_or(u32::MAX, |shown| shown.iter().map(|at| 1 << at).sum());
    let values = |bits: u32| (0..variables).map(|at| bits >> at & 1 == 1).collect::<Vec<_>>();
    let models = (0..1 << variables).filter(|&bits| formula.is_satisfied_by(&values(bits)));
    models.map(|bits| bits & mask).collect::<HashSet<_>>().len().into()
}

fn count(counter: &Run, formula: &Formula, projection: Option<&[u32]>) -> BigUint {
    counter.count(formula, projection).unwrap().count.unwrap()
}

#[test]
fn counts_agree_with_brute_force() {
    let mut rng = seeded(1);
    let uniform = Uniform::new(1);
    let plain = Run::default();
    let counters = [plain.clone().cache_bytes(0), plain.clone().brancher(&uniform), plain];
    for round in 0..1200 {
        let variables = 1 + round % 12;
        let formula = random_formula(&mut rng, variables);
        let projection = random_projection(&mut rng, variables);
        let expected = brute_force(&formula, projection.as_deref());
        for counter in &counters {
            assert_eq!(count(counter, &formula, projection.as_deref()), expected, "{formula}");
        }
    }
}

#[test]
fn clause_learning_agrees_with_plain_search() {
    let (plain, learning) = (Run::default().cache_bytes(0), Run::default());
    let mut satisfiable = 0;
    for seed in 0..40 {
        let formula = generate::r3sat(60, seed).unwrap();
        let models = count(&plain, &formula, None);
        assert_eq!(count(&learning, &formula, None), models);
        assert_eq!(count(&plain, &formula, Some(&[])), models.clone().min(1_u32.into()));
        satisfiable += u32::from(models != BigUint::ZERO);
    }
    assert!((5..35).contains(&satisfiable));
}

/// Hard enough that learned clauses are thinned out on the way.
#[test]
fn a_long_refutation_is_right_and_so_is_the_model_beside_it() {
    let pigeons = generate::pigeonhole(7).unwrap();
    let escape = Lit::new(pigeons.variables(), false);
    let mut escapable = Formula::new(0);
    pigeons.clauses().for_each(|clause| escapable.push(&[clause, &[escape]].concat()));
    assert_eq!(count(&Run::default(), &pigeons, Some(&[])), BigUint::ZERO);
    assert_eq!(count(&Run::default(), &escapable, Some(&[])), 1_u32.into());
}

#[test]
fn degenerate_formulas_have_their_counts() {
    let mut formula = Formula::new(200);
    assert_eq!(count(&Run::default(), &Formula::new(0), None), 1_u32.into());
    assert_eq!(count(&Run::default(), &formula, None), BigUint::from(1_u32) << 200);
    assert_eq!(count(&Run::default(), &formula, Some(&[7, 3, 7])), 4_u32.into());
    assert!(Run::default().count(&formula, Some(&[200])).is_err());
    formula.push(&[]);
    assert_eq!(count(&Run::default(), &formula, None), BigUint::ZERO);
}

#[test]
fn independent_components_multiply() {
    let unconnected = generate::colouring(100, 0, 3, 0).unwrap();
    let report = Run::default().cache_bytes(0).count(&unconnected, None).unwrap();
    assert_eq!(report.count, Some(BigUint::from(3_u32).pow(100)));
    assert!(report.nodes < 2000);
}

#[test]
fn failed_literals_need_no_branching() {
    let formula = dimacs::parse(&b"p cnf 2 2\n1 2 0\n1 -2 0\n"[..], "text").unwrap().formula;
    let report = Run::default().count(&formula, None).unwrap();
    assert_eq!((report.count, report.nodes), (Some(2_u32.into()), 1));
}

#[test]
fn a_larger_cache_saves_nodes_and_threads_change_no_count() {
    let formula = colouring(36, 1);
    let run = |bytes, threads| {
        Run::default().cache_bytes(bytes).threads(threads).count(&formula, None).unwrap()
    };
    let [off, small, large] = [0, 8 << 10, 1 << 24].map(|bytes| run(bytes, 1));
    assert!(off.nodes > small.nodes && small.nodes > large.nodes);
    assert_eq!(run(0, 3), off);
    for report in [small, large, run(8 << 10, 3)] {
        assert_eq!(report.count, off.count);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn counts_agree_with_sharpsat() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/counting");
    let table = std::fs::read_to_string(folder.join("counts.tsv")).unwrap();
    assert_eq!(table.lines().count(), 30);
    for (name, expected) in table.lines().map(|line| line.split_once('\t').unwrap()) {
        let formula = dimacs::read(&folder.join(name)).unwrap().formula;
        let counter = Run::default().threads(2);
        assert_eq!(count(&counter, &formula, None).to_string(), expected, "{name}");
    }
}
