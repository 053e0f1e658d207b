//! Both engines against brute force.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Engine, Lemmas, Verdict};
use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::rand::RngExt;

const ENGINES: [Engine; 2] = [Engine::Cadical, Engine::Batsat];

#[test]
fn answers_under_assumptions_agree_with_brute_force() {
    let mut answers = [0; 2];
    for (seed, engine) in (0..60).zip(ENGINES.into_iter().cycle()) {
        let mut rng = mcfs_core::seeded(seed);
        // Only odd variables occur.
        let mut literals = |count| -> Vec<Lit> {
            (0..count).map(|_| Lit::new(2 * rng.random_range(0..10) + 1, rng.random())).collect()
        };
        let mut formula = Formula::new(20);
        (0..36).for_each(|_| formula.push(&literals(3)));
        let mut solver = Cdcl::new(engine, &formula, None, || false);
        for assumed in [literals(0), literals(1), literals(3), literals(2)] {
            let mut whole = formula.clone();
            for &literal in &assumed {
                whole.push(&[literal]);
            }
            let values = |bits: u32| (0..20).map(|v| bits >> (v / 2) & 1 == 1).collect::<Vec<_>>();
            let expected = (0..1 << 10).any(|bits| whole.is_satisfied_by(&values(bits)));
            assert_eq!(solver.solve(&assumed, f64::INFINITY) == Verdict::Satisfiable, expected);
            if expected {
                let model = solver.model();
                assert!(whole.clauses().all(|own| own.iter().any(|lit| model.contains(lit))));
            }
            answers[usize::from(expected)] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 30), "{answers:?}");
}

#[test]
fn a_budget_bounds_the_work_which_is_the_same_on_every_run() {
    let formula = generate::pigeonhole(11).unwrap();
    for engine in ENGINES {
        let work = |budget| {
            let mut solver = Cdcl::new(engine, &formula, None, || false);
            assert_eq!(solver.solve(&[], budget), Verdict::Unknown);
            solver.work()
        };
        assert!((1e4..9e4).contains(&work(3e4)), "{engine:?}: {}", work(3e4));
        assert_eq!(work(3e4).to_bits(), work(3e4).to_bits());
        let mut stopped = Cdcl::new(engine, &formula, None, || true);
        assert_eq!(stopped.solve(&[], f64::INFINITY), Verdict::Unknown);
    }
}

#[test]
fn every_lemma_is_deleted_once() {
    struct Live(Rc<RefCell<Vec<Vec<Lit>>>>);
    impl Lemmas for Live {
        fn add(&mut self, clause: &[Lit]) {
            self.0.borrow_mut().push(clause.to_vec());
        }
        fn delete(&mut self, clause: &[Lit]) {
            let place = self.0.borrow().iter().position(|own| own == clause).unwrap();
            self.0.borrow_mut().swap_remove(place);
        }
    }
    for engine in ENGINES {
        let (live, formula) = (Rc::default(), generate::pigeonhole(7).unwrap());
        let mut solver =
            Cdcl::new(engine, &formula, Some(Box::new(Live(Rc::clone(&live)))), || false);
        solver.solve(&[], f64::INFINITY);
        assert!(!live.borrow().is_empty());
        drop(solver);
        assert!(live.borrow().is_empty());
    }
}

#[test]
fn a_search_tells_its_effort_on_the_way_and_ends_where_it_is_told_to() {
    let formula = mcfs_cnf::generate::pigeonhole(8).unwrap();
    let last = std::rc::Rc::new(std::cell::Cell::new(mcfs_cdcl::Effort::default()));
    let heard = last.clone();
    let stop = move |effort| heard.replace(effort).conflicts >= 500;
    let mut solver =
        Cdcl::tuned(Engine::Cadical, &formula, &mcfs_core::Settings::default(), None, stop);
    let loading = solver.work();
    assert_eq!(solver.solve(&[], f64::INFINITY), Verdict::Unknown);
    assert!(
        (500..1000).contains(&solver.conflicts()) && last.get().conflicts == solver.conflicts()
    );
    assert!((last.get().work.as_micros() + loading - solver.work()).abs() < 1.0);
}
