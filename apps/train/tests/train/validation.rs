//! Validation measures real trees, and the best model wins.

use std::sync::Arc;

use approx::assert_relative_eq;
use mcfs_core::{GeneratorSpec, Limit, Reach, derive_seed};
use mcfs_eval::{Domains, Policy};

use crate::support::{Scratch, assert_says, trained};

/// Enough training on knapsack to beat its textbook rule.
const LEARNS: &str = "--generate knapsack search.paths=4 fit.learning_rate=0.02 rounds.count=3 \
    rounds.shards=4 validation.instances=4 validation.cut_offs=[10,100,1000]";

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
        "tuning.enabled=false validation.depth=3 validation.generator.vars=33 fit.learning_rate=0.05",
    );
    let spec = GeneratorSpec::new("sgen").with("vars", 33);
    let learned = Policy::learned(Arc::new(scratch.run.load_model(2).unwrap()), Reach::Depth(3));
    let expected = nodes(&spec, 3, &Policy::baseline()) / nodes(&spec, 3, &learned);
    assert!((expected - 1.0).abs() > 1e-6);
    assert_relative_eq!(scratch.series("/validation/ratio/of_means")[1], expected, epsilon = 1e-9);
}

#[test]
fn the_best_round_is_kept_and_dear_calls_raise_its_cut_off() {
    let run = |call_cost| {
        trained(&format!("{LEARNS} validation.depth=8 validation.call_cost={call_cost}"))
    };
    let (cheap, dear) = (run(0.001), run(1000.0));
    let ratios = cheap.series("/validation/ratio/of_means");
    let best =
        (0..ratios.len()).rev().max_by(|&one, &two| ratios[one].total_cmp(&ratios[two])).unwrap();
    assert!(ratios[best] > 1.0, "{ratios:?}");
    assert_eq!(
        cheap.best_model().weights(),
        cheap.run.load_model(best as u32 + 1).unwrap().weights()
    );
    assert!(cheap.best_model().cut_off() < 1000.0);
    assert_relative_eq!(dear.best_model().cut_off(), 1000.0);
    let page = std::fs::read_to_string(cheap.run.file("report.html")).unwrap();
    assert_says(&page, &format!("<td>{} (chosen)", cheap.best_model().cut_off()));
    assert_says(&page, &format!("<td>{} (best)", best + 1));
    assert!(page.matches("<svg").count() >= 3 && page.contains("<polyline"));
}

#[test]
fn a_cost_for_literals_makes_trees_dearer_in_the_one_domain_that_has_it() {
    let baseline = |options: &str| -> f64 {
        let text = Scratch::new().train(&format!("tuning.enabled=false rounds.count=1 {options}"));
        text.split_whitespace()
            .skip_while(|word| !word.starts_with("baseline"))
            .nth(2)
            .unwrap()
            .parse()
            .unwrap()
    };
    assert!(baseline("subsolver.literal_cost=0.01") > 2.0 * baseline(""));
    assert_says(&Scratch::new().refuse("subsolver.literal_cost=-1"), "from 0 to 1");
    let knapsack = Scratch::new().refuse("--generate knapsack subsolver.literal_cost=0.01");
    assert_says(&knapsack, "has no subsolver.literal_cost");
}

#[test]
fn a_capped_tree_counts_as_the_cap() {
    // Steps this large leave a policy that is about random.
    let random = "rounds.count=1 fit.learning_rate=3 validation.depth=30 validation.instances=12";
    let outcome = |cap: f64| {
        let scratch = trained(&format!("{random} validation.cap={cap}"));
        (scratch.series("/validation/capped")[0], scratch.series("/validation/ratio/of_means")[0])
    };
    let ((capped, ratio), (uncapped, true_ratio)) = (outcome(1.001), outcome(1000.0));
    assert!(capped > 0.0 && uncapped < 1.0, "{capped}, {uncapped}");
    assert!(ratio > true_ratio && ratio > 0.999, "{ratio}, {true_ratio}");
}

#[test]
fn trees_too_large_to_finish_are_estimated_and_more_probes_come_closer() {
    let exact = nodes(&GeneratorSpec::new("sgen").with("vars", 29), 3, &Policy::baseline()) / 3.0;
    let error = |probes: u32| {
        let text = Scratch::new().train(&format!(
            "tuning.enabled=false rounds.count=1 validation.max_nodes=5 validation.probes={probes}"
        ));
        assert_says(&text, "Knuth estimates");
        let estimate: f64 = text
            .split_whitespace()
            .skip_while(|word| !word.starts_with("baseline"))
            .nth(2)
            .unwrap()
            .parse()
            .unwrap();
        (estimate / exact - 1.0).abs()
    };
    assert!(error(400) < error(1).min(0.1));
}
