//! Training tunes the subsolver first, and keeps only what saves work.

use std::fs;

use mcfs_core::{GeneratorSpec, Limit, Settings};
use mcfs_eval::Domains;
use rustix::process::Signal;

use crate::support::{Scratch, assert_says, expect, trained, wait_until};

const TUNES: &str = "--vars 49 tuning.seconds=2 tuning.network=false validation.instances=9";

fn work(settings: &Settings) -> f64 {
    let task = Domains::builtin().named("unsat").unwrap().tuned(settings).unwrap();
    let unseen = task.generate(&GeneratorSpec::new("sgen").with("vars", 57), 1).unwrap();
    task.work(&task.adopt(&unseen).unwrap(), 0, &Limit::default()).unwrap()
}

#[test]
fn tuning_saves_work_on_unseen_larger_formulas_and_the_reports_lead_with_it() {
    let scratch = Scratch::new();
    let text = scratch.train(TUNES);
    assert!(text.starts_with("method: lookahead"), "{text}");
    assert_says(&text, "\nsettings: speed-up ");
    assert_says(&text, "\nspeed-up 1.");
    assert_says(&text, "over plain solve");
    assert_says(&text, "so it is kept");
    assert!(!text.contains("round 1"));
    let model = scratch.best_model();
    assert!(work(&Settings::default()) > 1.1 * work(model.settings()));
    assert!(model.cut_off() >= mcfs_net::Model::NO_CALLS);
    assert_says(
        &fs::read_to_string(scratch.run.file("report.html")).unwrap(),
        "</h1>\n<p>Speed-up 1.",
    );
    assert_says(&fs::read_to_string(scratch.run.file("report.html")).unwrap(), "Compact: ");
}

#[test]
fn an_interrupted_tuning_goes_on_to_the_same_model_on_other_threads() {
    let scratch = Scratch::new();
    let running = scratch.start(&format!("{TUNES} --threads 1"));
    wait_until(|| fs::read_to_string(scratch.run.file("tuning.json")).is_ok());
    wait_until(|| scratch.run.file("model.safetensors").exists());
    running.signal(Signal::INT);
    expect(130, &running.wait());
    scratch.train(&format!("{TUNES} --resume --threads 3"));
    assert_eq!(scratch.best_model().to_bytes(), trained(TUNES).best_model().to_bytes());
}

#[test]
fn with_tuning_off_a_model_records_the_defaults_and_with_init_its_own() {
    let plain = trained("tuning.enabled=false").best_model();
    assert!(!plain.settings().values.is_empty());
    assert_eq!(work(plain.settings()).to_bits(), work(&Settings::default()).to_bits());

    let (tuned, next) = (trained(TUNES).best_model(), Scratch::new());
    next.write("tuned", tuned.to_bytes());
    next.train("--init tuned tuning.enabled=false");
    assert_eq!(next.best_model().settings().values, tuned.settings().values);
}

#[test]
fn a_network_that_does_not_pay_is_not_called() {
    let scratch = Scratch::new();
    let text = scratch.train("--vars 37 validation.call_cost=1e6");
    assert_says(&text, "network: ");
    assert_says(&text, "fitting on the CPU");
    assert!(scratch.best_model().cut_off() >= mcfs_net::Model::NO_CALLS, "{text}");
}

#[test]
fn one_file_is_tuned_and_validated_on_its_subproblems() {
    let (scratch, task) = (Scratch::new(), Domains::builtin().named("unsat").unwrap());
    scratch.write("one.cnf", task.text(&GeneratorSpec::new("sgen").with("vars", 65), 1).unwrap());
    let text = scratch.train("one.cnf tuning.seconds=2 rounds.count=1");
    assert_says(&text, "so it is kept");
    assert_says(&text, "subproblems of instances that are too hard");
}

#[test]
fn over_cdcl_the_split_is_tuned_and_a_network_is_trained_on_its_costs() {
    let scratch = Scratch::new();
    let text = scratch.train("--vars 37 --subsolver cdcl tuning.seconds=0.5 rounds.count=1");
    assert_says(&text, "settings: ");
    assert_says(&text, "round 1");
    assert!(scratch.best_model().settings().values.contains_key("cube_work"));
}
