//! A search's jobs as tasks for other processes, which meet in its checkpoint.

use std::io::Write;
use std::path::{Path, PathBuf};

use mcfs_cnf::{Formula, dimacs};
use mcfs_core::{Error, Limit, Tunable, write_atomically};

use crate::checkpoint::{Checkpoint, Plan, Stored, fault, fingerprint};
use crate::conquer::{Base, Ground, Guide, Job, Ledger, Stop, pool, split, work_off};
use crate::{Progress, Unsat, cubes};

const FORMULA: &str = "formula.icnf";
/// A task gets this many subtrees, which evens out their sizes.
const JOBS_A_TASK: usize = 4;

/// Says which tasks are still needed.
pub type Pending<'a> = dyn Fn() -> Result<Vec<u32>, Error> + 'a;

/// Somewhere to run the tasks of a search, such as a cluster.
pub trait Farm: Sync {
    /// How many tasks the search should be cut into.
    fn tasks(&self) -> u32;

    /// Has other processes call [`run_task`] on `folder` for each task that is `pending`, until
    /// none is. Once a task has found a model, none is, and those that still run should be ended.
    ///
    /// # Errors
    /// [`Error::Stopped`] at a limit, and if tasks can't be run.
    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error>;
}

/// Does one task of the search whose checkpoint is `folder`. A task that
/// was ended goes on from where it was.
///
/// # Errors
/// [`Error::Stopped`] at the limit, and if the folder is damaged or has no such task.
pub fn run_task(folder: &Path, task: u32, threads: usize, limit: &Limit) -> Result<(), Error> {
    pool(threads)?.install(|| do_task(folder, task, limit))
}

pub(crate) fn do_task(folder: &Path, task: u32, limit: &Limit) -> Result<(), Error> {
    let lacks = || fault(folder, format!("there is no checkpoint with a task {task}"));
    let Stored { fingerprint: expected, plan, proof } = Stored::read(folder)?.ok_or_else(lacks)?;
    let Plan { method, settings, tasks, .. } = plan.ok_or_else(lacks)?;
    let jobs = tasks.into_iter().nth(task as usize).ok_or_else(lacks)?;
    let parsed = dimacs::read_clauses(&folder.join(FORMULA))?;
    if fingerprint(&parsed.formula) != expected {
        return Err(fault(&folder.join(FORMULA), "the file is damaged"));
    }
    let format = proof.map(|written| written.format);
    let (checkpoint, begun) = Checkpoint::open(&folder_of(folder, task), expected, format)?;
    let ledger = begun.map_or_else(|| Ledger::of(jobs), |plan| plan.ledger);
    let domain = Unsat::default().tuned(&settings).over(method);
    let (outlet, guide) = (checkpoint.outlet(), parsed.cubes.as_ref().map(Guide::new));
    let ground =
        Ground::new(&domain, Base::of(&parsed.formula, &domain.settings), &Stop::new(limit));
    let ground = Ground { outlet: outlet.as_ref(), guide: guide.as_ref(), ..ground };
    let keep = |ledger: &Ledger| {
        let (settings, ledger) = (settings.clone(), ledger.clone());
        checkpoint.save(Some(Plan { method, settings, ledger, tasks: Vec::new() }))
    };
    let ledger = work_off(&ground, ledger, &Progress::default(), Some(&keep))?;
    if ledger.is_finished() { Ok(()) } else { Err(Error::Stopped) }
}

fn folder_of(folder: &Path, task: u32) -> PathBuf {
    folder.join("tasks").join(format!("{task:06}"))
}

/// Splits the hardest open jobs of `plan` until there are enough, and deals them out to its tasks.
pub(crate) fn deal(ground: &Ground, plan: &mut Plan, tasks: u32) -> Result<(), Error> {
    let tasks = tasks.max(1) as usize;
    let weighed = |job: Job| Ok((split(ground, &job)?, job));
    let open = std::mem::take(&mut plan.ledger.open).into_iter();
    let mut jobs = open.map(weighed).collect::<Result<Vec<_>, Error>>()?;
    let hardness = |(split, _): &(Option<(usize, _)>, _)| split.as_ref().map(|(free, _)| *free);
    jobs.sort_by_key(hardness);
    while jobs.len() < JOBS_A_TASK * tasks
        && let Some((Some((_, children)), job)) = jobs.pop_if(|job| job.0.is_some())
    {
        ground.stop.check()?;
        plan.ledger.nodes += 1;
        plan.ledger.split.extend(ground.outlet.map(|_| job.path));
        for child in children {
            let child = weighed(child)?;
            jobs.insert(jobs.partition_point(|other| hardness(other) < hardness(&child)), child);
        }
    }
    plan.tasks = vec![Vec::new(); tasks.min(jobs.len())];
    for (index, (_, job)) in jobs.into_iter().rev().enumerate() {
        plan.tasks[index % tasks].push(job);
    }
    Ok(())
}

/// Stores the input for the tasks.
pub(crate) fn publish(
    folder: &Path,
    formula: &Formula,
    guide: Option<&Formula>,
) -> Result<(), Error> {
    let (mut text, path) = (Vec::new(), folder.join(FORMULA));
    let written = match guide {
        Some(guide) => cubes::write_icnf(formula, &[], guide, &mut text),
        None => write!(text, "{formula}"),
    };
    written.and_then(|()| write_atomically(&path, &text)).map_err(|error| fault(&path, error))
}

/// The folder and the state of each task that has begun.
pub(crate) fn begun(folder: &Path, tasks: usize) -> Result<Vec<(u32, PathBuf, Stored)>, Error> {
    let read = |task| {
        let own = folder_of(folder, task);
        Stored::read(&own).map(|stored| stored.map(|stored| (task, own, stored))).transpose()
    };
    (0..tasks as u32).filter_map(read).collect()
}

/// The ledger of `plan` with those of its tasks, and the tasks that are still needed.
pub(crate) fn joined(folder: &Path, plan: &Plan) -> Result<(Ledger, Vec<u32>), Error> {
    let mut ledgers: Vec<Ledger> = plan.tasks.iter().cloned().map(Ledger::of).collect();
    for (task, _, stored) in begun(folder, plan.tasks.len())? {
        stored.plan.into_iter().for_each(|plan| ledgers[task as usize] = plan.ledger);
    }
    let (mut all, mut pending) = (plan.ledger.clone(), Vec::new());
    for (task, ledger) in (0..).zip(ledgers) {
        pending.extend((!ledger.is_finished()).then_some(task));
        all.open.extend(ledger.open);
        all.split.extend(ledger.split);
        all.nodes += ledger.nodes;
        all.model = all.model.or(ledger.model);
    }
    pending.retain(|_| all.model.is_none());
    Ok((all, pending))
}
