use mcfs_core::{Limit, Recipe, play};

use crate::dpll::{Dpll, ROOT};
use crate::table::Table;
use crate::{assert_fails, recipe, run};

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
        ("paths", "0"),
        ("min_cost", "-1"),
        ("max_cost", "24"),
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
    recipe.search.prior_temperature = -7.0;
    assert_fails(
        play(&Dpll::unsatisfiable(8, 0), &ROOT, &recipe, None, 0, &Limit::default()),
        "prior_temperature",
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

#[test]
fn a_full_step_with_no_bound_is_warned_of() {
    assert!(recipe("step.type = 'full'").warnings()[0].contains("builds the whole tree"));
    for text in [
        "",
        "step.type = 'knuth'",
        "step = { type = 'full', depth = 3 }",
        "step = { type = 'full', horizon = 3 }",
    ] {
        assert!(recipe(text).warnings().is_empty(), "{text}");
    }
}

#[test]
fn halving_is_warned_of_just_where_it_changes_nothing() {
    let mut table = Table::default();
    let leaves: Vec<_> = (1..=20).rev().map(|cost| [table.leaf(cost.into())]).collect();
    let root = table.node(1.0, &leaves.iter().map(|leaf| &leaf[..]).collect::<Vec<_>>());
    for (candidates, simulations) in [(16, 8), (16, 16), (16, 17), (16, 48), (2, 48), (3, 48)] {
        let [plain, halving] = [false, true].map(|halving| {
            format!(
                "tree = {{ type = 'gumbel', candidates = {candidates}, halving = {halving} }}\n\
                 search = {{ follow = 'all', simulations = {simulations} }}"
            )
        });
        let is_idle = (0..8)
            .all(|seed| run(&table, &root, &plain, seed) == run(&table, &root, &halving, seed));
        assert_eq!(recipe(&halving).warnings().len(), usize::from(is_idle), "{halving}");
        assert!(recipe(&plain).warnings().is_empty());
    }
}
