//! What SAT has, in the other domains.

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{SAT, Sandbox, UNSAT};

const OPTIMAL: i32 = 30;
const SOLVE: &str = "solve f.knapsack --domain knapsack";

#[test]
fn a_knapsack_has_one_tree_however_it_is_solved() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    sandbox.generate("free.knapsack", "knapsack --vars 40");
    let optimum = sandbox.run("solve free.knapsack").exits(OPTIMAL).field("o").to_owned();
    let mut lines: Vec<_> = sandbox.read("free.knapsack").lines().map(str::to_owned).collect();
    lines[1] = format!("{} {optimum}", lines[1]);
    sandbox.write("f.knapsack", lines.join("\n"));
    for policy in ["", "--policy heaviest --depth 9"] {
        let compared = sandbox
            // It finds the optimum itself, and measures the tree that proves the claim.
            .run(&format!("compare free.knapsack --domain knapsack --json {policy}"))
            .exits(0)
            .json();
        let nodes =
            compared["rows"].as_array().unwrap().last().unwrap()["nodes"].as_f64().unwrap() as u64;
        for options in ["--threads 1", "--threads 3", &format!("--checkpoint c{nodes}")] {
            assert_eq!(
                sandbox.run(&format!("{SOLVE} {policy} {options}")).exits(UNSAT).nodes(),
                nodes
            );
        }
        assert_eq!(slurm.run(&format!("{SOLVE} {policy} --tasks 3")).exits(UNSAT).nodes(), nodes);
    }
    assert!(sandbox.read("submitted").contains("conquer"));
}

#[test]
fn a_solution_is_printed_in_its_domains_words_and_a_checkpoint_knows_its_file() {
    let sandbox = Sandbox::new();
    sandbox.write("f.knapsack", "5 6\n3 4\n2 3\n4 6\n");
    let run = sandbox.run(&format!("{SOLVE} --checkpoint c")).exits(SAT);
    assert_eq!(run.field("v"), "1 2");
    assert!(sandbox.run(&format!("{SOLVE} --json")).exits(SAT).json()["path"].is_array());
    sandbox.write("f.knapsack", "5 7\n3 4\n2 3\n4 6\n");
    sandbox.run(&format!("{SOLVE} --checkpoint c")).fails("another instance");
    sandbox.run(&format!("{SOLVE} --proof p.drat")).fails("--proof is for the domain `unsat`");
}

#[test]
fn a_weighted_count_is_the_same_on_a_cluster() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    sandbox.generate("plain.cnf", "kcnf --vars 40");
    sandbox.write("f.cnf", sandbox.read("plain.cnf") + "c p weight 3 0.3 0\nc p weight -3 0.7 0\n");
    let count = |run: crate::sandbox::Run| run.exits(0).field("c s exact arb frac").to_owned();
    let alone = count(sandbox.run("count f.cnf --threads 1"));
    assert_eq!(count(slurm.run("count f.cnf --tasks 3")), alone);
    assert!(sandbox.read("submitted").contains("conquer"));
    let generic = sandbox.run("solve f.cnf --domain count --checkpoint c");
    assert!(generic.nodes() > 100);
    assert_eq!(count(generic), alone);
}

/// Twelve equal items of which six fit.
fn twins() -> String {
    format!("18\n{}", "3 5\n".repeat(12))
}

fn listed(run: &crate::sandbox::Run) -> Vec<&str> {
    let mut lines: Vec<_> = run.stdout.lines().filter(|line| line.starts_with("v ")).collect();
    lines.sort_unstable();
    lines
}

#[test]
fn the_best_solutions_are_counted_and_listed_here_and_on_a_cluster() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    sandbox.write("f.knapsack", twins());
    let all = sandbox.run("solve f.knapsack --all").exits(OPTIMAL);
    let mut lines = listed(&all);
    lines.dedup();
    assert_eq!((lines.len(), all.field("o"), all.field("c s exact arb int")), (924, "30", "924"));
    assert_eq!(listed(&slurm.run("solve f.knapsack --all --tasks 3").exits(OPTIMAL)), lines);
    assert_eq!(slurm.run("count f.knapsack --tasks 3 --json").exits(0).json()["count"], "924");
    assert!(sandbox.read("submitted").contains("conquer"));
    assert!(sandbox.run("estimate f.knapsack --all").exits(0).number("samples") > 0);
}

#[test]
fn a_formulas_models_are_listed_and_a_goal_that_is_not_served_is_refused() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    // Variable 1 is pure, and variable 3 is in no clause.
    sandbox.write("f.cnf", "p cnf 3 1\n1 2 0\n");
    let all = sandbox.run("solve f.cnf --all").exits(SAT);
    assert_eq!((listed(&all).len(), listed(&all)[0]), (6, "v -1 2 -3 0"));
    assert_eq!(listed(&slurm.run("solve f.cnf --all --tasks 2").exits(SAT)), listed(&all));
    sandbox
        .run("solve f.cnf --all --domain unsat")
        .fails("the domain `unsat` can't list solutions");
    sandbox.run("count f.cnf --domain unsat").fails("the domain `unsat` can't count solutions");
    sandbox.write("none.cnf", "p cnf 1 2\n1 0\n-1 0\n");
    assert!(listed(&sandbox.run("solve none.cnf --all").exits(UNSAT)).is_empty());
}

#[test]
fn an_option_of_a_domains_own_is_given_with_set() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "kcnf --vars 40");
    let nodes = |options| {
        sandbox.run(&format!("solve f.cnf --domain count --threads 1 {options}")).exits(0).nodes()
    };
    assert_ne!(nodes("--set cache_mb=0"), nodes(""));
    sandbox.run("solve f.cnf --set colour=3").fails("colour");
    sandbox.write("f.knapsack", twins());
    sandbox
        .run("solve f.knapsack --policy heaviest:by=2")
        .fails("policy `heaviest`: it has no settings");
}
