use mcfs_core::{Limit, Recipe, play};

use crate::assert_fails;
use crate::dpll::{Dpll, ROOT};

#[test]
fn an_unknown_name_or_key_lists_the_valid_ones() {
    for (text, valid) in [
        ("tree.type = 'ucb'", "`gumbel`"),
        ("step.type = 'half'", "`knuth`"),
        ("rollout.type = 'random'", "`gated`"),
        ("estimator.type = 'guess'", "`importance`"),
        ("tree = { type = 'puct', c = 1 }", "`exploration`"),
        ("tree = { type = 'uniform', c = 1 }", "unknown field `c`"),
        ("step = { type = 'full', weighted = true }", "`horizon`"),
        ("search.sims = 1", "`simulations`"),
        ("search.follow = 'some'", "`path`"),
        ("serach = {}", "`search`"),
    ] {
        assert_fails(text.parse::<Recipe>(), valid);
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    for (table, kind, key, value) in [
        ("tree", "puct", "exploration", "nan"),
        ("tree", "gumbel", "candidates", "0"),
        ("step", "full", "depth", "0"),
        ("step", "knuth", "horizon", "0"),
        ("rollout", "probe", "width", "0"),
        ("rollout", "probe", "exact_below", "-1"),
        ("rollout", "gated", "threshold", "0"),
        ("rollout", "gated", "floor", "1.5"),
    ] {
        let text = format!("{table} = {{ type = '{kind}', {key} = {value} }}");
        assert_fails(text.parse::<Recipe>(), &format!("`{table}.{key}` must be from"));
    }
    for (key, value) in [
        ("simulations", "0"),
        ("explore", "2"),
        ("paths", "0"),
        ("min_cost", "-1"),
        ("max_cost", "24"),
        ("rate", "0"),
        ("size_width", "0"),
        ("prior_temperature", "0"),
        ("value_samples", "1000001"),
        ("memory_mb", "inf"),
    ] {
        let text = format!("search.{key} = {value}");
        assert_fails(text.parse::<Recipe>(), &format!("`search.{key}` must be from"));
    }
}

#[test]
fn a_biased_pairing_is_refused() {
    assert_fails("step.type = 'knuth'\nestimator.type = 'exact'".parse::<Recipe>(), "is biased");
    assert_fails(
        "step = { type = 'knuth', weighted = true }".parse::<Recipe>(),
        "use `importance`",
    );
}

#[test]
fn a_recipe_that_was_changed_by_hand_is_checked_again() {
    let mut recipe = Recipe::default();
    recipe.search.explore = 7.0;
    assert_fails(
        play(&Dpll::unsatisfiable(8, 0), &ROOT, &recipe, None, 0, &Limit::default()),
        "explore",
    );
}

#[test]
fn a_written_recipe_reads_back() {
    let text = toml::to_string(&Recipe::default()).unwrap();
    assert!(text.contains("horizon = 1"));
    assert_eq!(
        format!("{:?}", text.parse::<Recipe>().unwrap()),
        format!("{:?}", Recipe::default())
    );
}
