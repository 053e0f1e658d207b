//! A solve on a cluster that misbehaves, played by shell scripts.

use rustix::process::{Pid, Signal, kill_process};

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{Run, UNSAT, wait_until};

const SOLVE: &str = "solve f.cnf --subsolver lookahead --tasks 2";

fn with_formula(slurm: FakeSlurm, variables: u32) -> FakeSlurm {
    slurm.0.generate("f.cnf", &format!("sgen --vars {variables}"));
    slurm
}

#[test]
fn ctrl_c_and_a_timeout_cancel_the_jobs_however_slow_the_queue_is() {
    for (options, signal) in [("--checkpoint c", Some(Signal::INT)), ("--checkpoint c -t 3", None)]
    {
        let slurm = with_formula(FakeSlurm::new(), 45);
        slurm.0.write("slow", "");
        let running = slurm.spawn(&format!("{SOLVE} {options}"));
        if let Some(signal) = signal {
            wait_until(|| slurm.queued() == 2);
            kill_process(Pid::from_child(&running), signal).unwrap();
        }
        assert_eq!(Run::wait_for(running).exits(0).field("s"), "UNKNOWN");
        assert_eq!(slurm.queued(), 0);
    }
}

#[test]
fn sigterm_says_that_it_leaves_the_jobs_to_be_adopted() {
    let slurm = with_formula(FakeSlurm::new(), 45);
    let running = slurm.spawn(&format!("{SOLVE} --checkpoint c"));
    wait_until(|| slurm.queued() == 2);
    kill_process(Pid::from_child(&running), Signal::TERM).unwrap();
    Run::wait_for(running).exits(0).says("the jobs go on");
    assert_eq!(slurm.queued(), 2);
    slurm.open().run(&format!("{SOLVE} --checkpoint c")).exits(UNSAT);
}

#[test]
fn a_task_that_reaches_its_time_limit_with_progress_has_not_failed() {
    let slurm = with_formula(FakeSlurm::running(r#"exec "$MCFS" "$@" --timeout 0.15"#), 73).open();
    slurm.run(&format!("{SOLVE} --slurm retries=3")).exits(UNSAT);
    assert!(slurm.0.read("submitted").lines().count() > 1);
}

#[test]
fn an_error_keeps_the_finished_work_and_the_log_that_it_names() {
    let script = r#"[ "$4" = 0 ] || { echo broken node; exit 1; }; exec "$MCFS" "$@""#;
    let slurm = with_formula(FakeSlurm::running(script), 45).open();
    let run = slurm.run(&format!("{SOLVE} --slurm retries=0")).fails("failed too often");
    let names = slurm.0.list("");
    let folder = names.iter().find(|name| name.starts_with("mcfs-solve-")).expect("the folder");
    assert!(slurm.0.read(&format!("{folder}/slurm/0000-000001.log")).contains("broken node"));
    run.says(&format!("--checkpoint {folder}"));
    slurm.0.run(&format!("solve f.cnf --checkpoint {folder}")).exits(UNSAT);
}

#[test]
fn a_reason_to_wait_is_told_and_only_a_hopeless_one_ends_the_solve() {
    for (reason, partitions) in [("InvalidAccount", "main"), ("PartitionTimeLimit", "short,long")] {
        let slurm = with_formula(FakeSlurm::new(), 45);
        slurm.0.write("reason", reason);
        slurm.0.write("partitions", partitions);
        let mut running = slurm.spawn(SOLVE);
        wait_until(|| slurm.0.read("polls").len() > 30 || running.try_wait().unwrap().is_some());
        slurm.0.write("go", "");
        Run::wait_for(running).exits(UNSAT).says(reason);
    }
    let slurm = with_formula(FakeSlurm::new(), 45);
    slurm.0.write("reason", "MaxMemPerLimit");
    slurm.run(&format!("{SOLVE} -t 30")).fails("can never start (MaxMemPerLimit)");
    assert_eq!(slurm.queued(), 0);
}

#[test]
fn settings_that_look_like_numbers_reach_sbatch_as_typed() {
    for time in ["60", "01:30:00"] {
        let slurm = with_formula(FakeSlurm::new(), 45).open();
        let settings = format!("--slurm time={time} --slurm memory=4000 --slurm account=2026_01");
        slurm.run(&format!("{SOLVE} {settings}")).exits(UNSAT);
        let expected = format!("--account=2026_01 --time={time} --mem=4000");
        assert!(slurm.0.read("submitted").contains(&expected));
        slurm.run(&format!("{SOLVE} --slurm retries=many")).fails("retries");
    }
}
