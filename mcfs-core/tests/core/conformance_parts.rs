//! The kit passes the built-in parts, and says what is wrong with broken ones.

use std::sync::atomic::{AtomicUsize, Ordering};

use mcfs_core::conformance::{
    check_estimator, check_rollout_policy, check_step_policy, check_tree_policy,
};
use mcfs_core::rand::RngExt;
use mcfs_core::{
    ChildCost, Children, Choice, Error, Estimator, Followed, Limit, Rng, RolloutPolicy, Sampling,
    StepPolicy, Subproblem, TreePolicy, play, typetag,
};
use serde::{Deserialize, Serialize};

use crate::dpll::{Dpll, ROOT};
use crate::{assert_fails, recipe};

/// Each of the four parts, with a flaw that is named in its settings.
#[derive(Debug, Serialize, Deserialize)]
struct Broken {
    flaw: String,
}

fn broken(flaw: &str) -> Broken {
    Broken { flaw: flaw.to_owned() }
}

#[typetag::serde(name = "broken")]
impl TreePolicy for Broken {
    fn select(&mut self, choice: &Choice<'_>, rng: &mut Rng) -> usize {
        static CALLS: AtomicUsize = AtomicUsize::new(0);
        match &*self.flaw {
            "beyond" => choice.arms.len(),
            "own dice" => CALLS.fetch_add(1, Ordering::Relaxed) / 3 % choice.arms.len(),
            "idle" => 0,
            _ => rng.random_range(0..choice.arms.len()),
        }
    }

    fn commit(&mut self, choice: &Choice<'_>) -> usize {
        match &*self.flaw {
            "idle" => choice.arms.len() - 1,
            "maximizes" => choice.arms.iter().position(|arm| arm.visits > 0).unwrap(),
            _ => choice.cheapest(),
        }
    }
}

#[typetag::serde(name = "broken")]
impl StepPolicy for Broken {
    fn decisions_left(&self, _: u32, _: u32) -> Option<u32> {
        (self.flaw == "stands still").then_some(3)
    }

    fn follow(&self, children: &Children<'_>, _: &mut Rng) -> Vec<Followed> {
        let first = Followed::new(0, 1.0 / children.sizes.len() as f64);
        vec![first; 1 + usize::from(self.flaw == "twice")]
    }

    fn sampling(&self) -> Sampling {
        if self.flaw == "boasts" { Sampling::All } else { Sampling::Uniform }
    }
}

#[typetag::serde(name = "broken")]
impl RolloutPolicy for Broken {
    fn cost(&mut self, state: &mut dyn Subproblem, _: &mut Rng) -> Result<f64, Error> {
        match &*self.flaw {
            "negative" => Ok(-state.solve()?),
            "swallows" => Ok(state.solve().unwrap_or(1.0)),
            _ => Ok(state.probe(1)?.min(state.probe(1)?)),
        }
    }
}

#[typetag::serde(name = "broken")]
impl Estimator for Broken {
    fn total(&self, children: usize, followed: &[ChildCost]) -> f64 {
        let children = if self.flaw == "binary" { children.min(2) } else { children };
        followed.iter().map(|child| child.cost * children as f64 / followed.len() as f64).sum()
    }

    fn accepts(&self, sampling: Sampling) -> bool {
        self.flaw != "binary" || sampling == Sampling::Uniform
    }
}

#[test]
fn the_built_in_parts_pass() {
    for tree in ["'puct'", "'uniform'", "'gumbel'", "'gumbel', halving = true"] {
        check_tree_policy(&*recipe(&format!("tree = {{ type = {tree} }}")).tree).unwrap();
    }
    for step in ["'full'", "'full', horizon = 2", "'knuth', depth = 5", "'knuth', weighted = true"]
    {
        let text = format!("step = {{ type = {step} }}\nestimator.type = 'importance'");
        check_step_policy(&*recipe(&text).step).unwrap();
    }
    for rollout in ["exact", "probe", "value", "gated"] {
        check_rollout_policy(&*recipe(&format!("rollout.type = '{rollout}'")).rollout).unwrap();
    }
    for estimator in ["exact", "knuth", "importance"] {
        check_estimator(&*recipe(&format!("estimator.type = '{estimator}'")).estimator).unwrap();
    }
}

#[test]
fn each_flaw_is_named() {
    assert_fails(check_tree_policy(&broken("beyond")), "selects arm 1 of 1");
    assert_fails(check_tree_policy(&broken("own dice")), "under the same seed");
    assert_fails(check_tree_policy(&broken("idle")), "never tried");
    assert_fails(check_tree_policy(&broken("maximizes")), "lower is better");
    assert_fails(check_step_policy(&broken("stands still")), "Some(3) one deeper");
    assert_fails(check_step_policy(&broken("twice")), "child 0 twice");
    assert_fails(check_step_policy(&broken("boasts")), "says that its sampling is All");
    assert_fails(check_step_policy(&broken("always first")), "2.00 times as often");
    assert_fails(check_rollout_policy(&broken("negative")), "negative or infinite");
    assert_fails(check_rollout_policy(&broken("swallows")), "doesn't pass on");
    assert_fails(check_rollout_policy(&broken("optimist")), "is biased");
    assert_fails(check_estimator(&broken("binary")), "biased under Uniform sampling");
    assert_fails(check_estimator(&broken("ignores weights")), "biased under Weighted sampling");
}

#[test]
fn in_a_search_a_broken_part_is_an_error_and_no_panic() {
    let dpll = Dpll::unsatisfiable(30, 0);
    for (table, flaw, message) in [
        ("tree", "beyond", "the tree policy chose arm"),
        ("step", "twice", "the step policy followed child 0 twice"),
        ("rollout", "negative", "the rollout policy gave the cost -"),
    ] {
        let recipe = recipe(&format!("{table} = {{ type = 'broken', flaw = '{flaw}' }}"));
        assert_fails(play(&dpll, &ROOT, &recipe, None, 0, &Limit::default()), message);
    }
}
