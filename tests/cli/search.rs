//! Forest search while solving, and the variables that a user names.

use crate::cube::leaves;
use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT};

/// A colouring that takes look-ahead under a second, and has a far better first branch than its own.
fn with_colouring() -> Sandbox {
    let sandbox = Sandbox::with_formulas();
    sandbox.generate(
        "f.cnf",
        "uncolourable --set colours=3 --set degree=4.9 --set unsat=false --vars 420 --seed 2",
    );
    sandbox
}

#[test]
fn search_shrinks_the_tree_alike_on_any_threads_and_with_a_checkpoint() {
    let sandbox = with_colouring();
    let solve = |options: &str| {
        sandbox.run(&format!("solve f.cnf --subsolver lookahead {options}")).exits(UNSAT)
    };
    let (alone, searched) = (solve("--search 0"), solve("--search 0.6 --threads 1"));
    assert!(!alone.stdout.contains("c search") && alone.nodes() == solve("").nodes());
    assert!(
        searched.field("c search").contains("times smaller")
            && 5 * searched.nodes() < 4 * alone.nodes()
    );
    assert_eq!(solve("--search 0.6 --threads 3 --checkpoint kept").nodes(), searched.nodes());
    let again = solve("--checkpoint kept --json").json();
    assert!(again["nodes"] == searched.nodes() && again["search"]["gain"].as_f64() > Some(1.0));

    let table = sandbox
        .run("compare f.cnf --policy search --policy lookahead@0+search --search 0.6 --json")
        .exits(0)
        .json();
    let nodes = |row: usize| table["rows"][row]["nodes"].as_f64().unwrap() as u64;
    assert_eq!([0, 1, 2].map(nodes), [alone.nodes(), searched.nodes(), searched.nodes()]);
}

#[test]
fn search_chooses_the_top_of_cubes() {
    let sandbox = with_colouring();
    let cubes =
        |options: &str| sandbox.run(&format!("cube f.cnf -o - --depth 3 {options}")).exits(0);
    let searched = cubes("--search 0.6").says("times smaller");
    assert_ne!(leaves(&searched.stdout, "a "), leaves(&cubes("--search 0").stdout, "a "));
    sandbox.pipe("solve -", searched.stdout).exits(UNSAT);
    let solve = |threads| {
        sandbox
            .run(&format!("solve f.cnf --subsolver cubes --search 1 --threads {threads}"))
            .exits(UNSAT)
    };
    let (one, two) = (solve(1), solve(2));
    assert_eq!((one.nodes(), one.field("c search")), (two.nodes(), two.field("c search")));
}

#[test]
#[ignore = "needs rate"]
fn a_searched_tree_has_a_proof() {
    let sandbox = with_colouring();
    for options in [
        "--subsolver lookahead --search 0.6",
        "--subsolver cubes --search 1 --checkpoint kept",
        "--split-on 1-600",
    ] {
        let solved =
            sandbox.run(&format!("solve f.cnf --proof p.drat --threads 2 {options}")).exits(UNSAT);
        assert!(solved.number("c policy-decisions") > 0, "{options}");
        assert!(sandbox.tool("rate", "f.cnf p.drat").stdout.contains("s VERIFIED"), "{options}");
    }
}

#[test]
fn every_domain_takes_a_search() {
    let sandbox = Sandbox::new();
    sandbox.generate("k.knapsack", "knapsack --vars 20");
    sandbox.run("solve k.knapsack --search 0.5").exits(30);
    sandbox.write("claim.knapsack", format!("18 30\n{}", "3 5\n4 7\n".repeat(6)));
    sandbox.run("solve claim.knapsack --search 0.5").exits(10).field("c search");
    sandbox.generate("c.cnf", "kcnf --vars 50");
    let count = |options: &str| sandbox.run(&format!("count c.cnf {options}")).exits(0);
    let searched = count("--search 1");
    assert_eq!(searched.field("c s exact"), count("").field("c s exact"));
    assert!(searched.field("c o search").contains("took"));
    sandbox.run("compare c.cnf --domain count --policy search").exits(0);
}

#[test]
fn a_recipe_configures_it_and_bad_options_are_refused() {
    let sandbox = with_colouring();
    sandbox.write("alone.toml", "[tree]\ncandidates = 1\n");
    let run = sandbox
        .run("solve f.cnf --subsolver lookahead --search 0.6 --recipe alone.toml")
        .exits(UNSAT);
    assert!(run.field("c search").contains("changed no branch"));
    sandbox.write("bad.toml", "[tree]\ncandidats = 1\n");
    sandbox.run("solve easy.cnf --recipe bad.toml").fails("bad.toml: ").says("candidats");
    sandbox.write("bad.toml", "\n[tree\n");
    sandbox.run("solve easy.cnf --recipe bad.toml").fails("line 2");
    for share in ["-1", "1.5", "nan", "5%"] {
        sandbox
            .run(&format!("solve easy.cnf --search {share}"))
            .exits(2)
            .says("a share from 0 to 1");
    }
    sandbox.run("compare easy.cnf --policy jw --search 0.1").fails("`--policy search`");
    sandbox.run("compare easy.cnf --policy search@3").fails("takes no depth");
    sandbox
        .run("solve easy.cnf --subsolver cdcl --search 0.1")
        .exits(UNSAT)
        .says("no forest search");
}

#[test]
fn cubes_hold_only_the_named_variables() {
    let sandbox = with_colouring();
    sandbox.model("m", "unsat", 0.0);
    let is_named = |literal: &i32| (301..=600).contains(&literal.abs()) || literal.abs() == 1000;
    for options in ["", "--depth 6", "--depth 4 --policy jw", "--depth 4 --model m"] {
        let icnf = sandbox
            .run(&format!("cube f.cnf -o - --split-on 301-600,1000 {options}"))
            .exits(0)
            .stdout;
        let cubes = leaves(&icnf, "a ");
        assert!(cubes.len() > 8 && cubes.iter().flatten().all(is_named), "{options}");
    }
    sandbox.generate("g.cnf", "sgen --vars 61");
    let searched =
        sandbox.run("cube g.cnf -o - --split-on 31-60 --depth 3 --search 1 --policy jw").exits(0);
    assert!(
        leaves(&searched.says("searched").stdout, "a ")
            .iter()
            .flatten()
            .all(|literal| literal.abs() > 30)
    );
    let icnf = sandbox.run("cube easy.cnf -o - --split-on 5,9 --depth 7").exits(0).stdout;
    assert_eq!(leaves(&icnf, "a ").len(), 4);
    sandbox
        .run("solve easy.cnf --split-on 30-38")
        .fails("names variable 38, and the formula has 37");
    sandbox.run("solve easy.cnf --split-on 7-3").exits(2).says("`7-3` is neither");
}

#[test]
fn named_variables_change_no_answer() {
    let sandbox = Sandbox::with_formulas();
    for (seed, formula) in (0..30).map(Formula::random).enumerate() {
        let method = ["", "--subsolver lookahead", "--subsolver cdcl"][seed % 3];
        let code = if formula.models().count() > 0 { SAT } else { UNSAT };
        sandbox.pipe(&format!("solve - --split-on 1 {method}"), formula.to_string()).exits(code);
    }
    let solve = |options: &str| {
        sandbox.run(&format!("solve easy.cnf --subsolver lookahead {options}")).exits(UNSAT)
    };
    let named = solve("--split-on 1-3,20-23");
    assert!(named.number("c policy-decisions") > 7 && named.nodes() != solve("").nodes());
    assert_eq!(solve("--split-on 1-3,20-23 --checkpoint kept").nodes(), named.nodes());
}
