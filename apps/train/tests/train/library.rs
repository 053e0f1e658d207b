//! Training from Rust.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use mcfs_core::Limit;
use mcfs_eval::{Domains, Monitor};
use mcfs_learn::{Config, Error, Override, RemoteFitter, Training};
use mcfs_torch::Device;

use crate::support::{Scratch, TRAINER, assert_says, trained};

fn tiny(scratch: &Scratch) -> Training {
    let config = Config::load(&scratch.root.path().join("tiny.toml")).unwrap();
    Training::new(&Domains::builtin(), scratch.run.path()).config(config)
}

#[test]
fn the_library_gives_the_programs_results_with_either_fitter() {
    let (expected, here, remote) = (trained(""), Scratch::new(), Scratch::new());
    let model = tiny(&here).run(&Device::Cpu).unwrap().model;
    assert_eq!(model.to_bytes(), expected.best_model().to_bytes());
    tiny(&remote).run(&RemoteFitter::new(TRAINER, "cpu")).unwrap();
    here.assert_same_as(&expected);
    remote.assert_same_as(&expected);
}

#[test]
fn a_remote_fitter_that_fails_is_named_before_the_folder_is_made() {
    let scratch = Scratch::new();
    for program in ["/bin/false", "/bin/true", "/no/such/fitter"] {
        let error = tiny(&scratch).run(&RemoteFitter::new(program, "cpu")).unwrap_err();
        assert_says(&error.to_string(), program);
    }
    assert!(!scratch.run.path().exists());
}

/// Stops the run at its first round's line.
#[derive(Default)]
struct Impatient {
    lines: Mutex<Vec<String>>,
    stop: Arc<AtomicBool>,
}

impl Monitor for Impatient {
    fn say(&self, line: &str) {
        self.stop.fetch_or(line.starts_with("round 1"), Relaxed);
        self.lines.lock().unwrap().push(line.to_owned());
    }
}

#[test]
fn a_limit_stops_a_run_that_a_monitor_watches_and_errors_have_kinds() {
    let (scratch, monitor) = (Scratch::new(), Arc::new(Impatient::default()));
    let limit = Limit::default().with_flag(monitor.stop.clone());
    let stopped = tiny(&scratch).monitor(monitor.clone()).limit(limit).run(&Device::Cpu);
    assert!(matches!(stopped, Err(Error::Stopped)));
    assert_says(monitor.lines.lock().unwrap().last().unwrap(), "round 1");
    assert!(matches!(tiny(&scratch).run(&Device::Cpu), Err(Error::Folder(_))));
    let mistyped = tiny(&scratch).set(Override::new("sead", 1)).run(&Device::Cpu);
    assert!(matches!(mistyped, Err(Error::Invalid(_))));
    tiny(&scratch).resume().run(&Device::Cpu).unwrap();
    scratch.assert_same_as(&trained(""));
}
