//! Running another program to its end, or to ours.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use mcfs_core::Error;
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use wait4::{ResUse, Wait4};

/// A program that has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished {
    /// How it ended.
    pub status: ExitStatus,
    /// What it wrote to both its standard output and its standard error.
    pub output: String,
    /// The time of its process.
    pub time: Duration,
    /// The most memory that it held.
    pub peak_bytes: u64,
}

/// Runs `command` with no input. `check` is told its time now and then, and an error from that kills it. All
/// that it has started ends with it.
///
/// # Errors
/// That of `check`, and what `failed` makes of an error of the system.
pub fn run(
    command: &mut Command,
    check: impl Fn(Duration) -> Result<(), Error>,
    failed: impl Fn(io::Error) -> Error,
) -> Result<Finished, Error> {
    // A file, unlike a pipe, never makes the program wait for us.
    let mut output = tempfile::tempfile().map_err(&failed)?;
    command.stdin(Stdio::null()).process_group(0);
    command.stdout(output.try_clone().map_err(&failed)?);
    command.stderr(output.try_clone().map_err(&failed)?);
    let mark = format!("MCFS_RUN_{}_{}", std::process::id(), RUNS.fetch_add(1, Ordering::Relaxed));
    command.env(&mark, "1");
    let start = Instant::now();
    let mut running =
        Running { child: command.spawn().map_err(&failed)?, mark, start, has_ended: false };
    let ResUse { status, rusage } = loop {
        if let Some(usage) = running.child.try_wait4().map_err(&failed)? {
            running.has_ended = true;
            break usage;
        }
        check(start.elapsed())?;
        let pause = start.elapsed() / 64;
        std::thread::sleep(pause.clamp(Duration::from_micros(100), Duration::from_millis(20)));
    };
    let (time, mut bytes) = (start.elapsed(), Vec::new());
    drop(running);
    output.rewind().and_then(|()| output.read_to_end(&mut bytes)).map_err(&failed)?;
    Ok(Finished {
        status,
        output: String::from_utf8_lossy(&bytes).into_owned(),
        time,
        peak_bytes: rusage.maxrss,
    })
}

static RUNS: AtomicU64 = AtomicU64::new(0);

/// A process that ends, with all that it started, when this is dropped.
struct Running {
    child: Child,
    /// A variable of its environment, which its descendants keep even when they leave its process group.
    mark: String,
    start: Instant,
    /// Its number may then be another process's.
    has_ended: bool,
}

impl Running {
    /// Its descendants that are still running, where the system has `/proc`.
    fn descendants(&self) -> Vec<Pid> {
        // Most runs are so short that process numbers have only risen since, which saves reading the others.
        let lowest =
            if self.start.elapsed() < Duration::from_secs(1) { self.child.id() } else { 0 };
        let entry = format!("{}=1", self.mark);
        let marked = |folder: std::fs::DirEntry| {
            let number: u32 =
                folder.file_name().to_str()?.parse().ok().filter(|&own| own > lowest)?;
            let environment = std::fs::read(folder.path().join("environ")).ok()?;
            environment.split(|&byte| byte == 0).find(|own| *own == entry.as_bytes())?;
            Pid::from_raw(i32::try_from(number).ok()?)
        };
        std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(marked).collect()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        /// A descendant may start another before it is killed.
        const SWEEPS: usize = 20;
        // Any of them may have ended just now, so no failure matters.
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        if !self.has_ended {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
        for _ in 0..SWEEPS {
            let left = self.descendants();
            if left.is_empty() {
                break;
            }
            for descendant in left {
                let _ = kill_process(descendant, Signal::KILL);
            }
        }
    }
}
