//! What a checkpoint must neither lose nor make up.

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{Sandbox, UNSAT, wait_until};

#[test]
fn the_tasks_of_another_search_are_refused() {
    let slurm = FakeSlurm::new().open();
    let sandbox = &slurm.0;
    sandbox.generate("unsat.cnf", "sgen --vars 45");
    sandbox.generate("sat.cnf", "ksat --vars 200 --set k=3 --set ratio=3.5");
    let options = "--subsolver lookahead --checkpoint";
    slurm.run(&format!("solve unsat.cnf --tasks 2 {options} done")).exits(UNSAT);
    sandbox.write("task", "#!/bin/sh\nexit 1\n");
    // Another formula, and then the same one in other parts.
    for (file, tasks) in [("sat.cnf", 2), ("unsat.cnf", 3)] {
        let solve = format!("solve {file} {options} {tasks}");
        slurm.run(&format!("{solve} --tasks {tasks} --slurm retries=0")).exits(1);
        sandbox.shell(&format!("cp -r done/tasks {tasks}/")).exits(0);
        sandbox.run(&solve).fails("tasks/000000").says("another search");
    }
}

#[test]
fn a_resumed_solve_learns_nothing_again_and_saves_the_settings_that_searched() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 57");
    let solve = "solve f.cnf --subsolver lookahead --checkpoint c";
    let first = sandbox.run(&format!("{solve} --learn 1s")).exits(UNSAT);
    assert!(first.field("c learning").contains("times faster"));
    let again = sandbox.run(&format!("{solve} --learn 1s")).exits(UNSAT).says("has begun");
    assert!(!again.stdout.contains("c learning"));
    sandbox.run("solve f.cnf --checkpoint c --save-model m").exits(UNSAT);
    assert_eq!(sandbox.run("solve f.cnf --model m").exits(UNSAT).nodes(), first.nodes());
}

#[test]
fn a_time_limit_before_any_learning_saves_no_model() {
    let sandbox = Sandbox::new().and_endless();
    sandbox
        .run("solve endless.cnf --learn 1m --timeout 0.3 --save-model m")
        .exits(0)
        .says("no model");
    assert_eq!(sandbox.list(""), ["endless.cnf"]);
}

#[test]
fn a_checkpoint_says_when_it_gives_up_cdcl() {
    let run = Sandbox::with_formulas().run("solve easy.cnf --subsolver cdcl --checkpoint c");
    run.exits(UNSAT).says("CDCL alone can't be stored");
}

#[test]
fn a_checkpoint_takes_the_lock_that_clusters_honour() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("c/.lock", "");
    let file = std::fs::File::options().append(true).open(sandbox.path("c/.lock")).unwrap();
    rustix::fs::fcntl_lock(&file, rustix::fs::FlockOperation::LockExclusive).unwrap();
    sandbox.run("solve easy.cnf --checkpoint c").fails("another process");
}

#[test]
fn an_answer_outlives_a_failed_save() {
    let sandbox = Sandbox::new();
    // The state with a model of so many variables is larger than a file may be.
    sandbox.generate("f.cnf", "ksat --vars 3000 --set k=3 --set ratio=2");
    let script = "ulimit -f 8; \"$MCFS\" solve f.cnf --checkpoint c --no-witness";
    sandbox.shell(script).exits(10).says("c/state");
}

#[test]
fn a_full_disk_leaves_a_checkpoint_that_goes_on_to_a_whole_proof() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 45");
    let solve = "solve f.cnf --subsolver lookahead --threads 2 --checkpoint c --proof p.drat";
    sandbox.shell(&format!("ulimit -f 200; \"$MCFS\" {solve}")).fails("c/proof");
    sandbox.run(solve).exits(UNSAT);
    assert!(sandbox.read("p.drat").ends_with("\n0\n"));
}

#[test]
fn a_checkpoint_knows_its_instance_by_its_contents_even_on_the_standard_input() {
    let sandbox = Sandbox::new();
    sandbox.generate("one.knapsack", "knapsack");
    let (text, solve) = (sandbox.read("one.knapsack"), "solve --domain knapsack --checkpoint c");
    let nodes = sandbox.pipe(solve, &*text).nodes();
    sandbox.shell("gzip < one.knapsack > moved.gz").exits(0);
    assert_eq!(sandbox.run(&format!("{solve} moved.gz")).nodes(), nodes);
    sandbox.pipe(solve, format!("{}1\n", text.trim_end())).fails("of another instance");
}

#[test]
fn a_checkpoint_goes_on_with_its_policy_though_the_model_is_gone() {
    let sandbox = Sandbox::new().and_endless();
    sandbox.model("m", "unsat", 0.0);
    let solve = "solve endless.cnf --threads 1 --checkpoint c";
    let decisions = |options: &str| {
        let run = sandbox.run(&format!("{solve} {options}")).exits(0);
        run.stdout.contains("c policy-decisions").then(|| run.number("c policy-decisions"))
    };
    let mut first = None;
    wait_until(|| {
        first = decisions("--model m -t 0.5").filter(|&count| count > 0);
        first.is_some()
    });
    std::fs::remove_file(sandbox.path("m")).unwrap();
    wait_until(|| decisions("-t 0.5") > first);
    sandbox.run(&format!("{solve} --policy jw -t 0.1")).says("another policy");
}

#[test]
fn the_limit_on_processor_time_ends_a_solve_with_an_answer() {
    let run = Sandbox::new().and_endless().shell("ulimit -S -t 1; exec $MCFS endless.cnf");
    assert_eq!(run.exits(0).field("s"), "UNKNOWN");
}

#[test]
fn the_cores_checkpoint_of_each_version_is_finished() {
    let sandbox = Sandbox::new();
    sandbox.write("one.knapsack", include_bytes!("../fixtures/knapsack/one.knapsack"));
    sandbox.write("v2/state", include_bytes!("../fixtures/knapsack/state-v2"));
    sandbox.write("v3/state", include_bytes!("../fixtures/knapsack/state-v3"));
    sandbox.write("v3/policy.json", include_bytes!("../fixtures/knapsack/policy-v3.json"));
    let nodes =
        |options: &str| sandbox.run(&format!("one.knapsack {options}")).exits(UNSAT).nodes();
    assert_eq!(nodes("--checkpoint v2"), nodes("--search 0"));
    assert_eq!(nodes("--checkpoint v3"), nodes("--policy uniform --depth 6"));
}

#[test]
fn a_checkpoint_of_version_4_keeps_its_goal_and_its_incumbent() {
    let sandbox = Sandbox::new();
    sandbox.write("free.knapsack", include_bytes!("../fixtures/knapsack/free.knapsack"));
    sandbox.write("v4/state", include_bytes!("../fixtures/knapsack/state-v4"));
    sandbox.write("v4/policy.json", include_bytes!("../fixtures/knapsack/policy-v4.json"));
    sandbox.run("count free.knapsack --checkpoint v4").fails("begun to optimize");
    let optimum = |options| sandbox.run(&format!("free.knapsack {options}")).exits(30);
    assert_eq!(optimum("--checkpoint v4").field("o"), optimum("").field("o"));
}

#[test]
fn a_checkpoint_of_a_simplified_count_is_finished() {
    let sandbox = Sandbox::new();
    sandbox.write("circuit.cnf", include_bytes!("../fixtures/count/circuit.cnf"));
    sandbox.write("v4/state", include_bytes!("../fixtures/count/state-v4"));
    let run = sandbox.run("count circuit.cnf --checkpoint v4").exits(0);
    // By Ganak.
    assert_eq!(run.field("c s exact arb int"), "433770742784");
}
