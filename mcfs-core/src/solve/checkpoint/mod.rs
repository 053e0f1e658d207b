//! A folder in which a search survives its process.
//!
//! `state` is replaced atomically. `proof` only grows, and counts as far as `state` says.

mod running;

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::job::{Finding, Frontier};
use super::lock;
use super::log::Log;
use super::resources::Resources;
use super::state_file::{Identity, LOG, Plan, StateFile, Written, claim, fault};
use super::tasks::{self, Joined, TASKS, task_folder};
use crate::error::Error;
use crate::files::write_atomically;
use crate::lock::FolderLock;

type Stored<S, H, F> = StateFile<Plan<S, H, F>>;

/// An open checkpoint, which no other process can open.
///
/// `S` is the setup: all that the domain needs, beside the instance, to build the same worker again.
/// `H` and `F` are that worker's hint and finding. [`Solver::finish`](super::Solver::finish) makes the calls
/// for a search that needs no setup.
pub struct Checkpoint<S, H, F> {
    folder: PathBuf,
    identity: Identity,
    /// In a task's own checkpoint, the hash of its jobs.
    task: Option<u64>,
    plan: Option<Plan<S, H, F>>,
    log: Option<Arc<Mutex<(File, Written)>>>,
    /// Whether this process has written the [attachments](Resources::attachments()).
    has_attached: bool,
    _lock: Option<FolderLock>,
}

impl<S, H, F> Checkpoint<S, H, F>
where
    S: Clone + Sync + Serialize + DeserializeOwned,
    H: Clone + Send + Sync + Serialize + DeserializeOwned,
    F: Finding + Sync,
{
    /// Opens or makes the folder of a search that writes a log in this format, if it writes one.
    ///
    /// # Errors
    /// If the folder holds anything but this search, is damaged, or is in use.
    pub fn open(folder: &Path, identity: Identity, format: Option<&str>) -> Result<Self, Error> {
        Self::open_as(folder, identity, format, None)
    }

    /// Opens task `index` of the checkpoint in `folder`, to [finish](Self::finish) it in this process.
    ///
    /// # Errors
    /// As [`open`](Self::open), and if there is no such task.
    pub fn open_task(folder: &Path, identity: Identity, index: u32) -> Result<Self, Error> {
        let lacks = || fault(folder, format!("there is no checkpoint with a task {index}"));
        let whole = Self::read(folder, &identity)?.ok_or_else(lacks)?;
        let Plan { setup, tasks, is_migrated, .. } = whole.plan.ok_or_else(lacks)?;
        let task = tasks.into_iter().nth(index as usize).ok_or_else(lacks)?;
        let own = task_folder(folder, index);
        if let Some(state) = StateFile::read_raw(&own)? {
            tasks::check_task(&own, &state, (&identity, is_migrated), &task)?;
        }
        let format = whole.log.as_ref().map(|written| &*written.format);
        let mut checkpoint = Self::open_as(&own, identity, format, Some(task.hash()))?;
        if checkpoint.plan.is_none() {
            checkpoint.begin(setup, Frontier::of(task.jobs));
        }
        Ok(checkpoint)
    }

    fn read(folder: &Path, identity: &Identity) -> Result<Option<Stored<S, H, F>>, Error> {
        let Some(state) = StateFile::read_raw(folder)? else { return Ok(None) };
        if state.domain() != identity.domain {
            return Err(fault(
                folder,
                format!("this checkpoint is of the domain `{}`", state.domain()),
            ));
        }
        if state.goal != identity.goal {
            let begun = state.goal.map_or("answer another question", crate::Goal::verb);
            return Err(fault(folder, format!("this checkpoint was begun to {begun}")));
        }
        if state.fingerprint != identity.fingerprint {
            return Err(fault(folder, format!("this checkpoint is of another {}", identity.noun)));
        }
        state.typed(folder, identity.migration).map(Some)
    }

    fn open_as(
        folder: &Path,
        identity: Identity,
        format: Option<&str>,
        task: Option<u64>,
    ) -> Result<Self, Error> {
        let held = claim(folder)?;
        let begun = Self::read(folder, &identity)?.filter(|state| state.plan.is_some());
        if begun.as_ref().is_some_and(|state| state.task.is_some() && task.is_none()) {
            return Err(fault(folder, "this is one task of a checkpoint, which is two folders up"));
        }
        let fresh = format.map(|format| Written { format: format.into(), bytes: 0, checksum: 0 });
        let (plan, written) = begun.map_or((None, fresh), |state| (state.plan, state.log));
        match (&written, format) {
            (None, Some(_)) => {
                return Err(fault(
                    folder,
                    "this search began without a proof, so it can't give one",
                ));
            }
            (Some(written), Some(format)) if written.format != format => {
                return Err(fault(folder, format!("this search's proof is {}", written.format)));
            }
            _ => {}
        }
        written.iter().try_for_each(|written| written.copy(folder, &mut io::sink()))?;
        let mut own = Self {
            folder: folder.into(),
            identity,
            task,
            plan,
            log: None,
            has_attached: false,
            _lock: held,
        };
        if own.plan.is_none() {
            own.save(None)?;
        }
        let path = folder.join(LOG);
        let reopen = |written: Written| {
            let file = File::options().create(true).write(true).truncate(false).open(&path)?;
            file.set_len(written.bytes).map(|()| Arc::new(Mutex::new((file, written))))
        };
        own.log = written.map(reopen).transpose().map_err(|error| fault(&path, error))?;
        Ok(own)
    }

    /// The setup of a search that has begun.
    pub fn setup(&self) -> Option<&S> {
        self.plan.as_ref().map(|plan| &plan.setup)
    }

    /// Where a search that has begun stands, its tasks included.
    ///
    /// # Errors
    /// If a task is damaged, or of another search.
    pub fn frontier(&mut self) -> Result<Option<Frontier<H, F>>, Error> {
        let Some(mut plan) = self.plan.take() else { return Ok(None) };
        let joined = self.join(&mut plan);
        self.plan = Some(plan);
        Ok(Some(joined?.frontier))
    }

    /// Puts another search of the same instance in the place of the stored one, and drops that one's tasks. The
    /// log must still be empty.
    ///
    /// # Errors
    /// If the folder can't be written.
    pub fn replace(
        &mut self,
        setup: S,
        frontier: Frontier<H, F>,
        resources: &Resources,
    ) -> Result<(), Error> {
        // After a kill, no task of the old search may pass for one of the new.
        if self.plan.as_ref().is_some_and(|old| old.tasks.is_empty()) {
            self.remove_tasks()?;
        }
        let plan = Plan { setup, frontier, tasks: Vec::new(), is_migrated: false };
        self.save_unless_answered(&plan, resources)?;
        self.plan = Some(plan);
        self.attach(resources)?;
        self.remove_tasks()
    }

    fn remove_tasks(&self) -> Result<(), Error> {
        let tasks = self.folder.join(TASKS);
        match fs::remove_dir_all(&tasks) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(fault(&tasks, error)),
            _ => Ok(()),
        }
    }

    /// Stores what was found beside a search that has begun, such as a better solution.
    ///
    /// # Errors
    /// If the folder can't be written.
    pub fn keep(&mut self, finding: F) -> Result<(), Error> {
        let Some(plan) = &mut self.plan else { return Ok(()) };
        plan.frontier.finding.merge(finding);
        self.save(self.plan.as_ref())
    }

    /// Begins the search, unless it has begun, and gives its setup. Nothing is stored before
    /// [`finish`](Self::finish).
    pub fn begin(&mut self, setup: S, frontier: Frontier<H, F>) -> &S {
        &self
            .plan
            .get_or_insert(Plan { setup, frontier, tasks: Vec::new(), is_migrated: false })
            .setup
    }

    /// The log in this folder. A search that began with one goes on with it, even if nobody asks for it now.
    pub fn log(&self) -> Option<Log> {
        let (log, path) = (Arc::clone(self.log.as_ref()?), self.folder.join(LOG));
        let format = lock(&log).1.format.clone();
        Some(Log::new(&format, move |piece| {
            let (file, written) = &mut *lock(&log);
            // By offset, so that half a piece on a full disk is written over.
            let stored = file.write_all_at(piece, written.bytes);
            stored.map_err(|error| io::Error::other(fault(&path, error)))?;
            let mut hasher = crc32fast::Hasher::new_with_initial(written.checksum);
            hasher.update(piece);
            written.bytes += piece.len() as u64;
            written.checksum = hasher.finalize();
            Ok(())
        }))
    }

    /// Ends the search with an answer that was found beside it, whose steps are in the log.
    ///
    /// # Errors
    /// As [`finish`](Self::finish).
    pub fn settle(&mut self, answer: Frontier<H, F>, resources: &Resources) -> Result<(), Error> {
        self.attach(resources)?;
        let Some(plan) = self.plan.take() else { return Ok(()) };
        let plan = Plan { frontier: answer, tasks: Vec::new(), ..plan };
        self.save_unless_answered(&plan, resources).map(|()| self.plan = Some(plan))
    }

    /// Copies the logs of the search and of its tasks to `sink`.
    ///
    /// # Errors
    /// If one is damaged, or `sink` fails.
    pub fn copy_log(&self, sink: &mut dyn Write) -> Result<(), Error> {
        let (Some(log), Some(mut plan)) = (&self.log, self.plan.clone()) else { return Ok(()) };
        let own = (self.folder.clone(), lock(log).1.clone());
        let logs = tasks::join(&self.folder, &self.identity, &mut plan, true)?.logs;
        [own].iter().chain(&logs).try_for_each(|(folder, written)| written.copy(folder, sink))
    }

    fn attach(&mut self, resources: &Resources) -> Result<(), Error> {
        if self.task.is_none() && !self.has_attached {
            for (name, contents) in resources.attachments {
                let path = self.folder.join(name);
                write_atomically(&path, contents).map_err(|error| fault(&path, error))?;
            }
        }
        self.has_attached = true;
        Ok(())
    }

    /// The whole search. Tasks that have been donated since the last call are stored.
    fn join(&self, plan: &mut Plan<S, H, F>) -> Result<Joined<H, F>, Error> {
        let known = plan.tasks.len();
        let joined = tasks::join(&self.folder, &self.identity, plan, self.log.is_some())?;
        if plan.tasks.len() > known {
            self.save(Some(plan))?;
        }
        Ok(joined)
    }

    fn save_unless_answered(
        &self,
        plan: &Plan<S, H, F>,
        resources: &Resources,
    ) -> Result<(), Error> {
        let is_answered = plan.frontier.is_finished() && plan.tasks.is_empty();
        self.save(Some(plan)).or_else(|error| {
            if !is_answered {
                return Err(error);
            }
            resources.monitor.warn(&format!("the answer is not in the checkpoint: {error}"));
            Ok(())
        })
    }

    fn save(&self, plan: Option<&Plan<S, H, F>>) -> Result<(), Error> {
        let synced = |log: &Arc<Mutex<(File, Written)>>| {
            let (file, written) = {
                let own = lock(log);
                (own.0.try_clone(), own.1.clone())
            };
            file?.sync_data().map(|()| written)
        };
        let log = self.log.as_ref().map(synced).transpose();
        let log = log.map_err(|error| fault(&self.folder.join(LOG), error))?;
        let Identity { domain, fingerprint, goal, .. } = self.identity;
        StateFile { domain: Some(domain.into()), fingerprint, goal, task: self.task, plan, log }
            .write(&self.folder)
    }
}
