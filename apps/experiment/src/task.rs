//! A task is what one process does: a training, or the missing runs on one instance. Those take turns on one core, so
//! they meet the same machine in the same state.

use std::path::{Path, PathBuf};

use mcfs_core::{Error, GeneratorSpec};
use mcfs_eval::Domains;
use mcfs_learn::{Config, Override, Training};
use serde::{Deserialize, Serialize};
use toml::Table;

use crate::cell::{Cell, Outcome};

/// In a solver's command, these stand for this program and for the run's seed.
pub const PROGRAM: &str = "{mcfs}";
pub const SEED: &str = "{seed}";

#[derive(Serialize, Deserialize)]
pub enum Task {
    Train { cell: Cell, seed: u32, spec: TrainingSpec },
    Run { domain: String, timeout: Option<f64>, instance: Source, runs: Vec<Run> },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TrainingSpec {
    pub config: Option<PathBuf>,
    pub files: Vec<PathBuf>,
    /// Changes to the config, by their dotted keys. An empty text removes a key.
    pub set: Table,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub cell: Cell,
    pub seed: u32,
    pub contender: Contender,
}

/// A test instance.
#[derive(Clone, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub origin: Origin,
    /// Of a file that can be read.
    #[serde(skip)]
    pub fingerprint: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Origin {
    File(PathBuf),
    Generated { spec: GeneratorSpec, seed: u64 },
}

/// What a row runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Contender {
    pub subsolver: Table,
    /// Forest search's share of the work, as `--search` gives it.
    pub search: Option<f64>,
    pub method: Method,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Method {
    Plain,
    Policy(String),
    Model { file: PathBuf, depth: Option<u32> },
    Solver(String),
}

impl Task {
    fn file(folder: &Path, index: u32) -> PathBuf {
        folder.join(format!("{index:06}.toml"))
    }

    pub fn save(&self, folder: &Path, index: u32) -> Result<(), Error> {
        let text = toml::to_string(self).map_err(Error::plugin)?;
        crate::writing::write(&Self::file(folder, index), text.as_bytes())
    }

    pub fn load(folder: &Path, index: u32) -> Result<Self, Error> {
        let path = Self::file(folder, index);
        let fault =
            |cause: &dyn std::fmt::Display| Error::plugin(format!("{}: {cause}", path.display()));
        let text = std::fs::read_to_string(&path).map_err(|error| fault(&error))?;
        toml::from_str(&text).map_err(|error| fault(&error))
    }

    /// Its cells that are not on disk, in the order of their turns.
    pub fn missing(&self) -> Vec<&Cell> {
        let mut cells = match self {
            Self::Train { cell, .. } => vec![cell],
            Self::Run { runs, .. } => runs.iter().map(|run| &run.cell).collect(),
        };
        cells.retain(|cell| cell.load().is_none());
        cells
    }

    /// A number that grows with its work.
    pub fn progress(&self) -> u64 {
        match self {
            Self::Train { cell, .. } => {
                let seconds = std::fs::read_to_string(cell.run_folder().join("seconds.txt"));
                seconds.unwrap_or_default().trim().parse().unwrap_or(0)
            }
            Self::Run { runs, .. } => (runs.len() - self.missing().len()) as u64,
        }
    }

    /// Blames the cell whose turn it was.
    pub fn fail(&self, reason: String) -> Result<(), Error> {
        self.missing().first().map_or(Ok(()), |cell| cell.save(Outcome::Failed(reason), Vec::new()))
    }
}

impl TrainingSpec {
    pub fn training(&self, domains: &Domains, folder: &Path, seed: u32) -> Result<Training, Error> {
        let mut training = Training::new(domains, folder).inputs(self.files.clone());
        if let Some(path) = &self.config {
            training = training.config(Config::load(path).map_err(Error::plugin)?);
        }
        for (key, value) in &self.set {
            training = training.set(match value.as_str() {
                Some("") => format!("{key}=").parse().map_err(Error::plugin)?,
                _ => Override::new(key, value.clone()),
            });
        }
        Ok(training.set(Override::new("seed", seed)).by_cpu_time())
    }
}
