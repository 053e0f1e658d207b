//! What a checkpoint must neither lose nor make up.

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{Sandbox, UNSAT};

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
    let script = "trap '' XFSZ; ulimit -f 8; \"$MCFS\" solve f.cnf --checkpoint c --no-witness";
    sandbox.shell(script).exits(10).says("c/state");
}

#[test]
fn a_full_disk_leaves_a_checkpoint_that_goes_on_to_a_whole_proof() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 45");
    let solve = "solve f.cnf --subsolver lookahead --threads 2 --checkpoint c --proof p.drat";
    sandbox.shell(&format!("trap '' XFSZ; ulimit -f 200; \"$MCFS\" {solve}")).fails("c/proof");
    sandbox.run(solve).exits(UNSAT);
    assert!(sandbox.read("p.drat").ends_with("\n0\n"));
}
