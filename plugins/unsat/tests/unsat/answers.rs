use std::time::Instant;

use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::solve::{Answer, Progress};
use mcfs_core::{Domain, Limit, Settings, Tunable, Uniform};
use mcfs_unsat::Unsat;

use crate::run::{Run, search_of};

use crate::{mixed, padded};

fn has_model(formula: &Formula) -> bool {
    let holds =
        |bits: u32, literal: &Lit| (bits >> literal.variable() & 1 == 1) != literal.is_negative();
    let satisfies = |bits| formula.clauses().all(|clause| clause.iter().any(|l| holds(bits, l)));
    (0..1 << formula.variables()).any(satisfies)
}

fn is_satisfiable(solver: Run, formula: &Formula) -> bool {
    match solver.solve(formula).unwrap().answer {
        Answer::Solution { .. } => true,
        Answer::Exhausted => false,
        _ => panic!("no limit was set"),
    }
}

#[test]
fn answers_agree_with_brute_force() {
    let (domain, mut satisfiable) = (Unsat::default(), 0);
    for seed in 0..600 {
        let formula = mixed(5 + seed as u32 % 10, seed);
        let expected = has_model(&formula);
        let uniform = Uniform::new(seed);
        assert_eq!(is_satisfiable(Run::on(&domain), &formula), expected, "seed {seed}");
        let solver = Run::on(&domain).brancher(&uniform).threads(2);
        assert_eq!(is_satisfiable(solver, &formula), expected, "seed {seed}");
        satisfiable += u32::from(expected);
    }
    assert!((100..500).contains(&satisfiable), "{satisfiable}");
}

#[test]
fn large_formulas_get_the_answers_of_their_cores() {
    let domain = Unsat::default();
    for seed in 0..8 {
        let core = generate::r3sat(40, seed).unwrap();
        let expected = is_satisfiable(Run::on(&domain), &core);
        // The smaller padding brings the hand-over between the engines into the core's own tree.
        let formula = padded(&core, if seed % 2 == 0 { 2032 } else { 2100 });
        let solver = Run::on(&domain).threads(1 + seed as usize % 3);
        assert_eq!(is_satisfiable(solver, &formula), expected, "seed {seed}");
    }
}

#[test]
fn a_very_deep_tree_fits_the_stack() {
    let formula = padded(&Formula::new(0), 150_000);
    for threads in [1, 2] {
        let report = Run::on(&Unsat::default()).threads(threads).solve(&formula).unwrap();
        assert!(matches!(report.answer, Answer::Solution { .. }));
        assert!(report.nodes > 140_000);
    }
}

#[test]
fn clauses_may_have_any_length() {
    for length in [100, 4000, 70_000] {
        let mut formula = Formula::new(0);
        for negative in [false, true] {
            formula.push(&(0..length).map(|v| Lit::new(v, negative)).collect::<Vec<_>>());
        }
        assert!(is_satisfiable(Run::on(&Unsat::default()), &formula));
    }
}

#[test]
fn threads_count_the_same_nodes() {
    for formula in [generate::sgen(45, 3).unwrap(), padded(&generate::pigeonhole(6).unwrap(), 3000)]
    {
        let run = |threads| Run::on(&Unsat::default()).threads(threads).solve(&formula).unwrap();
        assert!(run(1).nodes > 100);
        assert_eq!(search_of(&run(1)), search_of(&run(2)));
        assert_eq!(search_of(&run(1)), search_of(&run(5)));
    }
}

#[test]
fn a_limit_gives_no_answer() {
    let formula = generate::sgen(97, 1).unwrap();
    for limit in
        [Limit::default().with_max_cost(1000.0), Limit::default().with_deadline(Instant::now())]
    {
        let report = Run::on(&Unsat::default()).threads(2).limit(limit).solve(&formula).unwrap();
        assert_eq!(report.answer, Answer::Unknown);
        assert!((1..2000).contains(&report.nodes));
    }
}

#[test]
fn progress_ends_at_the_whole_tree() {
    let progress = Progress::default();
    let formula = generate::sgen(41, 1).unwrap();
    let report = Run::on(&Unsat::default()).threads(2).progress(&progress).solve(&formula).unwrap();
    assert_eq!(progress.nodes(), report.nodes);
    assert!((progress.fraction() - 1.0).abs() < 1e-9);
}

#[test]
fn a_shuffled_chain_of_implications_takes_few_passes() {
    let mut chain = Formula::new(0);
    for link in (0..1000).map(|index| index * 337 % 1000) {
        chain.push(&[Lit::new(link, false), Lit::new(link + 1, true)]);
    }
    let compact = Unsat::with_literal_cost(1.0).tuned(&Settings::default().with("sliced", 0.0));
    let reads = compact.cost(&compact.root(&chain));
    assert!(reads < 40.0 * chain.literal_count() as f64, "{reads}");
    assert!(is_satisfiable(Run::on(&Unsat::default()), &chain));
}
