//! The thrifty recipe, which searches here and there on random paths.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mcfs_core::{Domain, Episode, Limit, Recipe, Sample, Statistics, play, seeded, self_play};

use crate::dpll::{Dpll, ROOT, observed};
use crate::table::Table;
use crate::{Constant, baseline, recipe, run};

fn dpll() -> Dpll {
    Dpll::unsatisfiable(30, 0)
}

/// Probes so wide that every size is exact.
fn exact(search: &str) -> String {
    format!("rollout = {{ type = 'probe', width = 9999 }}\n[search]\n{search}")
}

fn searched(episode: &Episode) -> impl Iterator<Item = &Sample> {
    episode.samples.iter().filter(|sample| !sample.trials.is_empty())
}

#[test]
fn samples_hold_the_true_costs_of_states_in_range() {
    let dpll = dpll();
    let episode = run(
        &dpll,
        &ROOT,
        &exact("min_cost = 9\nmax_cost = inf\ncommit = 'search'\nvalue_samples = 0"),
        0,
    );
    assert!(searched(&episode).any(|sample| sample.depth > 0));
    for sample in &episode.samples {
        let state = observed(&sample.observation);
        let cost = baseline(&dpll, &state);
        if sample.depth == 0 {
            // The root's size is from a narrow probe, and all others from the search above them.
            continue;
        }
        assert_eq!(sample.log2_cost, Some(cost.log2() as f32));
        assert!(cost >= 9.0);
        for trial in &sample.trials {
            let action = dpll.actions(&state)[trial.column as usize];
            let children = dpll.children(&state, action, &mut seeded(0));
            let below: f64 = children.iter().map(|child| baseline(&dpll, child)).sum();
            assert_eq!(f64::from(trial.cost), 1.0 + below);
        }
        assert!(sample.trials.first().is_none_or(|trial| trial.column == 0));
    }
}

#[test]
fn no_state_gives_two_samples() {
    let episode = run(&dpll(), &ROOT, "search = { paths = 200, value_samples = 999 }", 0);
    let states: HashSet<_> = episode.samples.iter().map(|it| observed(&it.observation)).collect();
    assert_eq!(states.len(), episode.samples.len());
}

#[test]
fn paths_and_subtrees_set_the_number_of_searches() {
    let searches = |paths: u32, follow: &str| {
        let text = format!("search = {{ min_cost = 3, paths = {paths}, follow = '{follow}' }}");
        run(&dpll(), &ROOT, &text, 0).statistics.searches
    };
    assert!(searches(8, "path") > 2 * searches(1, "path"));
    assert!(searches(1, "subtree") > 2 * searches(1, "path"));
}

#[test]
fn value_samples_are_bounded_and_change_nothing_else() {
    let [none, few, many] = [0, 3, 999].map(|most| {
        run(&dpll(), &ROOT, &exact(&format!("max_cost = 60\nvalue_samples = {most}")), 0)
    });
    assert!(searched(&few).eq(&none.samples));
    assert_eq!(few.samples.len(), none.samples.len() + 3);
    let sizes: Vec<_> = many.samples.iter().filter_map(|it| it.log2_cost).map(f32::exp2).collect();
    assert!(sizes.iter().any(|&size| size > 60.0) && sizes.iter().any(|&size| size < 25.0));
}

#[test]
fn a_path_prefers_large_subtrees() {
    let mut table = Table::default();
    let [one, large, small] = [1.0, 900.0, 100.0].map(|cost| table.leaf(cost));
    let [large, small] = [large, small].map(|end| table.node(0.0, &[&[end], &[end]]));
    let root = table.node(1.0, &[&[one, small, large]]);
    let text = "search = { paths = 1, max_cost = 999, value_samples = 0 }";
    let is_large = |&seed: &u64| run(&table, &root, text, seed).samples[0].trials[0].cost == 900.0;
    assert!((435..=465).contains(&(0..500).filter(is_large).count()));
}

#[test]
fn committing_to_the_search_shrinks_the_tree() {
    let dpll = Dpll::unsatisfiable(20, 0);
    let episode = run(&dpll, &ROOT, "search = { follow = 'all', commit = 'search' }", 0);
    assert!(episode.tree_cost.unwrap() < 0.8 * baseline(&dpll, &ROOT));
}

#[test]
fn candidates_come_from_the_tempered_hints() {
    let mean_column = |search: &str| {
        let text = format!("search = {{ simulations = 4, {search} }}");
        let episode = run(&dpll(), &ROOT, &text, 0);
        let columns: Vec<_> =
            searched(&episode).flat_map(|it| &it.trials).map(|it| it.column).collect();
        f64::from(columns.iter().sum::<u32>()) / columns.len() as f64
    };
    assert_eq!(mean_column("prior_temperature = 0.03"), 1.5);
    assert!(mean_column("prior_temperature = 100") > 6.0);
    assert!(mean_column("prior_temperature = 0.03, hint_prior = false") > 6.0);
}

#[test]
fn an_exact_simulation_is_not_paid_for_twice() {
    let [once, often] = [16, 160].map(|simulations| {
        let text = exact(&format!("paths = 1\nmin_cost = 0\nsimulations = {simulations}"));
        let mut table = Table::default();
        let children = [table.stump(5.0), table.stump(7.0)];
        let root = table.node(1.0, &[&children[..]; 16]);
        run(&table, &root, &text, 0).statistics
    });
    assert_eq!((often.simulations, often.nodes), (10 * once.simulations, once.nodes));
}

#[test]
fn one_seed_gives_the_same_samples_on_one_thread_and_on_two() {
    let dpll = Dpll::unsatisfiable(20, 0);
    let paper = "tree.type = 'puct'\nstep = { type = 'knuth', depth = 3 }\nrollout.type = 'gated'\n\
                 search = { follow = 'all', commit = 'search' }";
    for recipe in [Recipe::default(), recipe(paper)] {
        let on = |threads, seed| -> Vec<Episode> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let all = || {
                self_play(&dpll, &[ROOT; 8], &recipe, Some(&Constant(5.0)), seed, &Limit::default())
            };
            pool.install(all).into_iter().map(Result::unwrap).collect()
        };
        let episodes = on(1, 7);
        assert_eq!(episodes, on(2, 7));
        assert_ne!(episodes, on(2, 8));
        assert_ne!(episodes[0], episodes[1]);

        let mut total = Statistics::default();
        for episode in &episodes {
            total += &episode.statistics;
        }
        assert_eq!(
            total.nodes,
            episodes.iter().map(|episode| episode.statistics.nodes).sum::<u64>()
        );
    }
}

#[test]
fn at_the_limit_the_samples_so_far_are_kept() {
    let recipe = recipe("search.value_samples = 0");
    let within = |limit: Limit| play(&dpll(), &ROOT, &recipe, None, 0, &limit).unwrap();
    let whole = within(Limit::default());
    let work = whole.statistics.nodes as f64 + whole.statistics.subsolver_cost;
    let half = within(Limit::default().with_max_cost(work / 2.0));
    assert!(half.stopped && !whole.stopped);
    assert!(!half.samples.is_empty() && half.samples.len() < whole.samples.len());
    assert!(half.samples.iter().zip(&whole.samples).all(|(one, other)| one.trials == other.trials));

    let flagged = within(Limit::default().with_flag(Arc::new(AtomicBool::new(true))));
    assert!(flagged.stopped && flagged.samples.is_empty());
}
