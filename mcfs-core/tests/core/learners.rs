//! The learners, and strong branching.

use mcfs_core::{
    Action, Brancher, Domain, Environment, Episode, EpisodeSetup, Error, Learner, Limit, Rule,
    Ruled, Strong, Uniform, measure, typetag,
};

use crate::dpll::{Dpll, ROOT};
use crate::reuse::{BEST, HEIGHT, Tower};
use crate::{assert_fails, baseline, recipe, run};

const SEARCH: &str = "search = { min_cost = 3, max_cost = inf, follow = 'subtree', paths = 8 }";

fn episode(learner: &str, expert: &dyn Brancher<Tower>, seed: u64) -> Result<Episode, Error> {
    let learner: Box<dyn Learner> = mcfs_core::toml::from_str(learner).unwrap();
    let setup = EpisodeSetup { learner: &*learner, recipe: &recipe(SEARCH), network: None };
    setup.play(&Tower, &HEIGHT, expert, seed, &Limit::default())
}

#[test]
fn the_default_learner_is_forest_search() {
    assert_eq!(
        episode("type = 'mcfs'", &Ruled::subsolver(0), 7).unwrap(),
        run(&Tower, &HEIGHT, SEARCH, 7)
    );
}

#[test]
fn imitation_labels_each_state_with_the_experts_action() {
    let expert = Ruled::new(&Rule::new("second", |_: &i32| 2));
    let episode = episode("type = 'imitation'", &expert, 1).unwrap();
    let labels: Vec<_> = episode
        .samples
        .iter()
        .flat_map(|sample| &sample.trials)
        .map(|trial| trial.column)
        .collect();
    assert!(labels.len() > 50 && labels.iter().all(|&column| column == 2));
    assert_eq!(episode.statistics.searches, labels.len() as u64);
}

#[test]
fn a_policy_gradient_draws_by_its_chances_and_favours_the_smaller_subtree() {
    let episodes =
        (0..8).map(|seed| episode("type = 'policy-gradient'", &Ruled::subsolver(0), seed).unwrap());
    let samples: Vec<_> = episodes.flat_map(|episode| episode.samples).collect();
    for action in 0..4 {
        let draws = || {
            samples.iter().filter_map(|sample| Some((sample.trials.first()?.column, sample.draw?)))
        };
        let own: Vec<_> =
            draws().filter(|&(column, _)| column == action).map(|(_, draw)| draw).collect();
        let share = own.len() as f32 / draws().count() as f32;
        assert!((share - own[0].chance).abs() < 0.04, "{share} for {:?}", own[0]);
        let advantage = own.iter().map(|draw| draw.advantage).sum::<f32>() / own.len() as f32;
        assert_eq!(advantage > 0.1, action == BEST, "{action}: {advantage}");
    }
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Stubborn {
    action: Action,
}

#[typetag::serde(name = "stubborn")]
impl Learner for Stubborn {
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
        environment.walk(&mut |_, _| Ok(self.action))
    }
}

#[test]
fn a_learners_illegal_action_is_an_error() {
    episode("type = 'stubborn'\naction = 1", &Ruled::subsolver(0), 1).unwrap();
    assert_fails(
        episode("type = 'stubborn'\naction = 9", &Ruled::subsolver(0), 1),
        "illegal action 9",
    );
}

#[test]
fn strong_branching_beats_the_first_variable_and_chance() {
    let (mut strong, mut first, mut chance) = (0.0, 0.0, 0.0);
    for seed in 0..6 {
        let dpll = Dpll::unsatisfiable(16, seed);
        let cost = |brancher: &dyn Brancher<Dpll>| {
            measure(&dpll, brancher, &ROOT, 0, &Limit::default()).unwrap().cost
        };
        strong += cost(&Strong::default());
        chance += cost(&Uniform::new(1));
        first += baseline(&dpll, &ROOT);
        let alone: Strong = mcfs_core::toml::from_str("candidates = 1").unwrap();
        assert_eq!(cost(&alone), baseline(&dpll, &ROOT));
    }
    assert!(1.5 * strong < first.min(chance), "{strong}, {first}, {chance}");
}

#[test]
fn strong_branching_leaves_a_tie_to_the_subsolver() {
    // The tower's difficulty is its number of actions, which never changes.
    assert_eq!(Tower.difficulty(&HEIGHT), Tower.difficulty(&3));
    let action = |height| Strong::default().decide(&Tower, &height, 0).unwrap().unwrap().action;
    assert_eq!([action(HEIGHT), action(2)], [0, BEST]);
}
