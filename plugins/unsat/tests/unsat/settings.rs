//! The solver under any settings, against brute force and against itself.

use std::sync::Mutex;

use mcfs_cnf::{Formula, generate};
use mcfs_core::rand::RngExt;
use mcfs_core::solve::Answer;
use mcfs_core::{
    Error, Limit, OnlineTuner, Ruled, Scale, Settings, Subsolver, Tunable, conformance, measure,
    seeded,
};
use mcfs_unsat::{State, Unsat};

use crate::run::{Run, search_of};

use crate::proofs::assert_refutes;
use crate::{mixed, padded};

/// Every knob anywhere in its range, its ends included.
pub fn random_settings(seed: u64) -> Settings {
    let mut rng = seeded(seed);
    Unsat::default().knobs().iter().fold(Settings::default(), |settings, knob| {
        let share = rng.random_range(-0.15_f64..1.15).clamp(0.0, 1.0);
        let value = match knob.scale {
            Scale::Logarithmic => knob.low * (knob.high / knob.low).powf(share),
            _ => knob.low + share * (knob.high - knob.low),
        };
        settings.with(knob.name, value.clamp(knob.low, knob.high))
    })
}

fn shapes() -> Vec<Formula> {
    let formulas = [
        generate::ksat(24, 5, 700, 1),
        generate::waerden(3, 7, 46),
        generate::colouring(40, 220, 4, 1),
        generate::sgen(29, 1),
        generate::pigeonhole(6),
    ];
    formulas.map(Result::unwrap).into()
}

#[test]
fn any_settings_give_the_answers_of_brute_force_with_proofs() {
    let mut refuted = 0;
    for seed in 0..600 {
        let formula = mixed(12, seed);
        let values = |bits: u32| (0..12).map(|index| bits >> index & 1 == 1).collect::<Vec<_>>();
        let has_model = (0..1 << 12).any(|bits| formula.is_satisfied_by(&values(bits)));
        // Padding makes most clauses binary, which the sliced engine then keeps in lists.
        let formula = padded(&formula, if seed % 3 == 0 { 150 } else { 0 });
        let (domain, mut proof) = (Unsat::default().tuned(&random_settings(seed)), Vec::new());
        let limit = Limit::default().with_max_cost(1e4);
        match Run::on(&domain).limit(limit).proof(&mut proof).solve(&formula).unwrap().answer {
            Answer::Solution { .. } => assert!(has_model, "seed {seed}"),
            Answer::Exhausted => {
                assert!(!has_model, "seed {seed}");
                assert_refutes(&formula, &proof);
                refuted += 1;
            }
            // Absurd settings may branch on the padding first.
            _ => assert_eq!(seed % 3, 0),
        }
    }
    assert!((100..500).contains(&refuted), "{refuted}");
}

#[test]
fn every_start_refutes_every_shape_on_any_threads_and_keeps_the_contract() {
    for formula in shapes() {
        let root = State::new(&formula);
        for start in Unsat::default().starts(&root) {
            let (domain, mut proof) = (Unsat::default().tuned(&start), Vec::new());
            let report = Run::on(&domain).threads(2).proof(&mut proof).solve(&formula).unwrap();
            assert_refutes(&formula, &proof);
            let root = domain.root(&formula);
            let tree = measure(&domain, &Ruled::subsolver(3), &root, 0, &Limit::default()).unwrap();
            assert_eq!(report.nodes, tree.cost as u64);
        }
        conformance::check_domain(&Unsat::default(), &[root]).unwrap();
    }
}

#[test]
fn clauses_of_every_length_are_counted_down_rightly() {
    for length in [4, 5, 6, 9, 10, 17, 18, 65, 66] {
        // A pigeon with that many holes, each of which is a failed literal.
        let mut formula = Formula::new(0);
        let literal = |number: i32| mcfs_cnf::Lit::from_dimacs(number).unwrap();
        formula.push(&(1..=length).map(literal).collect::<Vec<_>>());
        for hole in 1..=length {
            for other in [length + hole, -length - hole] {
                formula.push(&[-hole, other].map(literal));
            }
        }
        let settings = Settings::default()
            .with("sliced", 1.0)
            .with("probe_share", 0.005)
            .with("probes", 120.0);
        let (domain, mut proof) = (Unsat::default().tuned(&settings), Vec::new());
        let report = Run::on(&domain)
            .proof(&mut proof)
            .limit(Limit::default().with_max_cost(1e6))
            .solve(&formula)
            .unwrap();
        assert_eq!(report.answer, Answer::Exhausted, "{length}");
        assert_refutes(&formula, &proof);
    }
}

#[test]
fn every_knob_changes_some_tree() {
    let larger = [
        generate::ksat(40, 6, 2000, 1),
        generate::colouring(70, 340, 4, 1),
        generate::sgen(37, 1),
        generate::r3sat(120, 3),
    ];
    let roots = larger.map(Result::unwrap);
    let base = Settings::default()
        .with("score_weighted", 0.5)
        .with("score_length", 5.0)
        .with("rank_length", 5.0)
        .with("copy_below", 0.6)
        .with("copy_calm", 30.0)
        .with("probes", 8.0);
    let work = |settings: &Settings, root: &Formula| {
        let domain = Unsat::default().tuned(settings);
        let limit = Limit::default().with_max_cost(3e5);
        domain.tree_work(&domain.root(root), &limit).unwrap().ok().map(f64::to_bits)
    };
    // CDCL's options have a test of their own.
    for knob in Unsat::default().knobs().into_iter().filter(|knob| knob.choices.is_empty()) {
        let matters = |root: &Formula| {
            [1.0, 0.0].into_iter().any(|sliced| {
                let base = base.clone().with("cubes", f64::from(knob.name.starts_with("cube_")));
                let at = |value| base.clone().with("sliced", sliced).with(knob.name, value);
                work(&at(knob.low), root) != work(&at(knob.high), root)
            })
        };
        assert!(roots.iter().any(matters), "{}", knob.name);
    }
}

#[test]
fn settings_apply_to_the_shape_that_they_were_tuned_for() {
    let [long, sparse] = [0, 3].map(|index| State::new(&shapes()[index]));
    let domain = Unsat::default().tuned(&Unsat::default().starts(&long)[1]);
    let size = |root: &State| domain.solve(root, &Limit::default()).unwrap().unwrap() as u64;
    assert_ne!(size(&domain.adopt(&long)), size(&long));
    assert_eq!(size(&domain.adopt(&sparse)), size(&sparse));
}

/// Changes engines whenever it is asked.
#[derive(Default)]
struct Fickle(Mutex<Vec<u64>>);

impl OnlineTuner<State> for Fickle {
    fn advise(&self, done: f64, open: &[State]) -> Result<Option<Settings>, Error> {
        let mut asked = self.0.lock().unwrap();
        asked.push(done.to_bits());
        let starts = Unsat::default().starts(&open[0]);
        Ok(starts.get(asked.len() % 5).cloned())
    }
}

#[test]
fn a_retuned_search_has_one_tree_on_any_threads_or_finds_a_model() {
    let solve = |formula: &Formula, threads| {
        let (tuner, mut proof, domain) = (Fickle::default(), Vec::new(), Unsat::default());
        let report = Run::on(&domain)
            .choosing()
            .tuner(&tuner)
            .threads(threads)
            .proof(&mut proof)
            .solve(formula)
            .unwrap();
        (report, tuner.0.into_inner().unwrap(), proof)
    };
    let formula = generate::sgen(57, 1).unwrap();
    let ((one, asked, _), (three, asked_too, proof)) = (solve(&formula, 1), solve(&formula, 3));
    assert!(asked.len() > 1);
    assert_eq!((search_of(&one), &asked), (search_of(&three), &asked_too));
    assert_eq!(one.answer, Answer::Exhausted);
    // It is too long for the naive checker. An outside one takes such proofs in the tests of `mcfs`.
    assert!(proof.ends_with(b"\n0\n"));
    // The solver checks a model before it gives it.
    let found = (2..40).map(|seed| solve(&generate::r3sat(300, seed).unwrap(), 1));
    assert!(
        found.into_iter().any(|(report, asked, _)| !asked.is_empty()
            && matches!(report.answer, Answer::Solution { .. }))
    );
}

#[test]
fn care_at_the_top_saves_work_where_long_clauses_matter() {
    let formula = mcfs_cnf::generate::waerden(3, 10, 97).unwrap();
    let work = |settings: Settings| {
        let domain = Unsat::default().tuned(&settings);
        domain.tree_work(&domain.root(&formula), &Limit::default()).unwrap().unwrap()
    };
    assert!(work(Settings::default().with("careful_above", 1.0)) > 1.1 * work(Settings::default()));
}
