//! Training learns, in every domain, and its settings do what they say.

use crate::support::{Scratch, assert_says, checkout, expect, trained};

/// Checks that the first fit has lower losses on its samples than one whose steps are too small
/// to matter, and that the next round plays with its model.
fn assert_learns(config: &str, options: &str, heads: &[&str]) -> Scratch {
    let run = |rate: f64, rounds: u32| {
        let scratch = Scratch::new();
        let small = "tuning.enabled=false network.width=8 network.layers=1 search.value_samples=4 validation.instances=2";
        let mut command = scratch
            .bare(&format!("{options} {small} fit.learning_rate={rate:e} rounds.count={rounds}"));
        expect(0, &command.arg("--config").arg(checkout(config)).output().unwrap());
        scratch
    };
    let (still, learning) = (run(1e-12, 1), run(0.003, 2));
    for head in heads {
        let loss = |scratch: &Scratch| scratch.series(&format!("/losses/{head}"))[0];
        assert!(
            loss(&learning) < loss(&still) - 1e-4,
            "{head}: {} from {}",
            loss(&learning),
            loss(&still)
        );
    }
    assert!(learning.series("/self_play/statistics/network_calls")[1] > 0.0);
    learning
}

#[test]
fn the_papers_recipe_scaled_down_lowers_its_losses() {
    let smaller =
        "--vars 29 search.simulations=200 step.depth=2 rounds.shards=4 validation.depth=2";
    let scratch = assert_learns("configs/paper.toml", smaller, &["policy", "q", "value"]);
    assert!(scratch.series("/self_play/statistics/simulations")[0] >= 800.0);
    assert!(scratch.series("/self_play/statistics/plugins/gated.compared")[1] > 0.0);
}

#[test]
fn one_trainer_serves_every_domain() {
    for (options, domain) in
        [("--domain knapsack", "knapsack"), ("--generate colouring --vars 48", "count")]
    {
        let small = "search.paths=2 search.min_cost=4 rounds.shards=1 fit.epochs=8";
        let scratch = assert_learns(
            "configs/default.toml",
            &format!("{options} {small}"),
            &["policy", "value"],
        );
        assert_eq!(scratch.best_model().domain(), domain);
    }
}

#[test]
fn training_shrinks_the_trees_of_formulas_held_out() {
    let scratch = Scratch::new();
    let options = "--vars 41 tuning.enabled=false rounds.count=2 rounds.shards=6 search.min_cost=8 \
        validation.instances=12 validation.depth=12";
    let text = expect(0, &scratch.bare(options).output().unwrap());
    assert!(scratch.series("/validation/ratio/interval/0")[1] > 1.05, "{text}");
}

#[test]
#[ignore = "needs MiniSat"]
fn training_works_over_an_outside_subsolver() {
    let scratch = Scratch::new();
    let small = "search.simulations=4 search.paths=1 rounds.episodes=1 rounds.count=1 \
     rounds.shards=1 validation.depth=2";
    assert_says(&scratch.train(&format!("--subsolver minisat {small}")), "round 1");
    assert!(scratch.series("/losses/samples")[0] > 0.0);
}

#[test]
fn the_seed_decides_the_results_and_the_thread_count_does_not() {
    let one = trained("--threads 1");
    trained("--threads 3").assert_same_as(&one);
    assert!(
        trained("--seed 1")
            .results()
            .iter()
            .zip(one.results())
            .all(|(ours, theirs)| *ours != theirs)
    );
}

#[test]
fn a_model_carries_the_config_that_makes_it_again() {
    let first = trained("--seed 5");
    let again = Scratch::new();
    again.write("tiny.toml", first.best_model().provenance());
    again.train("");
    again.assert_same_as(&first);
}

#[test]
fn a_fit_reads_the_last_rounds_within_its_memory() {
    let read = |options: &str| {
        let scratch = trained(&format!("rounds.count=5 {options}"));
        let size = |round, index| scratch.run.samples(round, index).len();
        let sizes: Vec<_> =
            (1..=5).rev().flat_map(|round| [size(round, 0), size(round, 1)]).collect();
        let fitted = scratch.series("/losses/samples")[4] as usize;
        (1..=10).find(|&shards| sizes[..shards].iter().sum::<usize>() == fitted)
    };
    assert_eq!(read(""), Some(8));
    assert_eq!(read("rounds.replay_megabytes=0.001"), Some(1));
}

#[test]
fn a_budget_in_time_plays_as_many_shards_as_it_can_and_stays_spent() {
    let scratch = trained("--time 4s tuning.enabled=false rounds.shards=1 rounds.episodes=1");
    assert!(scratch.series("/self_play/shards").iter().sum::<f64>() > 2.0);
    let rounds = scratch.metrics().len();
    expect(0, &scratch.bare("--resume --time 1s rounds.count=9").output().unwrap());
    assert_eq!(scratch.metrics().len(), rounds);
}

#[test]
fn init_starts_from_a_model() {
    let first = trained("");
    let next = Scratch::new();
    next.write("first", std::fs::read(first.run.model(2)).unwrap());
    next.train("--init first --vars 33 rounds.count=1");
    assert_eq!(
        next.run.load_model(0).unwrap().weights(),
        first.run.load_model(2).unwrap().weights()
    );
    assert_eq!(next.series("/round"), [0.0, 1.0]);
    assert_says(next.best_model().provenance(), "#   vars = 29");
    assert_says(&next.refuse("--init first --force --generate knapsack"), "the domain `unsat`");
}

#[test]
fn a_loss_that_is_not_finite_replaces_nothing() {
    let scratch = Scratch::new();
    let text = scratch.train("tuning.enabled=false fit.learning_rate=1e30");
    assert_says(&text, "not finite");
    assert_says(&text, "nothing beat plain solve");
    assert_eq!(scratch.best_model().weights(), scratch.run.load_model(0).unwrap().weights());
}
