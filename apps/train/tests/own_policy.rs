//! The recipe of `docs/extend.md`: a program with the built-in domains and a tree policy of its own.
//!
//! With `train` as its first argument this is that program. Otherwise it tests it.

// typetag's registration names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

use std::path::Path;
use std::process::{Command, ExitCode};

use mcfs_core::{Choice, Rng, TreePolicy, erased_serde, typetag};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
struct InTurn {
    #[serde(skip)]
    counters: Counters,
}

#[derive(Debug, Default, Serialize)]
struct Counters {
    picks: usize,
}

#[typetag::serde(name = "in-turn")]
impl TreePolicy for InTurn {
    fn select(&mut self, choice: &Choice<'_>, _: &mut Rng) -> usize {
        self.counters.picks += 1;
        self.counters.picks % choice.arms.len()
    }

    fn statistics(&self) -> Option<&dyn erased_serde::Serialize> {
        Some(&self.counters)
    }
}

const CONFIG: &str = "
generator = { family = 'sgen', vars = 29 }
tuning = { enabled = false }
tree = { type = 'in-turn' }
search = { paths = 2, min_cost = 4 }
rounds = { count = 1, shards = 1, episodes = 2 }
validation = { instances = 2 }
";

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("train") => return mcfs::App::new(mcfs::Domains::builtin()).run(),
        Some("--list" | "--ignored") => return ExitCode::SUCCESS,
        _ => {}
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mine.toml"), CONFIG).unwrap();
    let mut program = Command::new(std::env::current_exe().unwrap());
    program.args(["train", "--config", "mine.toml", "--out", "run"]).current_dir(&folder);
    let output = program
        .env("PATH", Path::new(env!("CARGO_BIN_EXE_mcfs-train")).parent().unwrap())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert!(
        std::fs::read_to_string(folder.path().join("run/metrics.jsonl"))
            .unwrap()
            .contains("in-turn.picks")
    );
    ExitCode::SUCCESS
}
