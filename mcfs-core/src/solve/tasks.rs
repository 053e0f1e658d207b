//! A search's tasks, as the process that made them sees them.
//!
//! Each task keeps a checkpoint of its own below `tasks`. One that runs long is asked, by a file, to
//! donate some of its jobs. It lists them in its own state, and they become further tasks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use super::job::{Finding, Frontier};
use super::state_file::{Identity, Plan, StateFile, Task, Written, fault};
use crate::error::Error;
use crate::files::write_atomically;

/// In a task's folder, the number of parts that it should be cut into.
const REQUEST: &str = ".split";
pub(super) const TASKS: &str = "tasks";
const MOST_PARTS: usize = 16;

/// The folder in which task `index` of the checkpoint in `folder` keeps its own.
pub fn task_folder(folder: &Path, index: u32) -> PathBuf {
    folder.join(TASKS).join(format!("{index:06}"))
}

/// The parts that the task in `folder` is asked to be cut into, if it is.
pub(super) fn requested_parts(folder: &Path) -> Option<usize> {
    let parts: usize = std::fs::read_to_string(folder.join(REQUEST)).ok()?.parse().ok()?;
    Some(parts.clamp(2, MOST_PARTS))
}

pub(super) fn forget_request(folder: &Path) {
    let _ = std::fs::remove_file(folder.join(REQUEST));
}

/// A whole search, put together from its tasks.
pub(super) struct Joined<H, F> {
    pub frontier: Frontier<H, F>,
    /// The tasks that are still needed, and whether each has begun.
    pub pending: Vec<(u32, bool)>,
    /// The logs of those that have begun.
    pub logs: Vec<(PathBuf, Written)>,
}

/// Checks that `state`, found in `folder`, is of `task`. Any other would answer for jobs that it never saw.
pub(super) fn check_task<P, H>(
    folder: &Path,
    state: &StateFile<P>,
    (identity, is_migrated): (&Identity, bool),
    task: &Task<H>,
) -> Result<(), Error> {
    let has_jobs =
        state.task.map_or(is_migrated && state.domain.is_none(), |own| own == task.hash());
    if has_jobs && state.fingerprint == identity.fingerprint && state.domain() == identity.domain {
        return Ok(());
    }
    Err(foreign(folder))
}

fn foreign(folder: &Path) -> Error {
    fault(folder, "this task is of another search: remove its folder, and it will be done again")
}

/// Reads the tasks of `plan`, and adds those that they have donated since to it.
pub(super) fn join<S, H, F>(
    folder: &Path,
    identity: &Identity,
    plan: &mut Plan<S, H, F>,
    has_log: bool,
) -> Result<Joined<H, F>, Error>
where
    S: DeserializeOwned,
    H: Clone + DeserializeOwned,
    F: Finding,
{
    let mut all = Joined { frontier: plan.frontier.clone(), pending: Vec::new(), logs: Vec::new() };
    let mut adopted: BTreeMap<u32, Vec<u64>> = BTreeMap::new();
    for task in &plan.tasks {
        task.donor.iter().for_each(|&donor| adopted.entry(donor).or_default().push(task.hash()));
    }
    for index in 0.. {
        let Some(task) = plan.tasks.get(index as usize) else { break };
        let own = task_folder(folder, index);
        let state = StateFile::<Plan<S, H, F>>::read(&own, identity.migration)?;
        let (mut frontier, mut donated, mut has_begun) =
            (Frontier::of(task.jobs.clone()), Vec::new(), false);
        if let Some(state) = state {
            check_task(&own, &state, (identity, plan.is_migrated), task)?;
            if let Some(begun) = state.plan {
                if has_log && state.log.is_none() {
                    return Err(foreign(&own));
                }
                (frontier, donated, has_begun) = (begun.frontier, begun.tasks, true);
                all.logs.extend(state.log.map(|written| (own.clone(), written)));
            }
        }
        let known = adopted.remove(&index).unwrap_or_default();
        if !known.iter().copied().eq(donated.iter().take(known.len()).map(Task::hash)) {
            // Its jobs would be searched twice, which a count doesn't survive.
            return Err(fault(&own, "this task is older than the tasks that it was split into"));
        }
        let new = donated.into_iter().skip(known.len());
        plan.tasks.extend(new.map(|task| Task { donor: Some(index), ..task }));
        all.pending.extend((!frontier.is_finished()).then_some((index, has_begun)));
        all.frontier.merge(frontier);
    }
    if all.frontier.finding.is_final() {
        all.pending.clear();
    }
    Ok(all)
}

/// Asks the last tasks of a search to share their work with the places that the others have left.
pub(super) struct Stragglers {
    wanted: usize,
    patience: Option<Duration>,
    /// When each was first seen to run, or last asked.
    since: BTreeMap<u32, Instant>,
}

impl Stragglers {
    pub fn new(wanted: usize, patience: Option<Duration>) -> Self {
        Self { wanted, patience, since: BTreeMap::new() }
    }

    pub fn ask(&mut self, folder: &Path, pending: &[(u32, bool)]) {
        let Some(patience) = self.patience else { return };
        // More tasks are of no use while some still wait in the queue.
        let has_room = 2 * pending.len() <= self.wanted && pending.iter().all(|task| task.1);
        for &(index, _) in pending.iter().filter(|task| task.1) {
            let since = self.since.entry(index).or_insert_with(Instant::now);
            if has_room && since.elapsed() >= patience {
                *since = Instant::now();
                let parts = (self.wanted / pending.len()).to_string();
                // If it can't be asked, the task goes on alone.
                let _ =
                    write_atomically(&task_folder(folder, index).join(REQUEST), parts.as_bytes());
            }
        }
    }
}
