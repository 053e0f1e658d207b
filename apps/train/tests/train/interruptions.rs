//! A run that is stopped, however rudely, ends as one that never was.

use std::fs;
use std::time::Instant;

use mcfs_core::rand::RngExt;
use rustix::process::Signal;

use crate::support::{Scratch, assert_says, expect, trained, wait_until};

const KILLS: u32 = 20;
const LONGER: &str = "rounds.count=8 rounds.shards=3";

#[test]
fn twenty_kills_at_random_moments_change_nothing() {
    let unbroken = Scratch::new();
    let running = unbroken.start(LONGER);
    wait_until(|| unbroken.run.path().exists());
    let started = Instant::now();
    expect(0, &running.wait());
    let longest_life = started.elapsed() / 8;

    let (mut rng, mut kills) = (mcfs_core::seeded(0), 0);
    while kills < KILLS {
        let (scratch, options) = (Scratch::new(), format!("{LONGER} --resume"));
        let lock = scratch.run.path().join(".lock");
        while kills < KILLS {
            // The lock is the first file that a trainer touches, so its life counts from there.
            fs::remove_file(&lock).ok();
            let running = scratch.start(&options);
            wait_until(|| lock.exists());
            std::thread::sleep(longest_life.mul_f64(rng.random()));
            running.signal(Signal::KILL);
            let output = running.wait();
            if output.status.code().is_some() {
                expect(0, &output);
                break;
            }
            kills += 1;
        }
        scratch.train(&options);
        scratch.assert_same_as(&unbroken);
        assert_eq!(scratch.series("/losses/policy"), unbroken.series("/losses/policy"));
    }
}

#[test]
fn a_run_that_dies_before_its_first_checkpoint_is_resumed() {
    let scratch = Scratch::new();
    scratch.train("");
    let later = ["checkpoint.bin", "model.safetensors"].map(|name| scratch.run.file(name));
    for path in later.into_iter().chain([1, 2].map(|round| scratch.run.model(round))) {
        fs::remove_file(path).unwrap();
    }
    scratch.train("--resume");
    scratch.assert_same_as(&trained(""));
}

#[test]
fn a_signal_leaves_a_model_and_a_run_to_resume() {
    let scratch = Scratch::new();
    for signal in [Signal::INT, Signal::TERM] {
        let next = (1..u32::MAX).find(|&round| !scratch.run.model(round).exists()).unwrap();
        let running = scratch.start("--resume rounds.count=10000");
        wait_until(|| scratch.run.model(next).exists());
        running.signal(signal);
        assert_says(&expect(130, &running.wait()), "--resume goes on");
        assert_eq!(scratch.best_model().domain(), "unsat");
    }
    let options = format!("rounds.count={}", scratch.metrics().len() + 2);
    scratch.train(&format!("--resume {options}"));
    scratch.assert_same_as(&trained(&options));
}

#[test]
fn a_signal_ends_a_run_on_instances_that_would_take_for_ever() {
    let scratch = Scratch::new();
    let running = scratch.start("--generate r3sat --vars 900 --threads 1");
    wait_until(|| scratch.run.file("model.safetensors").exists());
    running.signal(Signal::INT);
    expect(130, &running.wait());
}
