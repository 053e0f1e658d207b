//! Validation measures real trees, and the best model wins.

use std::sync::Arc;

use approx::assert_relative_eq;
use mcfs_core::{GeneratorSpec, Limit, Reach, derive_seed};
use mcfs_eval::{Domains, Policy};

use crate::support::{Scratch, assert_says, trained};

/// Enough training on knapsack to beat its textbook rule.
const LEARNS: &str = "--generate knapsack fit.epochs=4 tuning.seconds=20 search.paths=4 fit.learning_rate=0.02 rounds.count=3 \
    rounds.shards=4 validation.instances=24";

/// The nodes of `policy` over the first validation instances of seed 0.
fn nodes(spec: &GeneratorSpec, instances: u64, policy: &Policy) -> f64 {
    let task = Domains::builtin().named("unsat").unwrap();
    let instance = |index| task.generate(spec, derive_seed(derive_seed(0, 3), index)).unwrap();
    (0..instances)
        .map(|index| task.measure(&instance(index), policy, 0, &Limit::default()).unwrap().cost)
        .sum()
}

#[test]
fn the_ratio_is_that_of_real_trees_on_validations_own_instances() {
    let scratch = trained(
        "tuning.enabled=false tuning.seconds=20 validation.depth=3 validation.generator.vars=33 fit.learning_rate=0.05",
    );
    let spec = GeneratorSpec::new("sgen").with("vars", 33);
    let learned = Policy::learned(Arc::new(scratch.run.load_model(2).unwrap()), Reach::Depth(3));
    let expected = nodes(&spec, 3, &Policy::baseline()) / nodes(&spec, 3, &learned);
    assert!((expected - 1.0).abs() > 1e-6);
    assert_relative_eq!(scratch.series("/validation/ratio/of_means")[1], expected, epsilon = 1e-9);
}

#[test]
fn cheap_calls_are_made_everywhere_and_dear_ones_nowhere() {
    let run = |call_cost| {
        let scratch = Scratch::new();
        let text = scratch.train(&format!("{LEARNS} validation.call_cost={call_cost}"));
        (scratch, text)
    };
    let ((cheap, text), (dear, _)) = (run(0.001), run(1e6));
    assert_says(&text, "network: round ");
    assert!(matches!(cheap.best_model().reach(), Reach::CutOff(..=16.0)), "{text}");
    assert_eq!(dear.best_model().reach(), Reach::Never);
    // It is there for `--depth` all the same.
    assert_ne!(dear.best_model().weights(), dear.run.load_model(0).unwrap().weights());
    let page = std::fs::read_to_string(cheap.run.file("report.html")).unwrap();
    assert_says(&page, "<td>called at every node");
    assert!(page.matches("<svg").count() >= 3 && page.contains("<polyline"));
}

#[test]
fn where_calls_are_dear_the_judge_can_choose_to_reuse_their_scores() {
    let scratch = Scratch::new();
    let text = scratch.train(&format!("{LEARNS} validation.call_cost=19"));
    assert_says(
        &std::fs::read_to_string(scratch.run.file("config.toml")).unwrap(),
        "reuse_weight = 0.5",
    );
    let page = std::fs::read_to_string(scratch.run.file("report.html")).unwrap();
    assert_says(&page, "with its last scores for all below");
    assert_eq!(scratch.best_model().reuse() > 0, text.contains("with its last scores"), "{text}");
}

#[test]
fn a_cost_for_literals_is_for_the_one_domain_that_has_it() {
    let tree = |options: &str| -> f64 {
        let text = Scratch::new().train(&format!("tuning.enabled=false rounds.count=1 {options}"));
        text.split("a tree has about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    assert!(tree("subsolver.literal_cost=0.01") > 2.0 * tree(""));
    assert_says(&Scratch::new().refuse("subsolver.literal_cost=-1"), "from 0 to 1");
    let knapsack = Scratch::new().refuse("--generate knapsack subsolver.literal_cost=0.01");
    assert_says(&knapsack, "has no subsolver.literal_cost");
}

#[test]
fn a_tree_that_is_given_up_is_a_loss_and_no_dropped_pair() {
    // Steps this large leave a policy that is about random.
    let scratch = trained(
        "--generate r3sat --vars 130 tuning.enabled=false tuning.seconds=40 rounds.count=1 fit.learning_rate=3 validation.depth=40 validation.instances=4",
    );
    assert_eq!(scratch.series("/validation/instances"), [4.0]);
    assert!(scratch.series("/validation/capped")[0] > 0.0);
    assert!(scratch.series("/validation/speed_up/ratio")[0] < 0.4);
}

#[test]
fn instances_too_hard_to_solve_are_judged_by_their_subproblems() {
    let text = Scratch::new().train("--vars 97 --subsolver lookahead tuning.seconds=1 tuning.network=false validation.instances=8");
    assert_says(&text, "settings: speed-up");
    assert!(!text.contains("whole held-out"), "{text}");
}
