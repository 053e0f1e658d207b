//! Tiny training runs in scratch folders.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use mcfs_net::Model;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::layout::Folder;

pub const TRAINER: &str = env!("CARGO_BIN_EXE_mcfs-train");

/// A whole run in a fraction of a second.
const TINY: &str = "
generator = { family = 'sgen', vars = 29 }
tuning = { seconds = 0.05 }
network = { width = 8, layers = 1 }
search = { paths = 2, min_cost = 4, value_samples = 2 }
fit = { epochs = 1, batch_size = 16 }
rounds = { count = 2, shards = 2, episodes = 2 }
validation = { instances = 3 }
slurm = { poll_seconds = 0.2 }
";

/// A path in the checkout.
pub fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A scratch folder with a config and, once trained, a run.
pub struct Scratch {
    pub root: tempfile::TempDir,
    pub run: Folder,
}

impl Scratch {
    pub fn new() -> Self {
        Self::named("run")
    }

    pub fn named(name: &str) -> Self {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("tiny.toml"), TINY).unwrap();
        Self { run: Folder(root.path().join(name)), root }
    }

    /// The trainer with no config. A word of `options` with a dotted key is given to `--set`.
    pub fn bare(&self, options: &str) -> Command {
        let mut command = Command::new(TRAINER);
        command.current_dir(self.root.path()).arg("--out").arg(self.run.path());
        // CUDA sums in no fixed order, and these tests compare bits.
        if !options.contains("--device") {
            command.args(["--device", "cpu"]);
        }
        for word in options.split_whitespace() {
            command.args(word.contains('=').then_some("--set")).arg(word);
        }
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The trainer with the tiny config.
    pub fn command(&self, options: &str) -> Command {
        self.bare(&format!("--config tiny.toml {options}"))
    }

    /// Trains, and returns all that was printed.
    pub fn train(&self, options: &str) -> String {
        expect(0, &self.command(options).output().unwrap())
    }

    /// Fails to train, and returns all that was printed.
    pub fn refuse(&self, options: &str) -> String {
        expect(1, &self.command(options).output().unwrap())
    }

    pub fn start(&self, options: &str) -> Running {
        Running::of(&mut self.command(options))
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn metrics(&self) -> Vec<Value> {
        let lines = fs::read_to_string(self.run.file("metrics.jsonl")).unwrap();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The number at a JSON pointer, for each round.
    pub fn series(&self, pointer: &str) -> Vec<f64> {
        self.metrics().iter().map(|row| row.pointer(pointer).unwrap().as_f64().unwrap()).collect()
    }

    pub fn best_model(&self) -> Model {
        Model::load(&self.run.file("model.safetensors")).unwrap()
    }

    /// The bytes of the best model and of every shard, and the weights after every round.
    pub fn results(&self) -> Vec<Vec<u8>> {
        let mut results = vec![fs::read(self.run.file("model.safetensors")).unwrap()];
        for round in (1..).take_while(|&round| self.run.model(round).exists()) {
            let shard = |index| fs::read(self.run.shard(round, index)).unwrap();
            results.extend(self.run.shard_indices(round).into_iter().map(shard));
            let model = self.run.load_model(round).unwrap();
            results.push(model.weights().iter().flat_map(|weight| weight.to_le_bytes()).collect());
        }
        assert!(results.len() > 2, "the run has no results");
        results
    }

    /// Checks that both runs have the same shards and models, byte for byte.
    #[track_caller]
    pub fn assert_same_as(&self, other: &Self) {
        let (ours, theirs) = (self.results(), other.results());
        assert_eq!(ours.len(), theirs.len());
        assert_eq!(ours.iter().zip(&theirs).position(|(one, two)| one != two), None);
    }
}

/// A finished run with the tiny config and `options`.
pub fn trained(options: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.train(options);
    scratch
}

/// Checks the exit code, and returns all that was printed.
#[track_caller]
pub fn expect(code: i32, output: &Output) -> String {
    let text = String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}

#[track_caller]
pub fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "no `{words}` in:\n{text}");
}

/// A trainer at work, which doesn't outlive its test.
pub struct Running(Option<Child>);

impl Running {
    pub fn of(command: &mut Command) -> Self {
        Self(Some(command.spawn().unwrap()))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(self.0.as_ref().unwrap()), signal).unwrap();
    }

    pub fn wait(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}

/// Waits until `holds`. The bound only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_mins(2), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}
