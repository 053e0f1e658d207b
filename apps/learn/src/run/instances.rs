//! A numbered supply of instances, from a generator or from the user's files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use mcfs_core::{Error, GeneratorSpec, Limit};
use mcfs_eval::{AnyDomain, Instance, Policy};

use crate::config::tables::{Config, enlarged};
use crate::error::Result;
use crate::run::manifest::Manifest;
use crate::run::stream::Stream;
use crate::run::threads::STACK_BYTES;

/// How far the subsolver searches a file for a solution before self-play uses it. An episode
/// sees too little of a tree to be sure of meeting one.
const SCREENING_COST: f64 = 10_000.0;
/// In a supply with no end, the bits of an index from this one on are the round of self-play.
pub const ROUND_SHIFT: u32 = 40;
/// After the first round, so many more take generated instances to their full size.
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
    Generated {
        spec: GeneratorSpec,
        run_seed: u64,
        stream: Stream,
        /// How many times larger the instances of late rounds are.
        growth: f64,
    },
    Files(Arc<[PathBuf]>),
    /// Subproblems of the one file.
    Parts(PathBuf, Arc<[Instance]>),
}

/// The instances of self-play or of validation. Instance `i` depends on `i` and the run alone.
pub struct Instances {
    domain: Arc<dyn AnyDomain>,
    source: Source,
    /// How many there are; `None` if there is no end to them.
    count: Option<u64>,
    kept: Option<Mutex<HashMap<u64, Slot>>>,
    /// For each file, whether screening found a solution.
    solved: Vec<OnceLock<bool>>,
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
        let spec = config.training_generator()?;
        let source = Source::new(spec, config, Stream::TrainingInstances, &manifest.training_files);
        let mut instances = Self::new(domain, source, pool);
        instances.solved.resize(manifest.training_files.len(), OnceLock::new());
        Ok(instances)
    }

    /// The same for whole solves, which need no preparing and can use those that have a solution.
    pub fn for_whole_solves(self) -> Self {
        Self { solved: Vec::new(), is_for_trees: false, ..self }
    }

    /// The instances of validation: generated ones, or else some of `files`.
    pub fn validation(
        domain: Arc<dyn AnyDomain>,
        config: &Config,
        files: &[PathBuf],
    ) -> Result<Self> {
        let spec = config.validation_generator()?;
        let source = Source::new(spec, config, Stream::ValidationInstances, files);
        Ok(Self::new(domain, source, Some(config.validation.instances.into())))
    }

    /// Generated instances that are larger than validation's. There may be none.
    pub fn larger(domain: Arc<dyn AnyDomain>, config: &Config) -> Result<Self> {
        let source = Source::new(config.larger_generator()?, config, Stream::LargerInstances, &[]);
        Ok(Self::new(domain, source, Some(config.validation.instances.into())))
    }

    /// Some subproblems of the instance in `file`.
    pub fn parts(domain: Arc<dyn AnyDomain>, file: &Path, parts: Vec<Instance>) -> Self {
        Self::new(domain, Source::Parts(file.to_owned(), parts.into()), None)
    }

    fn new(domain: Arc<dyn AnyDomain>, source: Source, pool: Option<u64>) -> Self {
        let count = match &source {
            Source::Files(files) => Some(pool.unwrap_or(u64::MAX).min(files.len() as u64)),
            Source::Parts(_, parts) => Some(parts.len() as u64),
            Source::Generated { .. } => pool,
        };
        Self {
            domain,
            source,
            count,
            kept: pool.map(|_| Mutex::default()),
            solved: Vec::new(),
            is_for_trees: true,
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
            Source::Parts(file, _) => format!("a subproblem of {}", file.display()),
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
        let slot = self.kept.as_ref().map_or_else(Slot::default, |kept| {
            kept.lock().unwrap_or_else(PoisonError::into_inner).entry(index).or_default().clone()
        });
        if slot.get().is_none() {
            self.fill(slot.clone(), index, limit)?;
        }
        let mut drawn = slot.wait().clone().map_err(Error::Invalid)?;
        if let Some(instance) = drawn.instance.as_ref().filter(|_| self.is_for_trees) {
            self.domain.prepare(instance, limit)?;
        }
        if let (Some(instance), Some(solved)) = (&drawn.instance, self.solved.get(index as usize)) {
            if solved.get().is_none() {
                let found = self.screen(instance, limit)?;
                solved.get_or_init(|| found);
            }
            if *solved.wait() {
                drawn.instance = None;
                drawn.warnings.push(self.skipped(index));
            }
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

    fn screen(&self, instance: &Instance, limit: &Limit) -> Result<bool, Error> {
        let capped = limit.clone().with_max_cost(SCREENING_COST);
        match self.domain.measure(instance, &Policy::baseline(), 0, &capped) {
            Ok(_) => Ok(false),
            Err(Error::Solution) => Ok(true),
            Err(Error::Stopped) => limit.check().map(|()| false),
            Err(error) => Err(error),
        }
    }
}

impl Source {
    fn new(
        spec: Option<GeneratorSpec>,
        config: &Config,
        stream: Stream,
        files: &[PathBuf],
    ) -> Self {
        match spec {
            Some(spec) => Self::Generated {
                spec,
                run_seed: config.seed,
                stream,
                growth: config.rounds.growth,
            },
            None => Self::Files(files.into()),
        }
    }

    fn make(&self, domain: &dyn AnyDomain, index: u64) -> Result<Drawn, Error> {
        match self {
            Self::Generated { spec, run_seed, stream, growth } => {
                let seed = stream.seed(*run_seed, index);
                let steps = (index >> ROUND_SHIFT).saturating_sub(1).min(GROWING_ROUNDS);
                let larger =
                    enlarged(spec.clone(), growth.powf(steps as f64 / GROWING_ROUNDS as f64));
                // A generator may refuse the larger size.
                let larger = larger.and_then(|larger| domain.generate(&larger, seed).ok());
                let instance = larger.map_or_else(|| domain.generate(spec, seed), Ok)?;
                Ok(Drawn { instance: Some(instance), warnings: Vec::new() })
            }
            Self::Parts(_, parts) => {
                Ok(Drawn { instance: Some(parts[index as usize].clone()), warnings: Vec::new() })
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
