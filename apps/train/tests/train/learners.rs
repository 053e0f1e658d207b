//! Each learner, through the one trainer.

use std::fs;

use mcfs_core::rand::RngExt;
use mcfs_core::{
    Action, Domain, Generator, Learned, Limit, Line, Observation, ObservationBuilder, Observer,
    Reach, Rng, Schema, TextFamily, derive_seed, measure,
};
use mcfs_learn::{Override, Training};

use crate::support::{Scratch, assert_says};

/// One of four actions takes two off the height, and the others one. A feature tells which.
struct Tower;

/// The height, and the key that decides the best action.
type Floor = (u32, u64);

const HEIGHT: u32 = 12;
const FAMILY: TextFamily<Floor> = TextFamily::new(
    "tower",
    "tower",
    |_, rng| rng.random::<u64>().to_string(),
    |lines: &[Line]| Ok((HEIGHT, lines[0].fields::<u64, 1>().unwrap()[0])),
);

fn is_best(floor: &Floor, action: Action) -> bool {
    floor.1 % 4 == u64::from(action)
}

impl Domain for Tower {
    type State = Floor;

    fn name(&self) -> &'static str {
        "tower"
    }

    fn is_leaf(&self, floor: &Floor) -> bool {
        floor.0 == 0
    }

    fn actions(&self, _: &Floor) -> Vec<Action> {
        (0..4).collect()
    }

    fn children(&self, floor: &Floor, action: Action, _: &mut Rng) -> Vec<Floor> {
        let height = floor.0.saturating_sub(1 + u32::from(is_best(floor, action)));
        [0, 4].map(|side| (height, derive_seed(floor.1, u64::from(side + action)))).into()
    }

    fn key(&self, floor: &Floor) -> u64 {
        derive_seed(floor.1, floor.0.into())
    }

    fn difficulty(&self, floor: &Floor) -> f64 {
        floor.0.into()
    }

    fn observer(&self) -> Option<&dyn Observer<Floor>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<Floor>> {
        Some(&FAMILY)
    }
}

impl Observer<Floor> for Tower {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    fn observe(&self, floor: &Floor) -> Option<Observation> {
        let mut builder = ObservationBuilder::new(self, floor, self.schema());
        for action in 0..4 {
            builder.column(action, 0.1, &[f32::from(is_best(floor, action))], &[0.0]);
        }
        Some(builder.finish())
    }
}

#[test]
fn every_learner_finds_the_action_that_a_feature_gives_away() {
    let smallest = f64::from(HEIGHT / 2 + 1).exp2() - 1.0;
    for (learner, rounds) in [("mcfs", 1), ("imitation", 1), ("policy-gradient", 8)] {
        let folder = tempfile::tempdir().unwrap();
        let trained = Training::new(&mcfs::Domains::default().with(Tower), folder.path())
            .config(
                "rounds.shards = 4\nvalidation = { instances = 4, call_cost = 0.1 }"
                    .parse()
                    .unwrap(),
            )
            .set(Override::new("learner.type", learner))
            .set(Override::new("rounds.count", rounds))
            .run(&mcfs_torch::Device::Cpu)
            .unwrap();
        let policy = Learned::new(&trained.model, Reach::Depth(HEIGHT));
        let tree = measure(&Tower, &policy, &(HEIGHT, 1), 0, &Limit::default()).unwrap();
        assert!(tree.nodes <= smallest, "{learner}: {tree:?}, {}", trained.verdict);
    }
}

#[test]
fn the_expert_is_any_of_the_domains_policies() {
    let shard = |expert: &str| {
        let scratch = Scratch::new();
        scratch.train(&format!("--learner imitation learner.expert={expert}"));
        fs::read(scratch.run.shard(1, 0)).unwrap()
    };
    assert_ne!(shard("jw"), shard("strong:candidates=4"));
    assert_says(
        &Scratch::new().refuse("--learner imitation learner.expert=nobody"),
        "learner.expert: unknown policy",
    );
    assert_says(
        &Scratch::new().refuse("--learner imitation fit.policy_loss=regression"),
        "needs `fit.policy_loss=visits`",
    );
    assert_says(&Scratch::new().refuse("learner.expert=jw"), "unknown field `expert`");
    assert_says(&Scratch::new().refuse("fit.policy_loss=policy-gradient"), "drawn from the policy");
}
