//! The families, the core's contract, and the choice between the tree and HiGHS.

use std::fmt::Write;
use std::time::Duration;

use mcfs_core::conformance::check_domain_within;
use mcfs_core::solve::{Answer, Instance, Resources, Solver};
use mcfs_core::{Domain, Limit, Ruled, Scale, Scope, Settings, Tunable, Work, measure};
use mcfs_milp::{Method, Milp, Program, ProgramInstance, State, to_mps};

use crate::{OnProgram, assert_optimum, generated, program, root_of, solved_by};

const FAMILIES: [(&str, u32); 4] =
    [("set-cover", 300), ("auctions", 200), ("independent-set", 90), ("facilities", 10)];

#[test]
fn the_tree_agrees_with_highs_on_every_family_and_on_its_file() {
    for (family, vars) in FAMILIES {
        let made = generated(family, vars, 1);
        assert_eq!(to_mps(&made), to_mps(&program(&to_mps(&made))));
        assert!(made == generated(family, vars, 1) && made != generated(family, vars, 2));
        assert_optimum(
            &solved_by(Method::Tree, &made),
            solved_by(Method::Highs, &made).objective.unwrap(),
        );
    }
}

#[test]
fn the_domain_keeps_the_contract() {
    let roots = [("auctions", 300), ("facilities", 12)]
        .map(|(family, vars)| root_of(generated(family, vars, 2)));
    assert!(roots.iter().all(|root| !Milp::default().is_leaf(root)));
    check_domain_within(&Milp::default(), &roots, Duration::from_secs(3)).unwrap();
}

#[test]
fn the_rules_rank_as_the_field_knows_and_every_knob_matters() {
    let (domain, roots) =
        (Milp::default(), [1, 2, 3].map(|seed| root_of(generated("auctions", 350, seed))));
    let nodes = |domain: &Milp, rule: &Ruled<State>| {
        roots
            .iter()
            .map(|root| measure(domain, rule, root, 0, &Limit::default()).unwrap().nodes as u64)
            .sum::<u64>()
    };
    let rules: Vec<u64> =
        domain.rules().iter().map(|rule| nodes(&domain, &Ruled::new(rule))).collect();
    let (score, [fractional, pseudocost, strong]) =
        (nodes(&domain, &Ruled::subsolver(0)), rules.try_into().unwrap());
    assert!(
        strong < score && score < fractional && pseudocost < fractional,
        "{strong} {score} {pseudocost} {fractional}"
    );
    for knob in domain.knobs().iter().filter(|knob| knob.scale != Scale::Fixed) {
        let at = |value| {
            nodes(&domain.tuned(&Settings::default().with(knob.name, value)), &Ruled::subsolver(0))
        };
        assert_ne!(at(knob.low), at(knob.high), "{}", knob.name);
    }
}

/// When to set up a machine. Cuts close all of its gap, and branching hardly any.
fn lot_sizing(periods: usize) -> Program {
    let (mut costs, mut rows, mut setups) = (String::new(), "s0 = 0\n".to_owned(), String::new());
    for period in 1..=periods {
        write!(costs, " + {} y{period} + s{period}", 150 + period * 37 % 100).unwrap();
        writeln!(rows, "s{} + x{period} - s{period} = {}", period - 1, 20 + period * 53 % 60)
            .unwrap();
        writeln!(rows, "x{period} - 2000 y{period} <= 0").unwrap();
        write!(setups, " y{period}").unwrap();
    }
    program(&format!("minimize {costs}\nsubject to\n{rows}binary\n{setups}\nend"))
}

/// A solve that is bounded in work takes its turns by that, and not by the clock.
fn reproducible() -> Resources<'static> {
    let mut resources = Resources::default();
    resources.most_work = Work::seconds(60.0);
    resources
}

#[test]
fn highs_ends_a_problem_that_needs_cuts_and_the_tree_one_that_does_not() {
    let domain = Milp::default();
    let solve =
        |program: &Program| Solver::new(&domain).resources(reproducible()).on(program).unwrap();
    let with_cuts = solve(&lot_sizing(40));
    assert_eq!((with_cuts.answer, with_cuts.method), (Answer::Optimal, Some("highs")));
    assert!(with_cuts.details["handover"].is_string());
    let auction = generated("auctions", 500, 1);
    let (plain, alone) = (solve(&auction), solved_by(Method::Tree, &auction));
    assert_eq!(plain.method, Some("tree"));
    assert!(plain.work < 2.0 * alone.work, "{:?} against {:?}", plain.work, alone.work);
}

#[test]
fn training_may_choose_the_options_of_highs_and_they_reach_it() {
    let choices = |method| {
        let knobs = Milp::default().tuned(&Settings::of_method(method)).knobs();
        knobs.into_iter().filter(|knob| knob.scale == Scale::Choice).collect::<Vec<_>>()
    };
    assert!(choices("tree").is_empty());
    let (program, usual) = (generated("auctions", 250, 1), Settings::of_method("highs"));
    let other = choices("highs")
        .iter()
        .fold(usual.clone(), |all, knob| all.with(knob.name, knob.choices[1]));
    let [usual, other] =
        [usual, other].map(|own| Solver::new(&Milp::default().tuned(&own)).on(&program).unwrap());
    assert_optimum(&other, usual.objective.unwrap());
    assert!(other.work != usual.work);
}

#[test]
fn a_trained_method_is_taken_within_its_scope_alone() {
    let (mut settings, mut scope) = (Settings::of_method("highs"), Scope::default());
    scope.include(&ProgramInstance::new(generated("set-cover", 300, 1)).features());
    settings.scope = Some(scope);
    let solve = |program| Solver::new(&Milp::default().tuned(&settings)).on(&program).unwrap();
    let (inside, outside) =
        (solve(generated("set-cover", 200, 2)), solve(generated("auctions", 200, 1)));
    assert_eq!(
        (inside.method, inside.details["handover"].as_str(), inside.fallback),
        (Some("highs"), None, None)
    );
    let is_plain = outside.method == Some("tree") || outside.details["handover"].is_string();
    assert!(is_plain && outside.fallback.is_some());
}
