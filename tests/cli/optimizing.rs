//! The options of every solve that optimizes: `--gap`, `--start` and `--verbose`.

use crate::sandbox::Sandbox;

const OPTIMAL: i32 = 30;
const FEASIBLE: i32 = 10;

/// Each with the family of an instance that takes some hundred nodes.
fn instances() -> Vec<(&'static str, &'static str)> {
    let mut all = vec![("a.knapsack", "knapsack")];
    if cfg!(feature = "milp") {
        all.push(("a.mps", "auctions --vars 500"));
    }
    all
}

#[test]
fn a_gap_ends_a_solve_early_with_a_true_bound() {
    for (file, family) in instances() {
        let sandbox = Sandbox::new();
        sandbox.generate(file, family);
        let solve =
            |options: &str| sandbox.run(&format!("solve {file} --json --threads 1 {options}"));
        let (exact, rough) =
            (solve("").exits(OPTIMAL).json(), solve("--gap 0.2").exits(FEASIBLE).json());
        let number = |key: &str| rough[key].as_f64().unwrap();
        let optimum = exact["objective"].as_f64().unwrap();
        assert!(number("gap") <= 0.2, "{rough}");
        assert!((optimum - number("objective")) * (number("bound") - optimum) >= 0.0, "{rough}");
        solve("--gap 5").fails("such as 0.01 for 1%");
    }
    Sandbox::new().pipe("solve --gap 0.1", "p cnf 0 0\n").fails("for a solve that optimizes");
}

#[test]
fn an_earlier_answer_is_a_start_that_even_a_stopped_solve_keeps() {
    for (file, family) in instances() {
        let sandbox = Sandbox::new();
        sandbox.generate(file, family);
        let solve = |options: &str| sandbox.run(&format!("solve {file} --threads 1 {options}"));
        let first = solve("").exits(OPTIMAL);
        sandbox.write("first", &first.stdout);
        assert_eq!(solve("--start first").exits(OPTIMAL).field("o"), first.field("o"));
        assert_eq!(solve("--start first --gap 0.9").field("o"), first.field("o"));
        solve("--start none").fails("none: ");
    }
}

#[test]
fn a_start_that_is_no_solution_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.generate("a.knapsack", "knapsack --vars 20");
    let all: Vec<_> = (1..=20).map(|item| item.to_string()).collect();
    for (items, cause) in [
        (&*all.join(" "), "the items weigh"),
        ("21", "there is no item 21"),
        ("1 1", "item 1 is packed twice"),
    ] {
        sandbox.write("start", format!("o 1\nv {items}\n"));
        sandbox.run("solve a.knapsack --start start").fails(&format!("start: {cause}"));
    }
}

#[test]
fn the_log_ends_with_the_answer_and_leaves_the_output_alone() {
    for (file, family) in instances() {
        let sandbox = Sandbox::new();
        sandbox.generate(file, family);
        let run = sandbox.run(&format!("solve {file} --verbose --json")).exits(OPTIMAL);
        let words =
            |line: Option<&str>| line.unwrap().split_whitespace().map(str::to_owned).collect();
        let [heading, last]: [Vec<_>; 2] =
            [run.stderr.lines().next(), run.stderr.lines().last()].map(words);
        assert_eq!(heading, ["c", "seconds", "nodes", "incumbent", "bound", "gap"]);
        let logged = last[3].parse::<f64>().unwrap() / run.json()["objective"].as_f64().unwrap();
        assert!((logged - 1.0).abs() < 1e-9 && last[5] == "0.00%", "{last:?}");
    }
}
