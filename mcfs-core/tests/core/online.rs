//! Forest search while solving, on trees whose best actions and sizes are known.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mcfs_core::solve::{Answer, Resources, Solver};
use mcfs_core::{
    Action, Brancher, ChildCost, Choice, Domain, Error, Estimator, Evaluator, Learned, Limit,
    Observation, Observer, OnlineSearch, Prediction, Reach, Rng, Sampling, Schema, SearchBudget,
    TreePolicy, TreeTop, Work, derive_seed, measure, typetag,
};
use serde::{Deserialize, Serialize};

use crate::assert_fails;

/// A state is a height and a name. The name decides by how much each child is lower, so trees are uneven.
pub struct Ladder {
    pub actions: Action,
    /// This action lowers both children by three more.
    pub shortcut: Option<Action>,
    /// Whether the first leaf, and no other, is a solution.
    pub has_prize: bool,
}

pub const LADDER: Ladder = Ladder { actions: 24, shortcut: Some(17), has_prize: false };
pub const ROOT: (i32, u64) = (27, 0);

impl Domain for Ladder {
    type State = (i32, u64);

    fn name(&self) -> &'static str {
        "ladder"
    }

    fn is_leaf(&self, state: &(i32, u64)) -> bool {
        state.0 <= 0
    }

    fn is_solution(&self, state: &(i32, u64)) -> bool {
        self.has_prize && state.1 == 0
    }

    fn actions(&self, _: &(i32, u64)) -> Vec<Action> {
        (0..self.actions).collect()
    }

    fn children(
        &self,
        &(height, name): &(i32, u64),
        action: Action,
        _: &mut Rng,
    ) -> Vec<(i32, u64)> {
        let height = height - 1 - 3 * i32::from(self.shortcut == Some(action));
        let other = derive_seed(name, height as u64) | 1;
        vec![(height, name), (height - i32::from(other % 5 < 2), other)]
    }

    fn key(&self, &(height, name): &(i32, u64)) -> u64 {
        derive_seed(name, height as u64)
    }

    fn difficulty(&self, state: &(i32, u64)) -> f64 {
        state.0.into()
    }

    fn observer(&self) -> Option<&dyn Observer<(i32, u64)>> {
        Some(self)
    }
}

impl Observer<(i32, u64)> for Ladder {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    fn observe(&self, state: &(i32, u64)) -> Option<Observation> {
        let mut observation = Observation::new(self.schema());
        for action in 0..self.actions {
            observation.push_column(-f32::from(action > 0), &[action as f32], &[state.0 as f32]);
        }
        Some(observation)
    }
}

fn search(tables: &str) -> OnlineSearch {
    OnlineSearch::new(0.05).unwrap().configured(tables).unwrap()
}

fn top(domain: &Ladder, search: &OnlineSearch) -> TreeTop {
    search.run(domain, None, &ROOT, &SearchBudget::new(&Limit::default())).unwrap()
}

fn nodes(domain: &Ladder, top: &TreeTop) -> f64 {
    measure(domain, &top.above(None), &ROOT, 0, &Limit::default()).unwrap().nodes
}

fn first_action(domain: &Ladder, top: &TreeTop) -> Option<Action> {
    top.action(|| domain.key(&ROOT))
}

#[test]
fn it_finds_the_better_action_and_reports_about_what_that_gains() {
    let found = top(&LADDER, &search(""));
    assert_eq!(first_action(&LADDER, &found), LADDER.shortcut);
    let (before, after, report) =
        (nodes(&LADDER, &TreeTop::default()), nodes(&LADDER, &found), found.report());
    assert!(after + report.work.as_micros() < before / 4.0, "{before} {after} {report:?}");
    assert!((0.5..1.25).contains(&(report.gain * after / before)), "{before} {after} {report:?}");
}

#[test]
fn among_equal_actions_it_changes_nothing_and_stops_within_its_share() {
    let equal = Ladder { shortcut: None, ..LADDER };
    let found = top(&equal, &search(""));
    let share = found.report().work.as_micros() / nodes(&equal, &found);
    assert!(found.is_empty() && found.report().searched > 0 && share < 0.05, "{found:?}");
    assert_eq!(top(&LADDER, &OnlineSearch::new(0.0).unwrap()), TreeTop::default());
}

#[test]
fn it_is_the_same_on_any_number_of_threads() {
    let on =
        |threads| Resources::default().threads(threads).install(|| Ok(top(&LADDER, &search(""))));
    assert_eq!(on(1).unwrap(), on(5).unwrap());
}

#[test]
fn every_built_in_part_works_in_it() {
    for tables in [
        "tree.type = 'puct'\nsearch.hint_prior = false",
        "tree.type = 'uniform'",
        "tree = { candidates = 24, halving = true }",
        "step = { type = 'knuth', horizon = 1, weighted = true }\nestimator.type = 'importance'",
        "rollout = { type = 'probe', exact_below = 0.0 }",
    ] {
        let found = top(&Ladder { actions: 3, shortcut: Some(2), ..LADDER }, &search(tables));
        assert_eq!(first_action(&LADDER, &found), Some(2), "{tables}");
    }
    // One exact simulation would cost the whole tree.
    let report = top(&LADDER, &search("rollout.type = 'exact'")).report();
    assert!(report.searched == 0 && report.share < 0.07, "{report:?}");
    assert_fails(search("").configured("rollout.reach = 2"), "rollout.reach");
    assert_fails(OnlineSearch::new(f64::NAN), "share");
}

/// Tries only the arms of these actions.
#[derive(Debug, Serialize, Deserialize)]
struct Among {
    actions: Vec<Action>,
}

#[typetag::serde(name = "among")]
impl TreePolicy for Among {
    fn select(&mut self, choice: &Choice<'_>, _: &mut Rng) -> usize {
        let arms =
            (0..choice.arms.len()).filter(|&arm| self.actions.contains(&choice.arms[arm].action));
        arms.min_by_key(|&arm| choice.arms[arm].visits).unwrap_or(0)
    }
}

/// Takes every tree to be of one size.
#[derive(Debug, Serialize, Deserialize)]
struct Blind {}

#[typetag::serde(name = "blind")]
impl Estimator for Blind {
    fn total(&self, _: usize, _: &[ChildCost]) -> f64 {
        1.0
    }

    fn accepts(&self, _: Sampling) -> bool {
        true
    }
}

#[test]
fn a_users_own_parts_decide_what_it_finds() {
    let action = |tables| first_action(&LADDER, &top(&LADDER, &search(tables)));
    assert_eq!(action("tree = { type = 'among', actions = [5, 17] }"), Some(17));
    assert_eq!(action("tree = { type = 'among', actions = [5, 6] }"), None);
    assert_eq!(action("estimator.type = 'blind'"), None);
}

/// Likes action 1 best and then 700, and counts its calls.
#[derive(Default)]
struct Adviser(AtomicUsize);

impl Evaluator for Adviser {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error> {
        self.0.fetch_add(1, Relaxed);
        let logit =
            |sides: &[f32]| 20.0 * f32::from(sides[0] == 1.0) + 10.0 * f32::from(sides[0] == 700.0);
        let features = observation.side_features();
        Ok(Prediction::new(features.chunks(2).map(logit).collect(), features[1]))
    }
}

#[test]
fn a_network_is_its_prior_and_is_tried_as_its_value_function() {
    let (wide, network) =
        (Ladder { actions: 1000, shortcut: Some(700), ..LADDER }, Adviser::default());
    let (search, learned) =
        (search("tree.candidates = 4"), Learned::new(&network, Reach::Depth(1)));
    assert!(top(&wide, &search).is_empty());
    let brancher: &dyn Brancher<Ladder> = &learned;
    let found =
        search.run(&wide, Some(brancher), &ROOT, &SearchBudget::new(&Limit::default())).unwrap();
    assert_eq!(first_action(&wide, &found), Some(700));
    assert!(network.0.into_inner() > 4 + 2 * found.report().searched as usize);
}

#[test]
fn its_allowance_bounds_it() {
    let (limit, search) = (Limit::default().child(), search(""));
    let mut budget = SearchBudget::new(&limit);
    budget.most_work = Work::millis(60.0);
    let report = search.run(&LADDER, None, &(60, 0), &budget).unwrap().report();
    assert!(report.is_cut_short && report.work < 1.5 * budget.most_work, "{report:?}");
    budget.review =
        Some(&|work| if work > Work::millis(1.0) { Err(Error::plugin("enough")) } else { Ok(()) });
    assert_fails(search.run(&LADDER, None, &(60, 0), &budget), "enough");
    limit.halt();
    assert!(matches!(
        search.run(&LADDER, None, &ROOT, &SearchBudget::new(&limit)),
        Err(Error::Stopped)
    ));
}

#[test]
fn a_solve_follows_it_and_a_checkpoint_keeps_it() {
    let (folder, expected) =
        (tempfile::tempdir().unwrap(), nodes(&LADDER, &top(&LADDER, &search(""))) as u64);
    let stored = Resources::default().threads(2).checkpoint(folder.path());
    let cut = stored.clone().limit(Limit::default().with_max_cost(expected as f64 / 3.0));
    let first =
        Solver::new(&LADDER).fingerprint(1).search(search("")).resources(cut).solve(&ROOT).unwrap();
    assert!(matches!(first.answer, Answer::Unknown));
    let rest = Solver::new(&LADDER).fingerprint(1).resources(stored).solve(&ROOT).unwrap();
    assert_eq!((rest.nodes, rest.search), (expected, first.search));
}

#[test]
fn unasked_it_leaves_easy_instances_and_early_solutions_alone() {
    let solve = |domain: &Ladder, height| {
        Solver::new(domain).search(OnlineSearch::default()).solve(&(height, 0)).unwrap()
    };
    assert_eq!(solve(&LADDER, 18).search, None);
    let vast = solve(&Ladder { has_prize: true, ..LADDER }, 200);
    assert!(matches!(vast.answer, Answer::Solution { .. }) && vast.search.is_none());
    let hard = solve(&LADDER, 34);
    assert!(
        matches!(hard.answer, Answer::Exhausted) && hard.search.unwrap().gain > 4.0,
        "{hard:?}"
    );
}

#[test]
fn a_limit_during_the_search_leaves_it_to_the_next_solve() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |limit| {
        let resources = Resources::default().checkpoint(folder.path()).limit(limit);
        Solver::new(&LADDER).fingerprint(1).search(search("")).resources(resources).solve(&ROOT)
    };
    let stopped = solve(Limit::default().with_deadline(std::time::Instant::now())).unwrap();
    assert!(matches!(stopped.answer, Answer::Unknown));
    assert!(solve(Limit::default()).unwrap().search.is_some_and(|search| search.changed > 0));
}
