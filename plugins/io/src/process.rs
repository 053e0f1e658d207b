//! Running another program to its end, or to ours.

use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use mcfs_core::Error;
use rustix::process::{Pid, Signal, kill_process_group};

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
}

/// Runs `command` with no input. `check` is told its time now and then, and an error from that kills it, with
/// all that it has started.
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
    let start = Instant::now();
    let mut running = Running(command.spawn().map_err(&failed)?);
    let status = loop {
        if let Some(status) = running.0.try_wait().map_err(&failed)? {
            break status;
        }
        check(start.elapsed())?;
        let pause = start.elapsed() / 64;
        std::thread::sleep(pause.clamp(Duration::from_micros(100), Duration::from_millis(20)));
    };
    let (time, mut bytes) = (start.elapsed(), Vec::new());
    output.rewind().and_then(|()| output.read_to_end(&mut bytes)).map_err(&failed)?;
    Ok(Finished { status, output: String::from_utf8_lossy(&bytes).into_owned(), time })
}

/// A process that ends, with all that it started, when this is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            // It may have ended just now, so neither failure matters.
            let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
            let _ = self.0.wait();
        }
    }
}
