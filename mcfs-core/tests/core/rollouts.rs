use mcfs_core::{Episode, Limit, play};

use crate::table::Table;
use crate::{Constant, assert_fails, assert_unbiased, recipe, run, run_with};

/// One search at the root, whose simulations each make one rollout.
fn rollouts(rollout: &str, simulations: u32) -> String {
    format!(
        "tree.type = 'uniform'\nstep = {{ type = 'full', depth = 1 }}\nrollout = {{ {rollout} }}\n\
         search = {{ follow = 'all', simulations = {simulations} }}"
    )
}

/// A lopsided tree under a root that costs nothing.
fn lopsided() -> (Table, usize, f64) {
    let (mut table, top, cost) = Table::lopsided(9, 2);
    let root = table.node(0.0, &[&[top], &[top]]);
    (table, root, cost)
}

fn first_cost(episode: &Episode) -> f64 {
    episode.samples[0].trials[0].cost.into()
}

#[test]
fn probes_are_unbiased_and_wider_ones_vary_less() {
    let (table, root, cost) = lopsided();
    let spreads = [(1, 0.0), (3, 0.0), (8, cost - 1.0)].map(|(width, below)| {
        let text = rollouts(&format!("type = 'probe', width = {width}, exact_below = {below}"), 1);
        let recipe = recipe(&text);
        let probe = |seed| {
            first_cost(&play(&table, &root, &recipe, None, seed, &Limit::default()).unwrap())
        };
        let costs: Vec<_> = (0..3000).map(probe).collect();
        assert_unbiased(costs.iter().copied(), cost);
        costs.iter().map(|found| (found - cost).powi(2)).sum::<f64>()
    });
    assert!(spreads[0] > 2.0 * spreads[1] && spreads[1] > 2.0 * spreads[2], "{spreads:?}");
}

#[test]
fn a_wide_probe_is_exact_and_a_small_tree_is_solved() {
    let (table, root, cost) = lopsided();
    let wide = run(&table, &root, &rollouts("type = 'probe', width = 9999, exact_below = 0", 9), 0);
    assert_eq!(
        (first_cost(&wide), wide.statistics.probes, wide.statistics.subsolver_calls),
        (cost, 1, 0)
    );
    let text = rollouts(&format!("type = 'probe', width = 1, exact_below = {cost}"), 9);
    let small = run(&table, &root, &text, 0);
    assert_eq!(
        (first_cost(&small), small.statistics.probes, small.statistics.subsolver_calls),
        (cost, 0, 1)
    );
}

#[test]
fn exact_rollouts_are_cached_and_teach_the_value_head() {
    let (table, root, cost) = lopsided();
    let episode = run(&table, &root, &rollouts("type = 'exact'", 50), 0);
    assert_eq!((first_cost(&episode), episode.statistics.subsolver_calls), (cost, 1));
    let value = &episode.samples[1];
    assert_eq!(
        (value.depth, value.trials.len(), value.log2_cost),
        (1, 0, Some(cost.log2() as f32))
    );
}

#[test]
fn an_opaque_subsolver_is_never_probed() {
    let (mut table, root, _) = lopsided();
    table.opaque_cost = Some(500.0);
    let episode = run(&table, &root, "", 0);
    assert_eq!((first_cost(&episode), episode.statistics.probes), (500.0, 0));
}

#[test]
fn the_value_rollout_asks_the_network_but_never_teaches_it_its_own_guess() {
    let (table, root, cost) = lopsided();
    let text = rollouts("type = 'value'", 9);
    let episode = run_with(&table, &root, &text, &Constant(64.0));
    assert_eq!((first_cost(&episode), episode.samples[0].log2_cost), (64.0, None));
    assert_eq!(first_cost(&run(&table, &root, &text, 0)), cost);
    let broken =
        play(&table, &root, &recipe(&text), Some(&Constant(f32::NAN)), 0, &Limit::default());
    assert_fails(broken, "not finite");
}

#[test]
fn a_guess_from_an_earlier_search_teaches_nothing_either() {
    // The root's search may guess at `stump`, and that of `middle` then try the leaf alone.
    let mut table = Table::default();
    let (stump, leaf) = (table.stump(8.0), table.leaf(1.0));
    let middle = table.node(0.0, &[&[stump], &[leaf]]);
    let root = table.node(0.0, &[&[middle], &[middle]]);
    let recipe = recipe(&rollouts("type = 'value'", 1).replace("depth = 1", "depth = 2"));
    for seed in 0..32 {
        let episode = play(&table, &root, &recipe, Some(&Constant(64.0)), seed, &Limit::default());
        let searched = &episode.unwrap().samples[1];
        assert_eq!((searched.depth, searched.log2_cost), (1, None));
    }
}

/// The share of 2000 different states, each of cost 64, that the gate gives to the subsolver.
fn subsolver_share(settings: &str, predicted: f32) -> f64 {
    let mut table = Table::default();
    let children: Vec<_> = (0..2000).map(|_| table.stump(64.0)).collect();
    let root = table.node(0.0, &[&children, &children]);
    let text = rollouts(&format!("type = 'gated', {settings}"), 1);
    let counters = run_with(&table, &root, &text, &Constant(predicted)).statistics.plugins;
    assert_eq!(counters["gated.compared"] + counters["gated.trusted"], 2000.0);
    counters["gated.compared"] / 2000.0
}

#[test]
fn the_gate_calls_the_subsolver_in_proportion_to_the_error() {
    let quarter_off = 64.0 * 0.25_f32.exp();
    for (settings, predicted, share) in [
        ("threshold = 0.5", 1.0, 1.0),
        ("threshold = 0.5", quarter_off, 0.5),
        ("threshold = 1", quarter_off, 0.25),
        ("floor = 0.3", 64.0, 0.3),
        ("floor = 0.1, gate = false", 1.0, 0.1),
    ] {
        let found = subsolver_share(settings, predicted);
        assert!((found - share).abs() < 0.04, "{settings}: {found}");
    }
    // It starts as unreliable, even with no floor.
    assert!((0.001..0.05).contains(&subsolver_share("floor = 0", 64.0)));
}
