//! The recipes of `docs/extend.md`: a program with the built-in domains, and a tree policy and a learner of its own.
//!
//! With a command as its first argument this is that program. Otherwise it tests it.

// typetag's registration names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

use std::path::Path;
use std::process::{Command, ExitCode};

use mcfs_core::{
    ActionValue, Choice, Environment, Error, Learner, Rng, TreePolicy, erased_serde, typetag,
};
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

#[derive(Debug, Serialize, Deserialize)]
struct TryAll {}

#[typetag::serde(name = "try-all")]
impl Learner for TryAll {
    fn play(&self, environment: &mut dyn Environment) -> Result<(), Error> {
        environment.walk(&mut |environment, node| {
            let Some(view) = environment.view(node)? else {
                return environment.expert_action(node);
            };
            let mut trials = Vec::new();
            for (column, &action) in (0..).zip(&view.actions) {
                let branching = environment.branch(node, action)?;
                let mut cost = branching.cost;
                for child in &branching.open {
                    cost += environment.size(child)?;
                }
                trials.push(ActionValue::new(column, 1, cost as f32));
            }
            let action = view.greedy_action();
            environment.keep(view.sample(trials));
            Ok(action)
        })
    }
}

const EXPERIMENT: &str = "
seeds = [1, 2]
test.small = { generate = 'sgen', vars = 33, count = 2 }
train = { generate = 'sgen', vars = 29, cpu_time = '1m', config = 'mine.toml', set = { 'rounds.count' = 2 } }
[rows]
plain = {}
own = { learner = 'try-all', depth = 3, set = { fit.epochs = 0.1, rounds.replay_megabytes = 0.1 } }
";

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
        Some("train" | "experiment" | "cell") => {
            return mcfs::App::new(mcfs::Domains::builtin()).run();
        }
        Some("--list" | "--ignored") => return ExitCode::SUCCESS,
        _ => {}
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mine.toml"), CONFIG).unwrap();
    let run = |arguments: &str| {
        let mut program = Command::new(std::env::current_exe().unwrap());
        program.args(arguments.split(' ')).current_dir(&folder);
        program.env("PATH", Path::new(env!("CARGO_BIN_EXE_mcfs-train")).parent().unwrap());
        let output = program.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    run("train --config mine.toml --out run");
    assert!(read("run/metrics.jsonl").contains("in-turn.picks"));

    std::fs::write(folder.path().join("experiment.toml"), EXPERIMENT).unwrap();
    assert!(run("experiment experiment.toml --out out").contains("trainings: 0 of 2 are done"));
    assert!(run("experiment experiment.toml --out out").contains("trainings: 2 of 2 are done"));
    let trainings = read("out/trainings.csv");
    let models = trainings.lines().skip(1).map(|line| line.split(',').nth(3).unwrap());
    let configs: Vec<_> = models
        .map(|model| read(&format!("out/{}", model.replace("model.safetensors", "config.toml"))))
        .collect();
    assert!(
        configs[0].contains("seed = 1")
            && configs[1].contains("seed = 2")
            && configs[1].contains("try-all")
    );
    // Each seed has a point for its first round, and one for its model.
    assert_eq!(read("out/curves.csv").lines().count(), 1 + 4);
    assert!(read("out/learning-nodes.svg").contains("own") && !read("out/table.md").contains('†'));
    ExitCode::SUCCESS
}
