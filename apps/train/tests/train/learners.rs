//! The other learners, and the experiments that compare them.

use std::fs;

use crate::support::{Scratch, assert_says, expect};

#[test]
fn imitation_and_the_policy_gradient_shrink_the_trees_of_formulas_held_out() {
    let options = "--vars 41 tuning.enabled=false search.min_cost=4 validation.instances=12 validation.depth=30";
    for (learner, loss) in [
        ("--learner imitation rounds.count=2 rounds.shards=6", "visits"),
        ("--learner policy-gradient rounds.count=6 rounds.shards=12", "policy-gradient"),
    ] {
        let scratch = Scratch::new();
        let text = expect(0, &scratch.bare(&format!("{options} {learner}")).output().unwrap());
        assert_says(&text, &format!("the loss `{loss}`"));
        assert!(scratch.series("/validation/ratio/interval/0").last().unwrap() > &1.0, "{text}");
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
    assert_says(&Scratch::new().refuse("learner.expert=jw"), "unknown field `expert`");
    assert_says(&Scratch::new().refuse("fit.policy_loss=policy-gradient"), "drawn from the policy");
}
