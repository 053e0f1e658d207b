//! What SAT has, in the other domains.

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{SAT, Sandbox, UNSAT};

const SOLVE: &str = "solve f.knapsack --domain knapsack";

#[test]
fn a_knapsack_has_one_tree_however_it_is_solved() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    sandbox.generate("f.knapsack", "knapsack --vars 40");
    for policy in ["", "--policy heaviest --depth 9"] {
        let compared = sandbox
            .run(&format!("compare f.knapsack --domain knapsack --json {policy}"))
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
fn a_solution_is_printed_as_its_path_and_a_checkpoint_knows_its_file() {
    let sandbox = Sandbox::new();
    sandbox.write("f.knapsack", "5 6\n3 4\n2 3\n4 6\n");
    let run = sandbox.run(&format!("{SOLVE} --checkpoint c")).exits(SAT);
    assert!(run.field("v").split(' ').all(|step| step.split_once(':').is_some()), "{run:?}");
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
