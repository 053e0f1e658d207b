use std::fs::{self, File};
use std::io::Read;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process, test_kill_process};

use crate::sandbox::{Run, Sandbox};

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// Starts `mcfs` on the named pipe `input`, and returns once it has opened that.
fn spawn_on_pipe(sandbox: &Sandbox, arguments: &str) -> (Child, File) {
    sandbox.shell("rm -f input && mkfifo input").exits(0);
    let child = sandbox.spawn(arguments);
    (child, File::create(sandbox.path("input")).unwrap())
}

#[track_caller]
fn assert_unknown(run: Run) {
    assert_eq!(run.field("s"), "UNKNOWN");
    run.exits(0).nodes();
}

#[test]
fn a_timeout_ends_the_search_and_leaves_no_proof() {
    let sandbox = Sandbox::new().and_endless();
    assert_unknown(sandbox.run("solve endless.cnf --timeout 0.2 --proof p.drat"));
    assert_eq!(sandbox.list("."), ["endless.cnf"]);
    let json = sandbox.run("solve endless.cnf --timeout 0.1 --json").exits(0).json();
    assert_eq!(json["answer"], "unknown");
}

#[test]
fn a_timeout_ends_the_wait_for_input() {
    let sandbox = Sandbox::with_formulas();
    let mut child = sandbox.spawn("solve - --timeout 0.1 --proof p.drat");
    let _never_closed = child.stdin.take();
    assert_unknown(Run::wait_for(child));
    assert_eq!(sandbox.list("."), ["easy.cnf", "sat.cnf"]);
}

#[test]
fn signals_end_the_search_and_the_wait_for_input() {
    let sandbox = Sandbox::new().and_endless();
    for kind in [Signal::INT, Signal::TERM] {
        let (child, _never_closed) = spawn_on_pipe(&sandbox, "solve input");
        signal(&child, kind);
        assert_unknown(Run::wait_for(child));

        // The first byte of the proof shows that the search is under way.
        let mut child = sandbox.spawn("solve endless.cnf --proof /dev/stdout");
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        signal(&child, kind);
        assert_unknown(Run::wait_for(child));
    }
}

#[test]
fn a_signal_leaves_no_half_written_file() {
    let sandbox = Sandbox::new();
    for command in ["cube input --depth 2 -o out", "compare input --policy jw --report out"] {
        let (child, _never_closed) = spawn_on_pipe(&sandbox, command);
        signal(&child, Signal::INT);
        Run::wait_for(child).fails("interrupted");
        assert_eq!(sandbox.list("."), ["input"]);
    }
}

#[test]
fn an_outside_subsolver_ends_with_the_solver() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("slow.sh", "echo $$ > pid; exec sleep 100");
    sandbox.tool("mkfifo", "pid").exits(0);
    let child =
        sandbox.spawn("solve easy.cnf --subsolver 'sh slow.sh {}' --subsolver-pattern '(.)'");
    let pid = fs::read_to_string(sandbox.path("pid")).unwrap().trim().parse().unwrap();
    signal(&child, Signal::TERM);
    assert_unknown(Run::wait_for(child));
    assert!(test_kill_process(Pid::from_raw(pid).unwrap()).is_err());
}

#[test]
#[cfg(target_os = "linux")]
fn threads_sets_how_many_search() {
    let sandbox = Sandbox::new().and_endless();
    let running = |threads: usize| {
        let command = format!("solve endless.cnf --threads {threads} --proof /dev/stdout");
        let mut child = sandbox.spawn(&command);
        child.stdout.as_mut().unwrap().read_exact(&mut vec![0; 200_000]).unwrap();
        let running = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count();
        child.kill().unwrap();
        child.wait().unwrap();
        running
    };
    // Other threads watch for signals and write the proof.
    assert_eq!(running(8) - running(2), 6);
    assert_eq!(running(2) - running(1), 1);
}
