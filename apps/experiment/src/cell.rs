//! The result of one training or one run, on disk.

use std::path::{Path, PathBuf};

use mcfs_core::Error;
use mcfs_eval::Row;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// Where a result is, or will be.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cell(PathBuf);

#[derive(Serialize, Deserialize)]
pub struct Stored {
    version: u32,
    pub release: String,
    pub machine: String,
    pub warnings: Vec<String>,
    pub outcome: Outcome,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Ran(Box<Row>),
    Trained(Trained),
    /// The instance could not be read or made.
    Unreadable(String),
    Failed(String),
}

#[derive(Serialize, Deserialize)]
pub struct Trained {
    pub cpu_seconds: f64,
    pub verdict: String,
    /// For each round, the time at its end, and its model within the run folder.
    pub rounds: Vec<(f64, PathBuf)>,
}

impl Cell {
    pub fn new(folder: &Path, key: u64) -> Self {
        Self(folder.join(format!("{key:016x}.json")))
    }

    /// `None` also if it is damaged or of a later version, or has lost its model.
    pub fn load(&self) -> Option<Stored> {
        let stored: Stored = serde_json::from_slice(&std::fs::read(&self.0).ok()?).ok()?;
        let is_whole = !matches!(stored.outcome, Outcome::Trained(_)) || self.model().is_file();
        (stored.version <= VERSION && is_whole).then_some(stored)
    }

    /// Whether it has a result, as a run that reached its time limit has. A failure gets another try.
    pub fn is_done(&self) -> bool {
        self.load().is_some_and(|stored| match stored.outcome {
            Outcome::Ran(row) => row.failure.is_none(),
            Outcome::Trained(_) => true,
            Outcome::Unreadable(_) | Outcome::Failed(_) => false,
        })
    }

    pub fn save(&self, outcome: Outcome, warnings: Vec<String>) -> Result<(), Error> {
        let stored = Stored {
            version: VERSION,
            release: RELEASE.to_owned(),
            machine: machine(),
            warnings,
            outcome,
        };
        crate::writing::write(&self.0, &serde_json::to_vec(&stored).map_err(Error::plugin)?)?;
        std::fs::remove_file(self.starts()).ok();
        Ok(())
    }

    /// Notes that work on it begins, and says how often it has.
    pub fn count_start(&self) -> Result<u64, Error> {
        let count = 1 + self.starts().metadata().map_or(0, |file| file.len());
        crate::writing::write(&self.starts(), &vec![b'.'; count as usize]).map(|()| count)
    }

    fn starts(&self) -> PathBuf {
        self.0.with_extension("starts")
    }

    pub fn clear(&self) {
        // If it stays, its failure is reported again.
        std::fs::remove_file(&self.0).ok();
        std::fs::remove_file(self.starts()).ok();
    }

    /// A training's own files.
    pub fn folder(&self) -> PathBuf {
        self.0.with_extension("")
    }

    pub fn run_folder(&self) -> PathBuf {
        self.folder().join("run")
    }

    pub fn model(&self) -> PathBuf {
        self.run_folder().join("model.safetensors")
    }

    pub fn log(&self) -> PathBuf {
        self.folder().join("log.txt")
    }
}

/// The processor and the system. The host's name is nobody's business, and a table gets published.
fn machine() -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let names: Vec<_> =
        processors.lines().filter_map(|line| line.strip_prefix("model name")).collect();
    let system = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
    match names.first().map(|name| name.trim_start_matches([' ', '\t', ':'])) {
        Some(name) => format!("{name} ({} threads, {system})", names.len()),
        None => system,
    }
}
