use mcfs_core::{Arm, Choice, seeded};

use crate::table::Table;
use crate::{recipe, run};

fn arm(prior: f64, visits: u32, cost: f64) -> Arm {
    let mut arm = Arm::default();
    (arm.prior, arm.visits, arm.cost) = (prior, visits, cost);
    arm
}

fn puct(exploration: f64, arms: &[Arm], first_cost: Option<f64>, depth_cost: f64) -> usize {
    let mut choice = Choice::default();
    (choice.arms, choice.first_cost, choice.depth_cost) = (arms, first_cost, Some(depth_cost));
    let mut tree = recipe(&format!("tree = {{ type = 'puct', exploration = {exploration} }}")).tree;
    tree.select(&choice, &mut seeded(0))
}

#[test]
fn puct_starts_with_the_choice_of_the_prior() {
    assert_eq!(puct(0.5, &[arm(0.2, 0, 0.0), arm(0.5, 0, 0.0), arm(0.3, 0, 0.0)], None, 1.0), 1);
}

#[test]
fn puct_follows_the_formula_of_the_paper() {
    // With the initial visits N = (8, 1) and Q = (86, 100), so U = c (1/6, 3/4). The second arm
    // wins once Q_d c (3/4 - 1/6) > 14, that is from Q_d c = 24.
    let arms = [arm(0.5, 7, 84.0), arm(0.5, 0, 0.0)];
    for (exploration, depth_cost, pick) in
        [(0.5, 47.0, 0), (0.5, 49.0, 1), (2.3, 10.0, 0), (2.5, 10.0, 1)]
    {
        assert_eq!(puct(exploration, &arms, Some(100.0), depth_cost), pick);
    }
}

/// The visits of each tried arm of a root whose sixteen arms cost 16, 15, and so on.
fn visits(tree: &str, simulations: u32) -> (Vec<u32>, Option<f64>) {
    let mut table = Table::default();
    let actions = (1..=16).rev().map(|cost| vec![vec![table.stump(f64::from(cost))]]).collect();
    let root = table.gamble(0.0, actions);
    let search = format!("follow = 'all', commit = 'search', simulations = {simulations}");
    let episode = run(&table, &root, &format!("tree = {{ {tree} }}\nsearch = {{ {search} }}"), 0);
    assert_eq!(episode.samples[0].trials[0].column, 0, "the subsolver's action was not tried");
    (episode.samples[0].trials.iter().map(|trial| trial.visits).collect(), episode.tree_cost)
}

#[test]
fn gumbel_tries_its_candidates_equally_often() {
    assert_eq!(visits("type = 'gumbel', candidates = 4", 12).0, [3; 4]);
    assert_eq!(visits("type = 'gumbel'", 5).0, [1; 5]);
    assert_eq!(visits("type = 'gumbel'", 32), (vec![2; 16], Some(1.0)));
}

#[test]
fn halving_moves_the_budget_to_the_cheap_arms() {
    let expected = vec![1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 3, 3, 7, 7, 15, 15];
    assert_eq!(visits("type = 'gumbel', halving = true", 64), (expected, Some(1.0)));
}

#[test]
fn uniform_spreads_its_visits_and_puct_gathers_them() {
    let (spread, cost) = visits("type = 'uniform'", 1600);
    assert!(spread.iter().all(|visits| (60..140).contains(visits)) && cost == Some(1.0));
    let (gathered, cost) = visits("type = 'puct', exploration = 8", 1600);
    assert!(gathered[15] > 600 && cost == Some(1.0), "{gathered:?}");
}
