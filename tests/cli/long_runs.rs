//! A solve that is killed, or shared out on the cluster that `.ci/slurm start` runs.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::proofs::is_verified;
use crate::sandbox::{MCFS, Run, SAT, Sandbox, UNSAT, wait_until};

/// The nodes that the checkpoint in `folder` has kept.
fn kept(sandbox: &Sandbox, folder: &str) -> u64 {
    let bytes = fs::read(sandbox.path(folder).join("state")).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let nodes = text.split_once("\"nodes\":").and_then(|(_, rest)| rest.split_once(','));
    nodes.map_or(0, |(nodes, _)| nodes.parse().unwrap())
}

#[test]
fn a_killed_solve_goes_on_to_the_same_tree() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 73");
    let solve = "solve f.cnf --subsolver lookahead";
    let mut killed = sandbox.spawn(&format!("{solve} --threads 1 --checkpoint c"));
    wait_until(|| kept(&sandbox, "c") > 0);
    sandbox.run("solve f.cnf --checkpoint c").fails("another process");
    killed.kill().unwrap();
    killed.wait().unwrap();
    let before = kept(&sandbox, "c");
    assert!(sandbox.run("solve f.cnf --checkpoint c --timeout 0.1").nodes() >= before);
    let resumed = sandbox.run("solve f.cnf --checkpoint c").exits(UNSAT).nodes();
    // A stop counts the node that it came at once more.
    let whole = sandbox.run(solve).exits(UNSAT).nodes();
    assert!((whole..whole + 100).contains(&resumed) && before < whole, "{resumed} {whole}");
}

#[test]
#[ignore = "needs rate"]
fn the_proof_of_a_killed_solve_checks() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "r3sat --vars 260 --unsat");
    let solve = "solve f.cnf --subsolver cubes --checkpoint c --proof p.drat --binary";
    let mut killed = sandbox.spawn(&format!("{solve} --threads 1"));
    wait_until(|| kept(&sandbox, "c") > 0);
    killed.kill().unwrap();
    killed.wait().unwrap();
    sandbox.run(solve).exits(UNSAT);
    assert!(is_verified(&sandbox));
}

#[test]
fn the_cluster_options_are_checked_before_any_work() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run("solve easy.cnf --tasks 3").fails("--executor slurm");
    sandbox.run("solve easy.cnf --executor slurm --slurm queue=a").fails("queue");
    sandbox.run("solve easy.cnf --executor slurm --slurm max_jobs=0").fails("max_jobs");
}

const SLURM: &str =
    "--subsolver cubes --executor slurm --slurm poll_seconds=0.2 --slurm program=./gate";

/// With a program `gate` that notes its job, runs `before`, and then does its task, which is `$task`.
fn cluster(before: &str) -> Sandbox {
    let config = std::env::var("SLURM_CONF").map(|path| fs::read_to_string(path).unwrap());
    assert!(
        config.is_ok_and(|text| text.contains("=mcfs-test")),
        "SLURM_CONF must name the test cluster"
    );
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(MCFS, sandbox.path("mcfs")).unwrap();
    let job = "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID";
    let task = r#"task=$(echo "$*" | sed 's/.*--task \([0-9]*\).*/\1/')"#;
    sandbox.write(
        "gate",
        format!("#!/bin/sh\n{task}\necho {job} >> started-$task\n{before}\nexec ./mcfs \"$@\"\n"),
    );
    fs::set_permissions(sandbox.path("gate"), fs::Permissions::from_mode(0o755)).unwrap();
    sandbox
}

fn live_jobs(sandbox: &Sandbox) -> usize {
    let folder = sandbox.path("").canonicalize().unwrap();
    let listing = sandbox.tool("squeue", "--noheader --format=%Z").exits(0).stdout;
    listing.lines().filter(|&line| folder == std::path::Path::new(line)).count()
}

#[test]
#[ignore = "needs Slurm and rate"]
fn a_task_cancelled_halfway_goes_on_and_the_proofs_are_joined() {
    // The first try at task 1 stops early, and then waits to be cancelled.
    let sandbox = cluster(
        "[ $task != 1 ] || [ -e half ] || { ./mcfs \"$@\" --timeout 0.05; touch half; sleep 200; }",
    );
    sandbox.generate("f.cnf", "r3sat --vars 260 --unsat");
    let running =
        sandbox.spawn(&format!("solve f.cnf {SLURM} --tasks 4 --checkpoint c --proof p.drat"));
    wait_until(|| sandbox.path("half").exists());
    sandbox.tool("scancel", &sandbox.read("started-1")).exits(0);
    Run::wait_for(running).exits(UNSAT).says("at task 1 ended as CANCELLED");
    assert!(is_verified(&sandbox));
}

#[test]
#[ignore = "needs Slurm"]
fn a_model_cancels_the_other_tasks_and_no_folder_is_left() {
    let sandbox = cluster("[ $task = 0 ] || sleep 200");
    sandbox.generate("f.cnf", "ksat --vars 300 --set k=3 --set ratio=3");
    sandbox.run(&format!("solve f.cnf {SLURM} --tasks 3")).exits(SAT);
    wait_until(|| live_jobs(&sandbox) == 0);
    assert!(!sandbox.list("").iter().any(|name| name.starts_with("mcfs-solve")));
}
