//! The run folder is versioned, checked, and never overwritten by accident.

use std::fs;
use std::path::Path;

use mcfs_core::{Envelope, Limit};
use mcfs_eval::{Domains, Silent};
use mcfs_learn::Collection;

use crate::support::{Scratch, assert_says, expect, trained, wait_until};

fn flip_a_bit(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    let near_end = bytes.len() - 20;
    bytes[near_end] ^= 1;
    fs::write(path, bytes).unwrap();
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            copy(&entry.path(), &to.join(entry.file_name()));
        }
    } else {
        fs::copy(from, to).unwrap();
    }
}

/// A copy of a one-round run that release 0.1 wrote, whose model beat the baseline.
fn fixture() -> Scratch {
    fixture_named("run-v1")
}

fn fixture_named(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    copy(&fixtures.join(name), scratch.run.path());
    scratch
}

fn resume(scratch: &Scratch, code: i32) -> String {
    expect(code, &scratch.bare("--resume rounds.count=2").output().unwrap())
}

#[test]
fn a_run_of_the_first_release_resumes() {
    let scratch = fixture();
    let (rows, best) = (scratch.metrics(), scratch.best_model());
    expect(0, &scratch.bare("--resume").output().unwrap());
    assert_eq!(scratch.metrics(), rows);
    let again = scratch.best_model();
    assert_eq!((again.weights(), again.cut_off()), (best.weights(), best.cut_off()));
    assert!(!resume(&scratch, 0).contains("playing it again"));
    assert_eq!(scratch.series("/round"), [1.0, 2.0]);
}

#[test]
fn a_run_of_version_2_resumes_beside_its_files() {
    let scratch = Scratch::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/run-v2");
    for name in ["in", "run"] {
        copy(&fixture.join(name), &scratch.root.path().join(name));
    }
    assert!(!resume(&scratch, 0).contains("playing it again"));
    assert_eq!(scratch.series("/round"), [1.0, 2.0]);
}

#[test]
fn a_run_of_version_3_resumes_under_what_it_measured() {
    let scratch = fixture_named("run-v3");
    let text = resume(&scratch, 0);
    assert!(!text.contains("playing it again") && !text.contains("measured: "), "{text}");
    assert_eq!(scratch.series("/round"), [1.0, 2.0]);
}

#[test]
fn a_run_that_was_stopped_in_its_tuning_resumes_there() {
    let scratch = fixture_named("run-tuning-v1");
    let stored = || fs::read_to_string(scratch.run.file("tuning.json")).unwrap();
    assert_says(&stored(), "\"generations\"");
    let text = expect(0, &scratch.bare("--resume").output().unwrap());
    assert_says(&text, "settings: speed-up");
    assert_says(&stored(), "\"Done\"");
}

#[test]
fn a_released_run_resumes_under_a_config_that_leaves_its_defaults_out() {
    let scratch = fixture();
    let stored = fs::read_to_string(scratch.run.file("config.toml")).unwrap();
    let is_kept = |table: &&str| !table.starts_with("[rollout]");
    let tables: Vec<&str> = stored.split("\n\n").filter(is_kept).collect();
    scratch.write("mine.toml", tables.join("\n\n"));
    expect(0, &scratch.bare("--config mine.toml --resume").output().unwrap());
    assert!(!fs::read_to_string(scratch.run.file("config.toml")).unwrap().contains("reach"));
}

#[test]
fn a_run_that_was_stopped_among_the_options_of_its_method_resumes_there() {
    let scratch = fixture_named("run-tuning-v2");
    assert_says(
        &fs::read_to_string(scratch.run.file("tuning.json")).unwrap(),
        "\"is_done\": false",
    );
    let text = expect(0, &scratch.bare("--resume").output().unwrap());
    assert!(!text.contains("method: "), "{text}");
    assert_says(&text, "options, from ");
}

#[test]
fn later_formats_are_refused() {
    let scratch = fixture();
    let shard = scratch.run.shard(1, 0);
    fs::write(shard, Envelope::new(*b"MCFSPLAY", 2).seal(&[], &[])).unwrap();
    assert_says(&resume(&scratch, 1), "000000.shard: format version 2");
    fs::write(scratch.run.file("checkpoint.bin"), Envelope::new(*b"MCFSCKPT", 3).seal(&[], &[]))
        .unwrap();
    assert_says(&resume(&scratch, 1), "checkpoint.bin: format version 3");
    fs::write(scratch.run.file("run.json"), r#"{"version": 4}"#).unwrap();
    assert_says(&resume(&scratch, 1), "run folder version 4");
}

#[test]
fn a_damaged_checkpoint_or_model_is_named() {
    let scratch = fixture();
    flip_a_bit(&scratch.run.file("checkpoint.bin"));
    assert_says(&resume(&scratch, 1), "checkpoint.bin: the file is damaged");
    flip_a_bit(&scratch.run.model(0));
    assert_says(&resume(&scratch, 1), "0000.safetensors: damaged");
}

#[test]
fn a_lost_checkpoint_does_not_cost_the_best_model() {
    let scratch = fixture();
    let best = scratch.best_model();
    fs::remove_file(scratch.run.file("checkpoint.bin")).unwrap();
    assert_says(&resume(&scratch, 1), "checkpoint.bin is missing");
    for name in ["models/0001.safetensors", "metrics.jsonl", "config.toml"] {
        fs::remove_file(scratch.run.file(name)).unwrap();
        resume(&scratch, 1);
    }
    assert_eq!(scratch.best_model().weights(), best.weights());
}

#[test]
fn a_run_resumes_only_with_the_model_that_it_began_with() {
    let scratch = trained("rounds.count=1");
    assert_says(
        &scratch.refuse("--resume --init run/models/0001.safetensors"),
        "did not begin with",
    );
    scratch.train("--resume --init run/models/0000.safetensors");
}

#[test]
fn force_keeps_the_earlier_run_until_there_is_a_new_one() {
    let scratch = trained("");
    let before = scratch.results();
    scratch.write("in/broken.cnf", "p cnf 2 1\n1 x 0\n");
    scratch.refuse("in --force");
    assert!(scratch.results() == before && !scratch.run.file("replaced-run").exists());

    let running = scratch.start("--force --threads 1 rounds.count=10000");
    let kept = scratch.run.file("replaced-run/model.safetensors");
    wait_until(|| scratch.run.model(3).exists());
    drop(running);
    assert_eq!(fs::read(&kept).unwrap(), before[0]);
    scratch.train("--force");
    assert!(!scratch.run.file("replaced-run").exists());
}

#[test]
fn a_shard_that_cannot_be_read_is_not_taken_for_a_damaged_one() {
    let scratch = fixture();
    let shard = scratch.run.shard(1, 0);
    fs::remove_file(&shard).unwrap();
    std::os::unix::fs::symlink(".", &shard).unwrap();
    assert_says(&resume(&scratch, 1), "000000.shard: Is a directory");
    assert!(shard.is_symlink());
}

#[test]
fn resuming_with_a_config_names_the_limits_that_change() {
    let scratch = trained("rounds.count=1");
    let text = scratch.train("--resume subsolver.time_limit=5");
    assert_says(&text, "`rounds.count` is no longer");
    assert_says(&text, "`subsolver.time_limit` is no longer");
}

#[test]
fn damaged_missing_and_misplaced_shards_are_played_again() {
    let scratch = trained("rounds.shards=3 rounds.count=1");
    let shard = |index| scratch.run.shard(1, index);
    fs::rename(shard(1), shard(2)).unwrap();
    flip_a_bit(&shard(0));
    let text = scratch.train("rounds.shards=3 --resume");
    for words in
        ["000000.shard: the file is damaged", "000001.shard", "000002.shard: this is some other"]
    {
        assert_says(&text, words);
    }
    scratch.assert_same_as(&trained("rounds.shards=3"));
}

#[test]
fn only_force_overwrites_a_run_and_only_its_own_files() {
    let scratch = trained("");
    let before = scratch.results();
    assert_says(&scratch.refuse(""), "--resume");
    assert_says(&scratch.refuse("--resume --seed 3"), "`seed` differs");
    assert!(scratch.results() == before);
    let mine = [
        "run/notes.txt",
        "run/models/mine.safetensors",
        "run/models/2026-03-01.safetensors",
        "run/models/2026.safetensors",
        "run/shards/0002/notes.txt",
    ];
    for name in mine {
        scratch.write(name, "mine");
    }
    scratch.train("--force rounds.count=1");
    assert!(!scratch.run.model(2).exists() && scratch.run.shard_indices(2).is_empty());
    assert!(mine.iter().all(|name| scratch.root.path().join(name).exists()));
}

#[test]
fn somebody_elses_file_is_not_overwritten() {
    let scratch = Scratch::new();
    scratch.write("run/config.toml", "mine");
    assert_says(&scratch.refuse("--resume"), "config.toml is in the way");
    scratch.write("run/run.json", r#"{"version": 1, "optimizer": "adam"}"#);
    assert_says(&scratch.refuse("--force"), "config.toml is in the way");
    assert_eq!(fs::read(scratch.run.file("config.toml")).unwrap(), b"mine");
}

#[test]
fn two_trainers_cannot_share_a_folder() {
    let scratch = Scratch::new();
    let _first = scratch.start("--threads 1 rounds.count=10000");
    wait_until(|| scratch.run.file("model.safetensors").exists());
    assert_says(&scratch.refuse("--force"), "another trainer");
}

#[test]
fn collect_plays_the_trainers_shard_and_twice_is_harmless() {
    let scratch = trained("");
    let collect = |round: u32, index, until| {
        let mut shard = Collection::new(scratch.run.path(), index);
        (shard.round, shard.until) = (round.try_into().ok(), until);
        shard.run(&Domains::builtin(), &Limit::default(), &Silent)
    };
    let before = scratch.results();
    flip_a_bit(&scratch.run.shard(2, 1));
    for _ in 0..2 {
        collect(2, 1, None).unwrap();
        assert!(scratch.results() == before);
    }
    collect(0, 7, None).unwrap();
    assert_says(&collect(0, 8, Some(1)).unwrap_err().to_string(), "budget is in work");
    let config = fs::read_to_string(scratch.run.file("config.toml")).unwrap();
    scratch.write("run/config.toml", config.replace("[rounds]", "[rounds]\ntime = '1m'"));
    collect(0, 8, Some(1)).unwrap();
    let is_empty = |index| scratch.run.samples(3, index).is_empty();
    assert_eq!((is_empty(7), is_empty(8)), (false, true));
}
