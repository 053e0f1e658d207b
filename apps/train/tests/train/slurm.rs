//! The Slurm executor, on the cluster that `.ci/slurm start` runs. Its arrays hold three tasks.
//! The jobs run `mcfs`, which must be built in the same profile.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;

use crate::support::{Running, Scratch, TRAINER, assert_says, expect, trained, wait_until};

/// Notes its job, and waits for the file `go` before it plays.
const GATE: &str = r#"#!/bin/sh
echo "$SLURM_JOB_ID" >> started
until [ -e go ]; do sleep 0.1; done
exec ./mcfs "$@"
"#;
const GATED: &str = "--executor slurm slurm.program=./gate rounds.count=1";

fn scratch(name: &str) -> Scratch {
    let config = std::env::var("SLURM_CONF").map(|path| fs::read_to_string(path).unwrap());
    assert!(
        config.is_ok_and(|text| text.contains("=mcfs-test")),
        "SLURM_CONF must name the cluster of .ci/slurm"
    );
    let (scratch, mcfs) = (Scratch::named(name), Path::new(TRAINER).with_file_name("mcfs"));
    assert!(mcfs.exists(), "{} must be built", mcfs.display());
    std::os::unix::fs::symlink(mcfs, scratch.root.path().join("mcfs")).unwrap();
    scratch.write("gate", GATE);
    fs::set_permissions(scratch.root.path().join("gate"), fs::Permissions::from_mode(0o755))
        .unwrap();
    scratch
}

/// The ids of the gated jobs that have started.
fn started(scratch: &Scratch) -> Vec<String> {
    let ids = fs::read_to_string(scratch.root.path().join("started")).unwrap_or_default();
    ids.lines().map(str::to_owned).collect()
}

/// The `fields` of every task that was submitted from the scratch folder.
fn tasks(scratch: &Scratch, fields: &str) -> Vec<String> {
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--array", "--states=all", &format!("--format=%Z {fields}")]);
    let prefix = format!("{} ", scratch.root.path().canonicalize().unwrap().display());
    let listing = expect(0, &squeue.output().unwrap());
    listing.lines().filter_map(|line| line.strip_prefix(&prefix)).map(str::to_owned).collect()
}

#[test]
#[ignore = "needs Slurm"]
fn slurm_gives_the_local_results_in_split_arrays_under_an_odd_path() {
    let scratch = scratch(r#"it's "100%j" \ $(touch x) run"#);
    let settings = "slurm.partition=other slurm.account=lab slurm.time=7:00 slurm.memory=200M \
        slurm.options=['--comment=mine']";
    scratch.train(&format!("--executor slurm rounds.shards=4 {settings}"));
    scratch.assert_same_as(&trained("rounds.shards=4"));
    assert_eq!(tasks(&scratch, "%P %a %l %m %k"), ["other lab 7:00 200M mine"; 8]);
    let mut indices = tasks(&scratch, "%K");
    indices.sort();
    assert_eq!(indices.concat(), "00001122");
    assert!(!scratch.root.path().join("x").exists());
}

#[test]
#[ignore = "needs Slurm"]
fn a_task_cancelled_halfway_is_submitted_again() {
    let scratch = scratch("run");
    let running = scratch.start(GATED);
    wait_until(|| started(&scratch).len() == 2);
    expect(0, &Command::new("scancel").arg(&tasks(&scratch, "%i")[0]).output().unwrap());
    wait_until(|| started(&scratch).len() == 3);
    scratch.write("go", "");
    assert_says(&expect(0, &running.wait()), "as CANCELLED");
    scratch.assert_same_as(&trained("rounds.count=1"));
}

#[test]
#[ignore = "needs Slurm"]
fn retries_are_bounded() {
    let scratch = scratch("run");
    let text = scratch.refuse("--executor slurm slurm.program=/bin/false slurm.retries=1");
    assert_says(&text, "2 of the shards failed too often");
    assert_eq!(tasks(&scratch, "%T"), ["FAILED"; 4]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_run_that_failed_on_slurm_can_be_finished_locally() {
    let scratch = scratch("run");
    let failing = "slurm.program=/bin/false slurm.retries=0";
    scratch.refuse(&format!("--executor slurm {failing}"));
    scratch.train(&format!("--resume --executor local {failing}"));
    assert_eq!(tasks(&scratch, "%T"), ["FAILED"; 2]);
    scratch.assert_same_as(&trained(""));
}

#[test]
#[ignore = "needs Slurm"]
fn a_refusal_by_sbatch_is_passed_on() {
    assert_says(
        &scratch("run").refuse("--executor slurm slurm.partition=none"),
        "invalid partition",
    );
}

#[test]
#[ignore = "needs Slurm"]
fn ctrl_c_cancels_the_jobs_which_are_at_most_max_jobs() {
    let scratch = scratch("run");
    let running = scratch.start(&format!("{GATED} rounds.shards=9 slurm.max_jobs=4"));
    wait_until(|| started(&scratch).len() == 4);
    running.signal(Signal::INT);
    expect(130, &running.wait());
    wait_until(|| tasks(&scratch, "%T") == ["CANCELLED"; 4]);
}

#[test]
#[ignore = "needs Slurm"]
fn resume_adopts_the_jobs_that_are_still_running() {
    let scratch = scratch("run");
    let killed = scratch.start(&format!("{GATED} rounds.shards=3 slurm.max_jobs=2"));
    wait_until(|| started(&scratch).len() == 2);
    drop(killed);
    // The third job shows that the new trainer has looked at the queue.
    let running = scratch.start("--resume slurm.program=./gate rounds.count=1 rounds.shards=3");
    wait_until(|| started(&scratch).len() >= 3);
    scratch.write("go", "");
    expect(0, &running.wait());
    assert_eq!(tasks(&scratch, "%i").len(), 3);
    scratch.assert_same_as(&trained("rounds.count=1 rounds.shards=3"));
}

#[test]
#[ignore = "needs Slurm"]
fn force_cancels_the_jobs_of_the_run_that_it_overwrites() {
    let scratch = scratch("run");
    let killed = scratch.start(GATED);
    wait_until(|| started(&scratch).len() == 2);
    drop(killed);
    scratch.train("--force");
    wait_until(|| tasks(&scratch, "%T") == ["CANCELLED"; 2]);
}

#[test]
#[ignore = "needs Slurm"]
fn under_a_budget_in_time_jobs_stop_and_hand_in_what_they_have() {
    let scratch = scratch("run");
    let options =
        "rounds.count=1 rounds.shards=1 rounds.episodes=100000 rounds.self_play_share=0.9";
    scratch.train(&format!("--executor slurm --time 15s {options}"));
    assert!((1.0..100_000.0).contains(&scratch.series("/self_play/episodes")[0]));
}

#[test]
#[ignore = "needs Slurm"]
fn sigterm_leaves_the_jobs_and_the_environment_cannot_make_sbatch_wait() {
    let scratch = scratch("run");
    let mut command = scratch.command(GATED);
    let running = Running::of(command.env("SBATCH_WAIT", "1").env("SBATCH_CLUSTERS", "elsewhere"));
    wait_until(|| started(&scratch).len() == 2);
    assert!(scratch.run.file("shards/0001").is_dir());
    running.signal(Signal::TERM);
    expect(130, &running.wait());
    assert_eq!(tasks(&scratch, "%T"), ["RUNNING"; 2]);
    scratch.write("go", "");
    scratch.train(&format!("{GATED} --resume"));
    assert_eq!(tasks(&scratch, "%i").len(), 2);
}

#[test]
#[ignore = "needs Slurm"]
fn a_job_that_is_held_or_can_never_start_is_named() {
    let beyond = scratch("run").refuse("--executor slurm slurm.partition=brief slurm.time=60:00");
    assert_says(&beyond, "can never start (Partition");

    let scratch = scratch("run");
    let running = scratch.start("--executor slurm rounds.count=1 slurm.options=['--hold']");
    wait_until(|| tasks(&scratch, "%F").len() == 2);
    std::thread::sleep(std::time::Duration::from_secs(2));
    expect(
        0,
        &Command::new("scontrol").args(["release", &tasks(&scratch, "%F")[0]]).output().unwrap(),
    );
    assert_says(&expect(0, &running.wait()), "is held");
}

#[test]
#[ignore = "needs Slurm"]
fn a_passing_error_of_sbatch_is_outlasted_and_a_refused_array_is_halved() {
    let scratch = scratch("run");
    let refusing = "#!/bin/sh\necho >> tries\n[ $(wc -l < tries) -gt 3 ] || exit 1\n\
        case \"$*\" in *--array=0-0*) PATH=${PATH#*:} exec sbatch \"$@\";; esac\nexit 1\n";
    scratch.write("bin/sbatch", refusing);
    let bin = scratch.root.path().join("bin");
    fs::set_permissions(bin.join("sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    let output = scratch.command("--executor slurm rounds.count=1").env("PATH", path).output();
    assert_says(&expect(0, &output.unwrap()), "trying again later");
    assert_eq!(tasks(&scratch, "%K"), ["0"; 2]);
}
