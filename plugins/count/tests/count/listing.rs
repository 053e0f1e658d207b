//! Lists of models against brute force.

use std::collections::BTreeSet;
use std::sync::Mutex;

use mcfs_cnf::dimacs::{Contents, Purpose};
use mcfs_core::solve::{Resources, Solver};
use mcfs_core::{Goal, Limit, Uniform, seeded};
use mcfs_count::{Count, CountInstance};

use crate::run::instance;
use crate::{colouring, random_formula, random_projection};

/// The lines, in order, unless the limit came first.
fn listed(solver: Solver<Count>, instance: &CountInstance) -> Option<Vec<String>> {
    let sink = Mutex::new(Vec::new());
    let resources = solver.resources.clone().output("solutions", &sink);
    let count = solver.goal(Goal::List).resources(resources).run(instance).unwrap().count?;
    let mut lines: Vec<_> =
        str::from_utf8(&sink.lock().unwrap()).unwrap().lines().map(str::to_owned).collect();
    assert_eq!(count, lines.len().to_string());
    lines.sort();
    Some(lines)
}

#[test]
fn each_model_is_listed_once_under_any_policy_and_projection() {
    let (mut rng, domain, uniform) = (seeded(2), Count::default(), Uniform::new(1));
    for round in 0..400 {
        let variables = 1 + round % 10;
        let (formula, projection) =
            (random_formula(&mut rng, variables), random_projection(&mut rng, variables));
        let shown = projection.clone().unwrap_or_else(|| (0..variables).collect());
        let values = (0..1 << variables)
            .map(|bits: u32| (0..variables).map(|at| bits >> at & 1 == 1).collect::<Vec<_>>());
        let line = |model: Vec<bool>| {
            let literal =
                |&at: &u32| format!("{}{} ", if model[at as usize] { "" } else { "-" }, at + 1);
            format!("v {}0", shown.iter().map(literal).collect::<String>())
        };
        let expected: BTreeSet<_> =
            values.filter(|model| formula.is_satisfied_by(model)).map(line).collect();
        let instance = instance(&formula, projection.as_deref());
        for solver in [Solver::new(&domain), Solver::new(&domain).brancher(&uniform)] {
            assert_eq!(
                listed(solver, &instance).unwrap(),
                Vec::from_iter(expected.clone()),
                "{formula}"
            );
        }
    }
}

#[test]
fn xor_lines_keep_their_models_and_add_no_variable() {
    let text = "p cnf 7 2\nx 1 2 3 4 5 6 7 0\n1 2 0\n";
    let instance =
        CountInstance::of(Contents::parse(text.as_bytes(), "xor", Purpose::Counting).unwrap())
            .unwrap();
    let lines = listed(Solver::new(&Count::default()), &instance).unwrap();
    assert_eq!(lines.len(), 48);
    assert!(
        lines.iter().all(|line| line.split(' ').count() == 9 && line.matches('-').count() % 2 == 0)
    );
}

#[test]
fn a_list_that_is_stopped_again_and_again_is_whole() {
    let (domain, instance, folder) =
        (Count::default(), instance(&colouring(14, 2), None), tempfile::tempdir().unwrap());
    let resources = Resources::default()
        .threads(2)
        .limit(Limit::default().with_max_cost(40.0))
        .checkpoint(folder.path());
    let mut runs = (1..)
        .map(|runs| (runs, listed(Solver::new(&domain).resources(resources.clone()), &instance)));
    let (runs, lines) = runs.find(|(_, lines)| lines.is_some()).unwrap();
    assert!(runs > 2 && lines == listed(Solver::new(&domain), &instance), "{runs}");
}
