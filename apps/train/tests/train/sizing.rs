//! A training sizes itself, says so, and leaves the user's keys alone.

use crate::support::{Scratch, assert_says, expect};

fn config_of(scratch: &Scratch) -> String {
    std::fs::read_to_string(scratch.run.file("config.toml")).unwrap()
}

const SMALL: &str = "--generate knapsack --vars 30 rounds.count=1 rounds.shards=2 tuning.seconds=1 validation.instances=4";

fn trained_bare(options: &str) -> (Scratch, String) {
    let scratch = Scratch::new();
    let text = expect(0, &scratch.bare(options).output().unwrap());
    (scratch, text)
}

#[test]
fn the_price_of_a_call_decides_the_recipe_and_the_stored_config_repeats_it() {
    let (cheap, text) = trained_bare(&format!("{SMALL} validation.call_cost=0.1"));
    for words in ["measured: ", "actions differ", "chose: ", "that follow the network"] {
        assert_says(&text, words);
    }
    for key in ["on_policy = true", "follow = \"subtree\"", "layers = 1", "reuse_weight = 0.0"] {
        assert_says(&config_of(&cheap), key);
    }
    let (dear, _) = trained_bare(&format!("{SMALL} validation.call_cost=200"));
    for key in ["on_policy = false", "follow = \"path\"", "layers = 3", "reuse_weight = 0.5"] {
        assert_says(&config_of(&dear), key);
    }
    let again = Scratch::new();
    again.write("tiny.toml", config_of(&cheap));
    again.train("");
    again.assert_same_as(&cheap);
}

#[test]
fn keys_that_a_user_sets_win_also_where_they_are_the_defaults() {
    let own = "network.layers=3 tree.candidates=24 search.on_policy=false fit.temperature=0.02";
    let (scratch, _) = trained_bare(&format!("{SMALL} validation.call_cost=0.1 {own}"));
    for key in [
        "layers = 3",
        "candidates = 24",
        "simulations = 24",
        "on_policy = false",
        "temperature = 0.02",
    ] {
        assert_says(&config_of(&scratch), key);
    }
    let (own_search, text) =
        trained_bare(&format!("{SMALL} validation.call_cost=0.1 rollout.type=exact"));
    assert_says(&config_of(&own_search), "follow = \"path\"");
    assert!(!text.contains("chose: "), "{text}");
}

#[test]
fn a_short_training_with_no_config_ends_with_a_model_and_a_verdict() {
    for family in ["knapsack --vars 40", "sgen --vars 49", "kcnf"] {
        let (scratch, text) = trained_bare(&format!("--generate {family} --time 3s --threads 1"));
        assert_says(&text, "speed-up");
        assert!(scratch.run.file("model.safetensors").exists());
    }
}

#[test]
fn a_key_that_training_now_settles_is_named_and_ignored() {
    let text = Scratch::new().train("rounds.count=1 validation.cap=2 search.rate=0.5");
    assert_says(&text, "no effect: search.rate, validation.cap");
}
