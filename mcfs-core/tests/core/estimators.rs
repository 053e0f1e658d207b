use std::sync::{Arc, Mutex};

use approx::assert_relative_eq;
use mcfs_core::{
    Children, Error, Followed, Limit, Rng, Ruled, Sampling, StepPolicy, Uniform, estimate, measure,
    typetag,
};
use serde::{Deserialize, Serialize};

use crate::dpll::{Dpll, ROOT};
use crate::table::Table;
use crate::{assert_fails, assert_unbiased, recipe};

/// The turns of one path, each with its number of alternatives.
#[derive(Debug, Default)]
struct Script {
    turns: Vec<(usize, usize)>,
    played: usize,
    probability: f64,
}

/// Knuth's step with the dice replaced by a script.
#[derive(Debug, Serialize, Deserialize)]
struct Scripted {
    weighted: bool,
    #[serde(skip)]
    script: Arc<Mutex<Script>>,
}

#[typetag::serde(name = "scripted")]
impl StepPolicy for Scripted {
    fn decisions_left(&self, _: u32, _: u32) -> Option<u32> {
        None
    }

    fn follow(&self, children: &Children<'_>, _: &mut Rng) -> Vec<Followed> {
        let mut script = self.script.lock().unwrap();
        if script.played == script.turns.len() {
            script.turns.push((0, children.sizes.len()));
        }
        let child = script.turns[script.played].0;
        let probability = children.sizes[child] / children.sizes.iter().sum::<f64>();
        script.played += 1;
        script.probability *= probability;
        vec![Followed::new(child, probability)]
    }

    fn sampling(&self) -> Sampling {
        if self.weighted { Sampling::Weighted } else { Sampling::Uniform }
    }
}

/// The estimator's expectation over all paths, and their number.
fn enumerate(table: &Table, root: usize, estimator: &str, weighted: bool) -> (f64, usize) {
    let shared = Arc::new(Mutex::new(Script::default()));
    let mut recipe = recipe(&format!("estimator.type = '{estimator}'"));
    recipe.step = Box::new(Scripted { weighted, script: shared.clone() });
    let (mut expectation, mut paths) = (0.0, 0);
    loop {
        let mut script = shared.lock().unwrap();
        (script.played, script.probability) = (0, 1.0);
        drop(script);
        let path = recipe.estimate(table, &Ruled::subsolver(2), &root, 1, 0, &Limit::default());
        let mut script = shared.lock().unwrap();
        expectation += script.probability * path.unwrap().mean;
        paths += 1;
        while script.turns.pop_if(|(turn, count)| *turn + 1 == *count).is_some() {}
        match script.turns.last_mut() {
            Some((turn, _)) => *turn += 1,
            None => return (expectation, paths),
        }
    }
}

#[test]
fn the_expectation_over_all_paths_is_the_exact_cost() {
    let mut all_paths = 0;
    for seed in 0..12 {
        let (table, root, cost) = Table::lopsided(6, seed);
        for (estimator, weighted) in [("knuth", false), ("importance", false), ("importance", true)]
        {
            let (expectation, paths) = enumerate(&table, root, estimator, weighted);
            assert_relative_eq!(expectation, cost, max_relative = 1e-12);
            all_paths += paths;
        }
    }
    assert!(all_paths > 300);
}

#[test]
fn every_estimator_is_exact_under_the_full_step() {
    let (table, root, cost) = Table::lopsided(6, 1);
    for estimator in ["exact", "knuth", "importance"] {
        let recipe = recipe(&format!("estimator.type = '{estimator}'"));
        let found =
            recipe.estimate(&table, &Uniform::new(0), &root, 2, 0, &Limit::default()).unwrap();
        assert_eq!((found.mean, found.standard_error), (cost, 0.0));
    }
}

#[test]
fn the_standard_error_is_the_spread_of_the_mean_and_weights_shrink_it() {
    let (table, root, cost) = Table::lopsided(7, 2);
    let errors = [false, true].map(|weighted| {
        let recipe = recipe(&format!(
            "step = {{ type = 'knuth', weighted = {weighted} }}\nestimator.type = 'importance'"
        ));
        let run =
            |seed| recipe.estimate(&table, &Uniform::new(0), &root, 100, seed, &Limit::default());
        let runs: Vec<_> = (0..200).map(|seed| run(seed).unwrap()).collect();
        assert_unbiased(runs.iter().map(|run| run.mean), cost);
        let spread: f64 = runs.iter().map(|run| (run.mean - cost).powi(2)).sum();
        let stated: f64 = runs.iter().map(|run| run.standard_error.powi(2)).sum();
        assert_relative_eq!(stated.sqrt(), spread.sqrt(), max_relative = 0.2);
        stated.sqrt()
    });
    assert!(errors[1] < 0.5 * errors[0], "{errors:?}");
}

#[test]
fn an_estimate_agrees_with_the_measured_cost_and_decisions() {
    let (dpll, policy) = (Dpll::unsatisfiable(24, 0), Uniform::new(5).to_depth(5));
    let exact = measure(&dpll, &policy, &ROOT, 0, &Limit::default()).unwrap();
    let run = |seed| estimate(&dpll, &policy, &ROOT, 20, seed, &Limit::default()).unwrap();
    let runs: Vec<_> = (0..100).map(run).collect();
    assert_unbiased(runs.iter().map(|run| run.mean), exact.cost);
    assert_unbiased(runs.iter().map(|run| run.decisions), exact.decisions as f64);
}

#[test]
fn at_the_limit_an_estimate_has_the_paths_so_far() {
    let (dpll, policy) = (Dpll::unsatisfiable(24, 0), Ruled::subsolver(0));
    let within = |work, samples| {
        estimate(&dpll, &policy, &ROOT, samples, 0, &Limit::default().with_max_cost(work))
    };
    assert!((10..100).contains(&within(300.0, 1000).unwrap().samples));
    assert!(matches!(within(1.0, 1000), Err(Error::Stopped)));
    assert_fails(within(300.0, 0), "`samples` must be from 1");
}

#[test]
fn an_opaque_subsolver_is_solved_where_the_policy_ends() {
    let mut table = Table::default();
    let children = [table.stump(1.0), table.stump(1.0)];
    let root = table.node(1.0, &[&children]);
    table.opaque_cost = Some(50.0);
    let mean = |depth| estimate(&table, &Ruled::subsolver(depth), &root, 3, 0, &Limit::default());
    assert_eq!([0, 1].map(|depth| mean(depth).unwrap().mean), [50.0, 101.0]);
}
