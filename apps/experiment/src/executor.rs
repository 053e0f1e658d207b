//! Has a process do each task, on this machine's cores or on a cluster.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use mcfs_core::{Error, Limit, Monitor};
use mcfs_learn::Cluster;

use crate::identity;
use crate::task::Task;

/// The program's command that does a task.
const COMMAND: &str = "cell";

/// The program that does the tasks.
pub struct Program {
    path: PathBuf,
    /// The hash of its file.
    pub build: u64,
    modified: Option<SystemTime>,
}

impl Program {
    pub fn find(name: &Path, limit: &Limit) -> Result<Self, Error> {
        let find = || {
            let path = which::which(name).ok()?;
            Some(Self { modified: modified(&path), build: identity::of_file(&path, limit)?, path })
        };
        find().ok_or_else(|| Error::Invalid(format!("can't read the program {}", name.display())))
    }

    /// Another build's results must not pass for this one's.
    fn check_unchanged(&self) -> Result<(), Error> {
        if modified(&self.path) == self.modified {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "{} has changed since the experiment began: start it again",
            self.path.display()
        )))
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

pub struct Batch<'a> {
    pub program: &'a Program,
    /// Where their files go.
    pub folder: &'a Path,
    pub tasks: &'a [(u32, Task)],
    pub limit: &'a Limit,
    pub monitor: &'a dyn Monitor,
}

impl Batch<'_> {
    pub fn save(&self) -> Result<(), Error> {
        self.tasks.iter().try_for_each(|(number, task)| task.save(self.folder, *number))
    }

    pub fn run_here(&self, threads: usize) -> Result<(), Error> {
        let (taken, done, start) = (AtomicUsize::new(0), AtomicUsize::new(0), Instant::now());
        let work = || {
            while let Some((number, task)) = self.tasks.get(taken.fetch_add(1, Relaxed)) {
                self.finish(*number, task)
                    .inspect_err(|_| taken.store(self.tasks.len(), Relaxed))?;
                let share = (done.fetch_add(1, Relaxed) + 1) as f64 / self.tasks.len() as f64;
                self.monitor.advance(share, start.elapsed().as_secs_f64());
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> =
                (0..threads.min(self.tasks.len())).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|own| {
                own.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    }

    /// A process that dies costs one cell, and the next goes on after that.
    fn finish(&self, number: u32, task: &Task) -> Result<(), Error> {
        let program = &self.program.path;
        let failed = |error| Error::plugin(format!("can't run {}: {error}", program.display()));
        while let before @ 1.. = task.missing().len() {
            self.program.check_unchanged()?;
            // A process that is killed can't remove its own temporary files.
            let scratch = tempfile::tempdir().map_err(failed)?;
            let mut command = Command::new(program);
            command.arg(COMMAND).arg(self.folder).args([
                "--attached",
                "--task",
                &number.to_string(),
            ]);
            let finished = mcfs_io::run(
                command.env("TMPDIR", scratch.path()),
                |_| self.limit.check(),
                failed,
            )?;
            self.limit.check()?;
            if !finished.status.success() || task.missing().len() == before {
                let words = finished
                    .output
                    .lines()
                    .rfind(|line| !line.trim().is_empty() && !line.starts_with("note:"));
                let words = words.map(|line| format!(": {line}")).unwrap_or_default();
                task.fail(format!("its process ended with {}{words}", finished.status))?;
            }
        }
        Ok(())
    }

    pub fn run_on(&self, cluster: &Cluster) -> Result<(), Error> {
        let start = Instant::now();
        let pending = || {
            self.program.check_unchanged().inspect_err(|_| cluster.cancel(self.folder))?;
            let open = self.tasks.iter().filter(|(_, task)| !task.missing().is_empty());
            let open: Vec<u32> = open.map(|&(number, _)| number).collect();
            let share = 1.0 - open.len() as f64 / self.tasks.len() as f64;
            self.monitor.advance(share, start.elapsed().as_secs_f64());
            Ok(open)
        };
        let progress = |number| {
            self.tasks
                .binary_search_by_key(&number, |own| own.0)
                .map_or(0, |place| self.tasks[place].1.progress())
        };
        let arguments: [OsString; 3] = [COMMAND.into(), self.folder.into(), "--task".into()];
        match cluster.run_resumable(self.folder, &arguments, &pending, &progress, self.limit) {
            Err(mcfs_learn::Error::Stopped) => {
                cluster.cancel(self.folder);
                Err(Error::Stopped)
            }
            outcome => outcome.map_err(Error::plugin),
        }
    }
}
