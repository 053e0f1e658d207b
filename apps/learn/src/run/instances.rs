//! A numbered supply of instances, from a generator or from the user's files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use mcfs_core::{Error, GeneratorSpec, Limit};
use mcfs_eval::{AnyDomain, Instance};

use crate::config::tables::{Config, enlarged};
use crate::error::Result;
use crate::run::manifest::Manifest;
use crate::run::stream::Stream;
use crate::run::threads::STACK_BYTES;

/// The judge comes back to its first instances again and again, so it keeps so many in memory.
const KEPT_TRIALS: u64 = 32;
/// In a supply with no end, the bits of an index from this one on are the round of self-play.
pub const ROUND_SHIFT: u32 = 40;
/// After the first round, so many more take self-play's generated instances to this many times their `vars`.
const GROWTH: f64 = 1.1;
const GROWING_ROUNDS: u64 = 3;
/// How often a wait for an instance looks at its limit.
const PATIENCE: Duration = Duration::from_millis(50);

/// An instance, or why there is none, with the warnings that making it gave.
#[derive(Clone)]
pub struct Drawn {
    pub instance: Option<Instance>,
    pub warnings: Vec<String>,
}

type Slot = Arc<OnceLock<Result<Drawn, String>>>;

#[derive(Clone)]
enum Source {
    Generated { spec: GeneratorSpec, run_seed: u64, stream: Stream },
    Files(Arc<[PathBuf]>),
}

/// The instances of self-play or of validation. Instance `i` depends on `i` and the run alone.
pub struct Instances {
    domain: Arc<dyn AnyDomain>,
    source: Source,
    /// How many there are; `None` if there is no end to them.
    count: Option<u64>,
    /// Those with a lower index stay in memory.
    keeps: u64,
    kept: Mutex<HashMap<u64, Slot>>,
    /// Whether their trees will be walked, so that they are [prepared](mcfs_core::Domain::prepare).
    is_for_trees: bool,
}

impl Instances {
    /// The instances of self-play. A bounded pool of them is kept in memory.
    pub fn training(
        domain: Arc<dyn AnyDomain>,
        config: &Config,
        manifest: &Manifest,
    ) -> Result<Self> {
        let pool = config.rounds.instances.map(u64::from);
        let all = match config.training_generator()? {
            Some(spec) => Self::generated(domain, spec, config.seed, Stream::TrainingInstances),
            None => Self::of_files(domain, &manifest.training_files),
        };
        let count = all.count.into_iter().chain(pool).min();
        Ok(Self { count, keeps: pool.unwrap_or(0), is_for_trees: true, ..all })
    }

    /// The same for whole solves, which need no preparing.
    pub fn for_whole_solves(self) -> Self {
        Self { is_for_trees: false, ..self }
    }

    /// Ever new ones for whole solves, from one `stream` under the run's seed.
    pub fn generated(
        domain: Arc<dyn AnyDomain>,
        spec: GeneratorSpec,
        run_seed: u64,
        stream: Stream,
    ) -> Self {
        Self::new(domain, Source::Generated { spec, run_seed, stream }, None)
    }

    /// Those in `files`, for whole solves.
    pub fn of_files(domain: Arc<dyn AnyDomain>, files: &[PathBuf]) -> Self {
        Self::new(domain, Source::Files(files.into()), Some(files.len() as u64))
    }

    fn new(domain: Arc<dyn AnyDomain>, source: Source, count: Option<u64>) -> Self {
        Self {
            domain,
            source,
            count,
            keeps: KEPT_TRIALS,
            kept: Mutex::default(),
            is_for_trees: false,
        }
    }

    /// How many there are, unless there is no end to them.
    pub fn count(&self) -> Option<u64> {
        self.count
    }

    /// What a message calls an instance.
    pub fn name(&self, index: u64) -> String {
        match &self.source {
            Source::Files(files) => files[index as usize].display().to_string(),
            Source::Generated { spec, .. } => format!("some `{}` instances", spec.family),
        }
    }

    /// The warning for an instance that turned out to have a solution.
    pub fn skipped(&self, index: u64) -> String {
        format!(
            "{}: skipped as {} where a whole tree is needed",
            self.name(index),
            self.domain.solved()
        )
    }

    /// Instance `index`, which must be below [`count`](Self::count).
    pub fn draw(&self, index: u64, limit: &Limit) -> Result<Drawn, Error> {
        limit.check()?;
        let slot = if index < self.keeps {
            self.kept
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(index)
                .or_default()
                .clone()
        } else {
            Slot::default()
        };
        if slot.get().is_none() {
            self.fill(slot.clone(), index, limit)?;
        }
        let drawn = slot.wait().clone().map_err(Error::Invalid)?;
        if let Some(instance) = drawn.instance.as_ref().filter(|_| self.is_for_trees) {
            self.domain.prepare(instance, limit)?;
        }
        Ok(drawn)
    }

    /// Generators and readers take no limit, so they run on a thread that can be left behind.
    fn fill(&self, slot: Slot, index: u64, limit: &Limit) -> Result<(), Error> {
        let (domain, source) = (self.domain.clone(), self.source.clone());
        let (done, finished) = mpsc::channel();
        let make = move || {
            slot.get_or_init(|| source.make(&*domain, index).map_err(|error| error.to_string()));
            done.send(()).ok();
        };
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(make).map_err(Error::plugin)?;
        loop {
            match finished.recv_timeout(PATIENCE) {
                Ok(()) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => limit.check()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::plugin("the domain panicked while making an instance"));
                }
            }
        }
    }
}

impl Source {
    fn make(&self, domain: &dyn AnyDomain, index: u64) -> Result<Drawn, Error> {
        match self {
            Self::Generated { spec, run_seed, stream } => {
                let seed = stream.seed(*run_seed, index);
                let steps = (index >> ROUND_SHIFT).saturating_sub(1).min(GROWING_ROUNDS);
                let larger =
                    enlarged(spec.clone(), GROWTH.powf(steps as f64 / GROWING_ROUNDS as f64));
                // A generator may refuse the larger size.
                let larger = larger.and_then(|larger| domain.generate(&larger, seed).ok());
                let instance = larger.map_or_else(|| domain.generate(spec, seed), Ok)?;
                Ok(Drawn { instance: Some(instance), warnings: Vec::new() })
            }
            Self::Files(files) => read(domain, &files[index as usize]),
        }
    }
}

/// One bad file must not end a long run, but a missing one means the wrong file system.
fn read(domain: &dyn AnyDomain, path: &Path) -> Result<Drawn, Error> {
    if !path.exists() {
        return Err(Error::plugin(format!("{}: one of the run's files is gone", path.display())));
    }
    Ok(match domain.read(path) {
        Ok((instance, warnings)) => Drawn { instance: Some(instance), warnings },
        Err(error) => Drawn { instance: None, warnings: vec![format!("{error}; skipped")] },
    })
}
