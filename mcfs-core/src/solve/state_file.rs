//! The file `state` of a checkpoint: JSON in an [`Envelope`].

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use super::job::{Frontier, Job, Tally};
use crate::domain::Goal;
use crate::envelope::Envelope;
use crate::error::Error;
use crate::files::write_atomically;
use crate::lock::{FolderLock, LockError};
use crate::random::derive_seed;

const ENVELOPE: Envelope = Envelope::new(*b"MCFSSOLV", 4);
pub(super) const STATE: &str = "state";
pub(super) const LOG: &str = "proof";
/// The only domain that version 1 could store, which therefore names none.
const FIRST_DOMAIN: &str = "unsat";

/// Turns the `plan` of a state of version 1 into one of today, or gives `None` if it is damaged.
pub type Migration = fn(Value) -> Option<Value>;

/// Which search a checkpoint belongs to.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Identity {
    /// The domain's name.
    pub domain: &'static str,
    /// A hash of the whole instance, such as its [`fingerprint`].
    pub fingerprint: u64,
    /// What is sought, unless the domain has only ever had one goal for its checkpoints.
    pub goal: Option<Goal>,
    /// What messages call an instance.
    pub noun: &'static str,
    /// For a domain that had checkpoints of version 1.
    pub migration: Option<Migration>,
}

impl Identity {
    /// An instance of `domain`.
    pub fn new(domain: &'static str, fingerprint: u64) -> Self {
        Self { domain, fingerprint, goal: None, noun: "instance", migration: None }
    }
}

/// A hash of `bytes` that is the same in every version and on every machine.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    let word = |bytes: &[u8]| bytes.iter().fold(1, |word, &byte| word << 8 | u64::from(byte));
    bytes.chunks(7).map(word).fold(0, derive_seed)
}

pub(super) fn fault(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("{}: {cause}", path.display()))
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StateFile<P> {
    /// `None` in version 1.
    pub domain: Option<String>,
    pub fingerprint: u64,
    /// Versions before 4 have none.
    #[serde(default)]
    pub goal: Option<Goal>,
    /// In a task's folder, the hash of the jobs that it was given.
    pub task: Option<u64>,
    /// `None` until the search has begun.
    pub plan: Option<P>,
    #[serde(rename = "proof")]
    pub log: Option<Written>,
}

/// A search that has begun.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Plan<S, H, F> {
    /// What the domain needs to build the same worker again.
    pub setup: S,
    pub frontier: Frontier<H, F>,
    /// The jobs that have left the frontier: for the tasks of a whole search, or from a task, for
    /// further ones. It only grows.
    pub tasks: Vec<Task<H>>,
    /// Whether it began in version 1, whose tasks don't record their jobs.
    #[serde(default)]
    pub is_migrated: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Task<H> {
    pub jobs: Vec<Job<H>>,
    /// The task that gave these jobs up, unless they are of the first partition.
    pub donor: Option<u32>,
}

impl<H> Task<H> {
    /// Tells apart the tasks of one instance.
    pub fn hash(&self) -> u64 {
        let job = |hash, job: &Job<H>| {
            let words =
                job.path.iter().map(|step| u64::from(step.action) << 32 | u64::from(step.child));
            words.fold(derive_seed(hash, job.path.len() as u64), derive_seed)
        };
        self.jobs.iter().fold(0, job)
    }
}

/// The part of the file `proof` that counts.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Written {
    pub format: String,
    pub bytes: u64,
    pub checksum: u32,
}

impl<P: DeserializeOwned> StateFile<P> {
    /// `None` if the folder has no state.
    pub fn read(folder: &Path, migration: Option<Migration>) -> Result<Option<Self>, Error> {
        StateFile::read_raw(folder)?.map(|raw| raw.typed(folder, migration)).transpose()
    }
}

/// The plan stays text until its type is known. As a [`Value`] it would take forty times the memory.
impl StateFile<Box<RawValue>> {
    pub fn read_raw(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(STATE);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| fault(&path, error))?,
        };
        let (header, _) = ENVELOPE.open(&bytes).map_err(|error| fault(&path, error))?;
        serde_json::from_slice(header).map(Some).map_err(|error| damaged(folder, error))
    }

    pub fn typed<P: DeserializeOwned>(
        self,
        folder: &Path,
        migration: Option<Migration>,
    ) -> Result<StateFile<P>, Error> {
        let Self { domain, fingerprint, goal, task, plan, log } = self;
        let read = |plan: Box<RawValue>| {
            if domain.is_some() {
                return serde_json::from_str(plan.get()).map_err(|error| damaged(folder, error));
            }
            let migrated = migration.and_then(|run| run(serde_json::from_str(plan.get()).ok()?));
            let plan = migrated.ok_or_else(|| damaged(folder, "it is no state of version 1"))?;
            serde_json::from_value(plan).map_err(|error| damaged(folder, error))
        };
        Ok(StateFile { plan: plan.map(read).transpose()?, domain, fingerprint, goal, task, log })
    }
}

fn damaged(folder: &Path, cause: impl std::fmt::Display) -> Error {
    fault(&folder.join(STATE), format!("the file is damaged: {cause}"))
}

impl<P> StateFile<P> {
    pub fn domain(&self) -> &str {
        self.domain.as_deref().unwrap_or(FIRST_DOMAIN)
    }

    pub fn write(&self, folder: &Path) -> Result<(), Error>
    where
        P: Serialize,
    {
        let (header, path) = (serde_json::to_vec(self).map_err(Error::plugin)?, folder.join(STATE));
        write_atomically(&path, &ENVELOPE.seal(&header, &[])).map_err(|error| fault(&path, error))
    }
}

impl Written {
    /// Copies the part of the folder's log that counts, and checks it.
    pub fn copy(&self, folder: &Path, sink: &mut dyn Write) -> Result<(), Error> {
        if self.bytes == 0 {
            return Ok(());
        }
        let path = folder.join(LOG);
        let mut file = File::open(&path).map_err(|error| fault(&path, error))?.take(self.bytes);
        let (mut buffer, mut hasher) = (vec![0; 1 << 16], crc32fast::Hasher::new());
        while let length @ 1.. = file.read(&mut buffer).map_err(|error| fault(&path, error))? {
            hasher.update(&buffer[..length]);
            sink.write_all(&buffer[..length]).map_err(Error::plugin)?;
        }
        let is_whole = file.limit() == 0 && hasher.finalize() == self.checksum;
        if is_whole { Ok(()) } else { Err(fault(&path, "the file is damaged")) }
    }
}

/// What can be told of a checkpoint, or of one of its tasks, without knowing its domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The domain's name.
    pub domain: String,
    /// The hash of the instance.
    pub fingerprint: u64,
    /// What is sought, if the checkpoint names it.
    pub goal: Option<Goal>,
    /// Whether the search has begun, and so keeps its method and its settings.
    pub has_begun: bool,
    /// The nodes that this folder has searched, its tasks left out.
    pub nodes: u64,
}

impl Summary {
    /// Of the checkpoint in `folder`, if there is one. It takes no lock.
    ///
    /// # Errors
    /// If its state is damaged, or of a later version.
    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        #[derive(Deserialize)]
        struct Counted {
            frontier: Tallied,
        }
        #[derive(Deserialize)]
        struct Tallied {
            tally: Tally,
        }
        let summarize = |state: StateFile<Box<RawValue>>| {
            let counted =
                state.plan.as_ref().and_then(|plan| serde_json::from_str(plan.get()).ok());
            let nodes = counted.map(|plan: Counted| plan.frontier.tally.nodes);
            Self {
                domain: state.domain().to_owned(),
                fingerprint: state.fingerprint,
                goal: state.goal,
                has_begun: state.plan.is_some(),
                nodes: nodes.unwrap_or(0),
            }
        };
        Ok(StateFile::read_raw(folder)?.map(summarize))
    }
}

/// Locks a folder that is new, empty or a checkpoint.
pub(super) fn claim(folder: &Path) -> Result<Option<FolderLock>, Error> {
    let is_visible = |entry: fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
    let has_files = || fs::read_dir(folder).into_iter().flatten().flatten().any(is_visible);
    if !folder.join(STATE).exists() && has_files() {
        return Err(fault(folder, "the folder is not empty, and has no checkpoint's `state`"));
    }
    // A process that was just killed holds the lock until its memory is freed.
    let again = |_| {
        std::thread::sleep(std::time::Duration::from_secs(1));
        FolderLock::take(folder)
    };
    match FolderLock::take(folder).or_else(again) {
        // Some cluster file systems have no locks.
        Err(LockError::Unsupported(_)) => Ok(None),
        lock => lock.map(Some).map_err(|error| fault(folder, error)),
    }
}
