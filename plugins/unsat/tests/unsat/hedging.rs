//! CDCL beside a tree, its options, and settings that know their method.

use mcfs_cnf::{Formula, generate};
use mcfs_core::rand::seq::IndexedRandom;
use mcfs_core::solve::{Answer, Instance, Report};
use mcfs_core::{Scale, Scope, Settings, Tunable, Work, seeded};
use mcfs_unsat::{FormulaInstance, Method, Unsat};

use crate::run::{Run, search_of};

use crate::proofs::assert_refutes;

/// Settings for `method`, as a training on `formula` that took `longest` would leave them.
fn trained(method: &str, formula: &Formula, longest: Work) -> Unsat {
    let (domain, mut scope, mut settings) =
        (Unsat::default(), Scope::default(), Settings::of_method(method));
    scope.include(&FormulaInstance::new(formula.clone()).features());
    scope.longest = longest;
    settings.scope = Some(scope);
    domain.tuned(&settings)
}

fn choosing(domain: &Unsat, formula: &Formula) -> Report {
    Run::on(domain).choosing().solve(formula).unwrap()
}

#[test]
fn any_options_of_cdcl_give_a_proof_by_unit_propagation() {
    let knobs = Unsat::default().over(Method::Cdcl).knobs();
    let (mut trees, formula) = (std::collections::BTreeSet::new(), generate::sgen(37, 2).unwrap());
    for seed in 0..6 {
        let mut rng = seeded(seed);
        let choices = knobs.iter().filter(|knob| knob.scale == Scale::Choice);
        let settings = choices.fold(Settings::of_method("cdcl"), |all, knob| {
            all.with(knob.name, *knob.choices.choose(&mut rng).unwrap())
        });
        let (domain, mut proof) = (Unsat::default().tuned(&settings), Vec::new());
        let report = Run::on(&domain).proof(&mut proof).solve(&formula).unwrap();
        assert_eq!(report.method, Some("cdcl"));
        assert_refutes(&formula, &proof);
        trees.insert(report.nodes);
    }
    assert!(trees.len() > 3, "{trees:?}");
}

#[test]
fn turns_change_nothing_in_the_search_of_cdcl() {
    // Its tree is far out of reach, and CDCL takes many turns.
    let mut formula = generate::ksat(3000, 3, 9000, 1).unwrap();
    for clause in generate::pigeonhole(7).unwrap().clauses() {
        let weakened = |guard| {
            clause
                .iter()
                .map(|literal| mcfs_cnf::Lit::from_index(literal.index() + 6002))
                .chain([guard])
                .collect::<Vec<_>>()
        };
        [false, true]
            .into_iter()
            .for_each(|sign| formula.push(&weakened(mcfs_cnf::Lit::new(3000, sign))));
    }
    let alone = Run::on(&Unsat::default().over(Method::Cdcl)).solve(&formula).unwrap();
    assert!(alone.work > Work::millis(20.0), "{alone:?}");
    let chosen = choosing(&Unsat::default(), &formula);
    assert_eq!(
        (chosen.answer, chosen.method, chosen.nodes),
        (alone.answer, alone.method, alone.nodes)
    );
}

#[test]
fn cdcl_goes_on_beside_a_stored_tree_and_its_proof_counts() {
    // A small hard core among variables that look-ahead likes better, and that CDCL soon drops.
    let (core, mut formula) =
        (generate::sgen(41, 1).unwrap(), generate::ksat(200, 3, 500, 1).unwrap());
    for clause in core.clauses() {
        formula.push(
            &clause
                .iter()
                .map(|literal| mcfs_cnf::Lit::from_index(literal.index() + 400))
                .collect::<Vec<_>>(),
        );
    }
    let (domain, folder) = (Unsat::default().over(Method::Cdcl), tempfile::tempdir().unwrap());
    let alone = Run::on(&domain).solve(&formula).unwrap();
    for _ in 0..2 {
        let mut proof = Vec::new();
        let report =
            Run::on(&domain).checkpoint(folder.path()).proof(&mut proof).solve(&formula).unwrap();
        assert_eq!((report.answer, report.nodes), (Answer::Exhausted, alone.nodes));
        assert!(proof.ends_with(b"\n0\n"));
    }
}

#[test]
fn a_trained_method_is_taken_unless_the_formula_is_unlike_or_far_harder() {
    let (small, large) = (generate::sgen(33, 1).unwrap(), generate::sgen(53, 1).unwrap());
    let domain = trained("cdcl", &small, Work::millis(5.0));
    let outcome = |formula| {
        let report = choosing(&domain, formula);
        (report.method.unwrap(), report.fallback.unwrap_or_default())
    };
    assert_eq!(outcome(&small), ("cdcl", String::new()));
    assert!(matches!(outcome(&large), ("lookahead", reason) if reason.contains("far longer")));
    let pigeons = generate::pigeonhole(5).unwrap();
    assert!(matches!(outcome(&pigeons), ("lookahead", reason) if reason.contains("unlike")));
    assert_eq!(
        choosing(&trained("cubes", &large, Work::seconds(1.0)), &large).method,
        Some("cubes")
    );
}

#[test]
fn spare_threads_change_no_refutation_and_a_cap_in_work_ends_any_method() {
    let (domain, formula) = (Unsat::default().over(Method::Cdcl), generate::sgen(53, 1).unwrap());
    let [one, three] =
        [1, 3].map(|threads| Run::on(&domain).threads(threads).solve(&formula).unwrap());
    assert!(search_of(&one) == search_of(&three) && one.work > Work::millis(200.0), "{one:?}");

    let (endless, cap) = (generate::sgen(101, 1).unwrap(), Work::millis(30.0));
    for method in [Method::Lookahead, Method::Cdcl, Method::Cubes] {
        let report =
            Run::on(&Unsat::default().over(method)).most_work(cap).solve(&endless).unwrap();
        assert!(
            report.answer == Answer::Unknown && cap <= report.work && report.work < 20.0 * cap,
            "{report:?}"
        );
    }
}

#[test]
fn a_formula_about_groups_is_left_to_cdcl_and_a_random_one_pays_little_for_the_choice() {
    let domain = Unsat::default();
    assert_eq!(choosing(&domain, &generate::pigeonhole(10).unwrap()).method, Some("cdcl"));
    let random = generate::ksat(64, 5, 1500, 1).unwrap();
    let (chosen, alone) = (choosing(&domain, &random), Run::on(&domain).solve(&random).unwrap());
    assert_eq!((&chosen.answer, chosen.method), (&Answer::Exhausted, Some("lookahead")));
    assert!(chosen.work < 1.1 * alone.work, "{:?} against {:?}", chosen.work, alone.work);
}
