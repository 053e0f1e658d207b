//! The search that commits and goes on in all children.

use std::collections::HashMap;

use mcfs_core::{Episode, Error, Limit, Ruled, measure, play};

use crate::dpll::{Dpll, ROOT};
use crate::table::Table;
use crate::{Constant, assert_unbiased, baseline, recipe, run, run_with};

/// A recipe with exact rollouts that commits to its searches.
fn forest(tree: &str, step: &str, search: &str) -> String {
    format!(
        "tree = {{ {tree} }}\nstep = {{ {step} }}\nrollout.type = 'exact'\n\
         [search]\nfollow = 'all'\ncommit = 'search'\nhint_prior = false\n{search}"
    )
}

const PUCT: &str = "type = 'puct'";
const KNUTH: &str = "type = 'knuth', depth = 3";

fn root_visits(episode: &Episode, sample: usize) -> u32 {
    episode.samples[sample].trials.iter().map(|trial| trial.visits).sum()
}

#[test]
fn search_finds_the_smallest_tree_of_tiny_formulas() {
    let mut gain = 0.0;
    for seed in 0..8 {
        let dpll = Dpll::random(10, 72, seed);
        if measure(&dpll, &Ruled::subsolver(0), &ROOT, 0, &Limit::default()).is_err() {
            continue;
        }
        let optimum = dpll.optimum(ROOT, 10, &mut HashMap::new());
        gain += baseline(&dpll, &ROOT) - optimum;
        for tree in ["type = 'puct', exploration = 2", "type = 'gumbel', halving = true"] {
            for step in ["type = 'full'", "type = 'knuth'"] {
                let episode = run(&dpll, &ROOT, &forest(tree, step, "simulations = 4000"), 0);
                assert_eq!(episode.tree_cost, Some(optimum), "{seed}: {tree}, {step}");
            }
        }
    }
    assert!(gain >= 12.0, "the subsolver was nearly optimal anyway");
}

#[test]
fn under_a_depth_bound_it_finds_the_best_top_for_the_subsolver() {
    let dpll = Dpll::unsatisfiable(12, 1);
    let costs = [1, 2].map(|depth| {
        let step = format!("type = 'full', depth = {depth}");
        let episode = run(&dpll, &ROOT, &forest("type = 'gumbel'", &step, "simulations = 1200"), 0);
        assert_eq!(episode.tree_cost, Some(dpll.optimum(ROOT, depth, &mut HashMap::new())));
        // Searched states lie above the bound, and the subsolver's calls on it.
        for sample in &episode.samples {
            assert_eq!(sample.depth < depth, !sample.trials.is_empty());
        }
        episode.tree_cost
    });
    assert!(costs[1] < costs[0]);
}

#[test]
fn a_horizon_moves_down_with_the_root() {
    let mut table = Table::default();
    let [cheap, middling, dear] = [1.0, 10.0, 100.0].map(|cost| table.leaf(cost));
    let trap = table.node(1.0, &[&[dear], &[cheap]]);
    let choice = table.node(1.0, &[&[middling], &[trap]]);
    let root = table.node(1.0, &[&[choice]]);
    let cost = |step| run(&table, &root, &forest(PUCT, step, "simulations = 200"), 0).tree_cost;
    assert_eq!(cost("type = 'full', horizon = 1"), Some(12.0));
    let gumbel = forest("type = 'gumbel'", "type = 'knuth', horizon = 2", "simulations = 200");
    assert_eq!(run(&table, &root, &gumbel, 0).tree_cost, Some(4.0));
}

#[test]
fn children_keep_their_statistics() {
    let episode =
        run(&Dpll::unsatisfiable(16, 0), &ROOT, &forest(PUCT, KNUTH, "simulations = 100"), 0);
    assert_eq!(root_visits(&episode, 0), 100);
    assert!(root_visits(&episode, 1) > 100);
    assert_eq!(episode.statistics.simulations, 100 * episode.statistics.searches);
}

#[test]
fn transpositions_share_nodes() {
    let dpll = Dpll::unsatisfiable(10, 0);
    let [shared, apart] = [true, false].map(|on| {
        let search = format!("simulations = 3000\ntranspositions = {on}");
        run(&dpll, &ROOT, &forest("type = 'uniform'", KNUTH, &search), 0).statistics.expansions
    });
    assert!(3 * shared < 2 * apart, "{shared} {apart}");
}

#[test]
fn a_transposition_does_not_mix_depths() {
    // `meeting` is cheap only with two decisions left, as it has under the root's first action.
    let mut table = Table::default();
    let [cheap, dear] = [1.0, 100.0].map(|cost| table.leaf(cost));
    let last = table.node(1.0, &[&[dear], &[cheap]]);
    let meeting = table.node(1.0, &[&[last], &[last]]);
    let detour = table.node(1.0, &[&[meeting]]);
    let root = table.node(1.0, &[&[meeting], &[detour]]);
    let text = forest("type = 'uniform'", "type = 'full', depth = 3", "simulations = 200");
    let episode = run(&table, &root, &text, 0);
    assert_eq!(episode.tree_cost, Some(4.0));
    // Only the direct visits, and its own search, count at `meeting`.
    assert_eq!(root_visits(&episode, 1), episode.samples[0].trials[0].visits + 200);
}

#[test]
fn a_shared_prior_saves_network_calls() {
    let dpll = Dpll::unsatisfiable(16, 0);
    let [shared, own] = [true, false].map(|on| {
        let text = forest(PUCT, KNUTH, &format!("simulations = 100\nshared_prior = {on}"));
        run_with(&dpll, &ROOT, &text, &Constant(8.0)).statistics
    });
    assert_eq!(shared.network_calls, shared.searches);
    assert!(own.network_calls >= own.expansions && own.expansions > 3 * own.searches);
}

#[test]
fn descendants_follow_the_prior_of_the_root() {
    let mut table = Table::default();
    let [one, ten] = [1.0, 10.0].map(|cost| table.leaf(cost));
    let child = table.node(1.0, &[&[one], &[ten]]);
    let root = table.node(1.0, &[&[one], &[one], &[child]]);
    let episode = run_with(&table, &root, &forest(PUCT, KNUTH, "simulations = 1"), &Constant(8.0));
    assert_eq!(episode.samples[0].trials, [mcfs_core::ActionValue::new(2, 1, 12.0)]);
}

#[test]
fn past_the_memory_limit_the_search_goes_on() {
    let dpll = Dpll::unsatisfiable(16, 0);
    let within = |memory: f64| {
        run(
            &dpll,
            &ROOT,
            &forest(PUCT, KNUTH, &format!("simulations = 300\nmemory_mb = {memory}")),
            0,
        )
    };
    let (ample, tight, none) = (within(100.0), within(0.02), within(0.0));
    assert_eq!(ample.statistics.evictions, 0);
    assert!(tight.statistics.evictions > 0 && tight.tree_cost.is_some());
    assert_eq!(tight, within(0.02));
    assert_eq!(none.statistics.expansions, none.statistics.searches);
    assert_eq!(none.statistics.cache_hits, 0);
}

#[test]
fn one_child_gives_ordinary_tree_search() {
    // The shortest way down a layered graph, against dynamic programming.
    let mut table = Table::default();
    let mut layer = [3.0, 1.0, 2.0].map(|cost| (table.leaf(cost), cost));
    for costs in [[1.0, 6.0, 3.0], [5.0, 2.0, 1.0], [2.0, 2.0, 7.0], [1.0, 1.0, 1.0]] {
        layer = [0, 1, 2].map(|index| {
            let (a, b) = (layer[index], layer[(index + 1) % 3]);
            (table.node(costs[index], &[&[a.0], &[b.0]]), costs[index] + a.1.min(b.1))
        });
    }
    for (root, shortest) in layer {
        let episode = run(&table, &root, &forest(PUCT, "type = 'knuth'", "simulations = 2000"), 0);
        assert_eq!(episode.tree_cost, Some(shortest));
    }
}

#[test]
fn a_very_long_path_does_not_overflow_the_stack() {
    let mut table = Table::default();
    let end = table.leaf(1.0);
    let chain = (0..100_000).fold(end, |below, _| table.node(1.0, &[&[below]]));
    let root = table.node(1.0, &[&[chain], &[chain]]);
    let episode = run(&table, &root, &forest(PUCT, "type = 'knuth'", "simulations = 1"), 0);
    assert_eq!(episode.tree_cost, Some(100_002.0));
}

#[test]
fn chance_is_drawn_anew_in_each_simulation() {
    let mut table = Table::default();
    let [low, high, safe] = [0.0, 100.0, 60.0].map(|cost| table.stump(cost));
    let coin = table.gamble(0.0, vec![vec![vec![low], vec![high]]]);
    let actions = vec![vec![vec![safe]], vec![vec![low], vec![high]], vec![vec![coin]]];
    let root = table.gamble(1.0, actions);
    for rollout in ["exact", "probe"] {
        let text =
            format!("rollout.type = '{rollout}'\nsearch = {{ follow = 'all', simulations = 60 }}");
        let trials: Vec<_> =
            (0..100).map(|seed| run(&table, &root, &text, seed).samples.remove(0).trials).collect();
        for column in [1, 2] {
            assert_unbiased(trials.iter().map(|trials| f64::from(trials[column].cost)), 51.0);
        }
    }
}

#[test]
fn a_solution_ends_the_episode() {
    let dpll = Dpll::random(20, 30, 0);
    for text in [forest(PUCT, KNUTH, ""), String::new()] {
        let episode = play(&dpll, &ROOT, &recipe(&text), None, 0, &Limit::default());
        assert!(matches!(episode, Err(Error::Solution)));
    }
}

#[test]
fn a_leaf_is_its_own_tree() {
    let mut table = Table::default();
    let root = table.leaf(3.0);
    assert_eq!(run(&table, &root, &forest(PUCT, KNUTH, ""), 0).tree_cost, Some(3.0));
    assert_eq!(run(&table, &root, "", 0), Episode::default());
}
