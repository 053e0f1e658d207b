//! Configs, as files and as options.

use std::fs;
use std::path::{Path, PathBuf};

use mcfs_learn::Config;

use crate::support::{Scratch, assert_says, checkout, expect};

fn load(bytes: impl AsRef<[u8]>) -> Result<String, String> {
    let scratch = Scratch::new();
    scratch.write("mine.toml", bytes);
    let config = Config::load(&scratch.root.path().join("mine.toml"));
    config.and_then(|config| config.to_toml()).map_err(|error| format!("{error:#}"))
}

fn configs_below(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| configs_below(&entry.unwrap().path())).collect(),
        Err(_) => {
            Vec::from_iter(path.extension().filter(|&ending| ending == "toml").map(|_| path.into()))
        }
    }
}

#[test]
fn every_config_of_the_project_loads() {
    let paths = [configs_below(&checkout("configs")), configs_below(&checkout("models"))].concat();
    assert!(paths.len() >= 4);
    for path in paths {
        Config::load(&path).unwrap();
    }
}

#[test]
fn the_default_file_spells_out_the_defaults() {
    let text = fs::read_to_string(checkout("configs/default.toml")).unwrap();
    let defaults = Config::default().to_toml().unwrap();
    assert_eq!(load(&text).unwrap(), defaults);
    assert_eq!(load("").unwrap(), defaults);
    for (key, _) in defaults.lines().filter_map(|line| line.split_once(" = ")) {
        assert_says(&text, &format!("\n{key} = "));
    }
}

#[test]
fn a_config_may_be_saved_as_windows_saves_it() {
    let plain = "# Größe\nseed = 7\n\n[rounds]\nshards = 3\n";
    let windows = format!("\u{feff}{}", plain.replace('\n', "\r\n"));
    let wide = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let latin1 = plain.chars().map(|letter| letter as u8).collect();
    assert_says(&load(plain).unwrap(), "shards = 3");
    for bytes in
        [windows.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes), latin1]
    {
        assert_eq!(load(bytes), load(plain));
    }
}

#[test]
fn a_mistake_is_named_with_its_file_and_the_valid_choices() {
    for (text, expected) in [
        ("seed = 1\nsead = 2", ["mine.toml: line 2", "`seed`"]),
        ("\n[rounds]\nshard = 2", ["mine.toml: line 3", "`shards`"]),
        ("\n\n[tree]\ntype = 'ucb'", ["mine.toml: line ", "`puct`"]),
        ("[rounds]\nshards = 'many'", ["mine.toml: line 2", "many"]),
        ("[rounds]\ntime = 'soon'", ["mine.toml: line 2", "such as 90s"]),
        ("seed = ", ["mine.toml: line 1", ""]),
        ("[rounds]\nshards = 0", ["mine.toml", "`rounds.shards` must be"]),
        ("[validation]\nshare = nan", ["mine.toml", "`validation.share` must be"]),
        ("version = 99\nnew_key = 1", ["mine.toml", "version 99"]),
    ] {
        let message = load(text).unwrap_err();
        for words in expected {
            assert_says(&message, words);
        }
    }
}

#[test]
fn a_table_without_a_type_has_the_default_one() {
    assert_eq!(load("[tree]\n[step]\n[rollout]\n[estimator]"), load(""));
}

#[test]
fn a_bad_option_leaves_no_run_folder() {
    let scratch = Scratch::new();
    assert_says(&scratch.refuse("generator.size=3"), "`vars`");
    assert_says(&scratch.refuse("--domain chess"), "knapsack");
    assert!(!scratch.run.path().exists());
}

#[test]
fn cuda_without_a_gpu_is_explained() {
    let scratch = Scratch::new();
    let output = scratch.command("--device cuda").env("CUDA_VISIBLE_DEVICES", "").output().unwrap();
    assert_says(&expect(1, &output), "--device cpu");
}

#[test]
fn a_setting_with_no_effect_gets_a_warning() {
    let train = |options: &str| Scratch::new().train(&format!("rounds.count=1 {options}"));
    assert!(!train("").contains("no effect"));
    assert_says(&train("subsolver.pattern=x"), "subsolver.pattern has no effect");
    assert_says(&train("--generate knapsack subsolver.time_limit=5"), "time_limit has no effect");
    assert_says(&train("tree.halving=true"), "tree.halving");
}

#[test]
fn a_max_cost_of_1000_stood_for_none_in_version_1_alone() {
    let stored = |version| load(format!("version = {version}\nsearch.max_cost = 1000.0")).unwrap();
    assert!(!stored(1).contains("max_cost"));
    assert_says(&stored(2), "max_cost = 1000.0");
}
