//! One call's scores for a whole subtree, the samples that train for that, and the contrasts that size a training.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mcfs_core::solve::{Resources, Solver};
use mcfs_core::{
    Action, Domain, Error, Evaluator, Learned, Limit, Observation, ObservationBuilder, Observer,
    Prediction, Reach, Rng, Schema, contrast, measure,
};

use crate::{run, run_with};

/// The one action that takes two off the height. The others take one, and the subsolver's is 0.
pub const BEST: Action = 3;
pub const HEIGHT: i32 = 12;

pub struct Tower;

impl Domain for Tower {
    type State = i32;

    fn name(&self) -> &'static str {
        "tower"
    }

    fn is_leaf(&self, height: &i32) -> bool {
        *height <= 0
    }

    fn actions(&self, _: &i32) -> Vec<Action> {
        (0..4).collect()
    }

    fn children(&self, height: &i32, action: Action, _: &mut Rng) -> Vec<i32> {
        vec![height - 1 - i32::from(action == BEST); 2]
    }

    fn key(&self, height: &i32) -> u64 {
        *height as u64
    }

    fn observer(&self) -> Option<&dyn Observer<i32>> {
        Some(self)
    }
}

impl Observer<i32> for Tower {
    fn schema(&self) -> Schema {
        Schema::new(1, 0, 0)
    }

    fn observe(&self, height: &i32) -> Option<Observation> {
        Some(ObservationBuilder::new(self, height, self.schema()).finish())
    }
}

/// Knows the best action, and counts its calls.
#[derive(Default)]
struct Oracle(AtomicU64);

impl Evaluator for Oracle {
    fn evaluate(&self, _: &Observation) -> Result<Prediction, Error> {
        self.0.fetch_add(1, Relaxed);
        Ok(Prediction::new(vec![0.0, -9.0, -9.0, 9.0], 0.0))
    }
}

/// The nodes of a full binary tree with so many levels of branchings.
fn full(levels: i32) -> f64 {
    2_f64.powi(levels + 1) - 1.0
}

#[test]
fn one_call_decides_for_as_many_levels_as_its_scores_serve() {
    for (reuse, levels) in [(0, HEIGHT - 1), (2, HEIGHT - 3), (u32::MAX, HEIGHT / 2)] {
        let oracle = Oracle::default();
        let policy = Learned::new(&oracle, Reach::Depth(1)).reusing(reuse);
        let tree = measure(&Tower, &policy, &HEIGHT, 0, &Limit::default()).unwrap();
        assert_eq!((tree.nodes, oracle.0.load(Relaxed)), (full(levels), 1));
    }
}

#[test]
fn scores_follow_a_subtree_to_other_threads_and_through_a_checkpoint() {
    let (oracle, folder) = (Oracle::default(), tempfile::tempdir().unwrap());
    let policy = Learned::new(&oracle, Reach::Depth(1)).reusing(u32::MAX);
    let solve = |limit: Limit| {
        let resources = Resources::default().threads(2).limit(limit).checkpoint(folder.path());
        Solver::new(&Tower)
            .brancher(&policy)
            .fingerprint(1)
            .resources(resources)
            .solve(&32)
            .unwrap()
    };
    assert!(!solve(Limit::default().with_max_cost(500.0)).answer.is_finished());
    assert_eq!((solve(Limit::default()).nodes as f64, oracle.0.load(Relaxed)), (full(16), 1));
}

#[test]
fn a_sample_holds_the_trials_of_the_searches_below_it() {
    let episode = run(
        &Tower,
        &6,
        "rollout.type = 'exact'\nsearch = { paths = 1, min_cost = 7, commit = 'search' }",
        0,
    );
    let [top, next, ..] = &episode.samples[..] else { panic!("{episode:?}") };
    let costs: Vec<_> = top.later[0].iter().map(|trial| (trial.column, trial.cost)).collect();
    assert_eq!(
        costs,
        next.trials.iter().map(|trial| (trial.column, trial.cost)).collect::<Vec<_>>()
    );
    assert_eq!(top.later.len(), next.later.len() + 1);
}

#[test]
fn probes_on_policy_price_the_networks_trees() {
    let cost_of_best = |on_policy: bool| {
        let tables = format!(
            "rollout.type = 'probe'\nsearch = {{ paths = 1, max_cost = inf, on_policy = {on_policy} }}"
        );
        f64::from(
            run_with(&Tower, &HEIGHT, &tables, &Oracle::default()).samples[0].trials[BEST as usize]
                .cost,
        )
    };
    assert_eq!([cost_of_best(false), cost_of_best(true)], [full(HEIGHT - 1), full(HEIGHT / 2)]);
}

#[test]
fn a_contrast_finds_each_actions_tree_from_the_leaves_up() {
    let found = contrast(&Tower, &HEIGHT, (2, f64::INFINITY), 0, &Limit::default()).unwrap();
    assert_eq!(
        (found.size, found.children, found.states.len()),
        (full(HEIGHT), 2.0, HEIGHT as usize)
    );
    let mut prices = found.states[4].plain.repeats[0].clone();
    prices.sort_by(f64::total_cmp);
    assert_eq!(prices, [full(4), full(5), full(5), full(5)]);
    let hurried = contrast(&Tower, &HEIGHT, (2, 200.0), 0, &Limit::default()).unwrap();
    assert!((1..6).contains(&hurried.states.len()));
}

/// The same tower, whose nodes take their time.
struct Slow;

impl Domain for Slow {
    type State = i32;

    fn name(&self) -> &'static str {
        "slow"
    }

    fn is_leaf(&self, height: &i32) -> bool {
        Tower.is_leaf(height)
    }

    fn actions(&self, height: &i32) -> Vec<Action> {
        Tower.actions(height)
    }

    fn children(&self, height: &i32, action: Action, rng: &mut Rng) -> Vec<i32> {
        std::thread::sleep(std::time::Duration::from_micros(100));
        Tower.children(height, action, rng)
    }

    fn key(&self, height: &i32) -> u64 {
        Tower.key(height)
    }

    fn difficulty(&self, height: &i32) -> f64 {
        f64::from(*height)
    }
}

#[test]
fn a_plain_solve_of_slow_nodes_searches_long_before_a_million_of_them() {
    let search = mcfs_core::OnlineSearch::default;
    assert!(Solver::new(&Slow).search(search()).solve(&14).unwrap().search.is_some());
    assert!(Solver::new(&Tower).search(search()).solve(&14).unwrap().search.is_none());
}
