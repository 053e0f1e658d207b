use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::{Brancher, Domain, Limit, Ruled, Uniform, conformance, measure, seeded};
use mcfs_unsat::{State, Unsat};

use crate::run::Run;

use crate::padded;

fn unsatisfiable() -> Vec<Formula> {
    let random = (0..100).map(|seed| generate::r3sat(130, seed).unwrap()).find(|formula| {
        Run::on(&Unsat::default()).solve(formula).unwrap().answer
            == mcfs_core::solve::Answer::Exhausted
    });
    vec![generate::sgen(29, 1).unwrap(), generate::pigeonhole(6).unwrap(), random.unwrap()]
}

fn size(brancher: &dyn Brancher<Unsat>, state: &State) -> u64 {
    measure(&Unsat::default(), brancher, state, 0, &Limit::default()).unwrap().cost as u64
}

#[test]
fn the_domain_keeps_the_contract() {
    let roots: Vec<State> = unsatisfiable().iter().map(State::new).collect();
    conformance::check_domain(&Unsat::default(), &roots).unwrap();
}

#[test]
fn literals_can_add_to_the_cost() {
    let (domain, formula) = (Unsat::with_literal_cost(0.5), generate::sgen(29, 1).unwrap());
    let root = State::new(&formula);
    assert!(domain.cost(&root) > formula.literal_count() as f64);
    conformance::check_domain(&domain, &[root]).unwrap();
}

#[test]
fn the_solver_builds_the_tree_of_the_domain() {
    let domain = Unsat::default();
    let jw = Ruled::new(&domain.rules()[0]).to_depth(3);
    let large = padded(&generate::pigeonhole(5).unwrap(), 2500);
    for formula in unsatisfiable().into_iter().chain([large]) {
        let root = State::new(&formula);
        let branchers: [&dyn Brancher<Unsat>; 4] =
            [&Ruled::subsolver(0), &Ruled::subsolver(99), &jw, &Uniform::new(1).to_depth(2)];
        for brancher in branchers {
            let report = Run::on(&domain).brancher(brancher).solve(&formula).unwrap();
            assert_eq!(report.nodes, size(brancher, &root));
        }
    }
}

#[test]
fn a_subtree_does_not_depend_on_its_siblings() {
    let domain = Unsat::default();
    for formula in unsatisfiable() {
        let root = State::new(&formula);
        let choice = domain.subsolver().unwrap().choose(&root);
        let mut children = domain.children(&root, choice, &mut seeded(0));
        children.reverse();
        // A new thread has new working memory, and has seen no other node.
        let alone =
            |child| std::thread::spawn(move || size(&Ruled::subsolver(0), &child)).join().unwrap();
        let apart: u64 = children.into_iter().map(alone).sum();
        assert_eq!(Run::on(&domain).solve(&formula).unwrap().nodes, 1 + apart);
    }
}

#[test]
fn two_orders_of_the_same_decisions_meet() {
    let domain = Unsat::default();
    let root = State::new(&generate::sgen(45, 1).unwrap());
    let after = |order: [u32; 3]| {
        let step = |state, variable| domain.children(&state, variable, &mut seeded(0)).remove(0);
        order.into_iter().fold(root.clone(), step)
    };
    let (one, other) = (after([0, 10, 20]), after([20, 0, 10]));
    assert_eq!(domain.key(&one), domain.key(&other));
    assert_eq!(size(&Ruled::subsolver(0), &one), size(&Ruled::subsolver(0), &other));
    assert_ne!(domain.key(&one), domain.key(&after([0, 10, 21])));
}

#[test]
fn jeroslow_wang_prefers_short_clauses() {
    let mut formula = generate::sgen(45, 1).unwrap();
    for other in [0, 10, 20, 40] {
        formula.push(&[Lit::new(30, other < 15), Lit::new(other, false)]);
    }
    assert_eq!(Unsat::default().rules()[0].choose(&State::new(&formula)), 30);
}

#[test]
fn a_large_formula_has_no_observation() {
    let domain = Unsat::default();
    let observe = |formula| domain.observer().unwrap().observe(&State::new(formula));
    let small = generate::sgen(29, 1).unwrap();
    let large = padded(&small, 3000);
    assert_eq!(observe(&small).unwrap().rows(), small.clause_count());
    assert!(observe(&large).is_none());
}
