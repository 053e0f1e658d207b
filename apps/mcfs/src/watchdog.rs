//! Ends a command at its timeout or on a signal, even while it is stuck in input or output.

use std::io::{ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use mcfs_core::Limit;

use crate::{output, signals};

/// How long the work has to notice its limit and answer for itself.
const GRACE: Duration = Duration::from_millis(500);

/// Whether the work has jobs on a cluster, which it must be given the time to cancel.
static HAS_JOBS: AtomicBool = AtomicBool::new(false);

/// Runs `work`, which only a further signal may cut short.
pub fn patiently<T>(work: impl FnOnce() -> T) -> T {
    HAS_JOBS.store(true, Ordering::SeqCst);
    let result = work();
    HAS_JOBS.store(false, Ordering::SeqCst);
    result
}

/// Runs `work` under a limit that `timeout`, SIGINT and SIGTERM reach. A timeout of zero is none.
///
/// If `work` doesn't return soon after that, this never does: unfinished files are removed, and
/// the process exits with the code that `give_up` returns.
pub fn watch<T>(
    timeout: Option<Duration>,
    give_up: impl FnOnce() -> Result<u8> + Send + 'static,
    work: impl FnOnce(&Limit) -> Result<T>,
) -> Result<T> {
    let deadline = timeout.filter(|time| !time.is_zero()).map(|time| Instant::now() + time);
    let mut limit = signals::limit(&signals::ending())?;
    if let Some(deadline) = deadline {
        limit = limit.with_deadline(deadline);
    }
    let signals = listen().context("can't listen for signals")?;

    // Whichever thread sets this first is the one that answers.
    let claimed = Arc::new(AtomicBool::new(false));
    let watcher = {
        let claimed = Arc::clone(&claimed);
        move || {
            let was_signal = wait(&signals, deadline);
            loop {
                let had_jobs = HAS_JOBS.load(Ordering::SeqCst);
                thread::sleep(GRACE);
                if !had_jobs && !HAS_JOBS.load(Ordering::SeqCst) {
                    break;
                }
                if wait(&signals, Some(Instant::now() + GRACE / 10)) {
                    output::warn(
                        "ended by a further signal: jobs may still be running (see `squeue --me`)",
                    );
                    break;
                }
            }
            if !claimed.swap(true, Ordering::SeqCst) {
                exit(give_up);
            }
            // The answer is on its way out. Only a signal may cut that short.
            if !was_signal {
                wait(&signals, None);
            }
            exit(|| Ok(1));
        }
    };
    thread::Builder::new().spawn(watcher).context("can't start a thread")?;

    let result = work(&limit);
    while claimed.swap(true, Ordering::SeqCst) {
        thread::park();
        // Only a spurious wake-up gets here: the other thread is ending the process.
    }
    result
}

/// A stream that gets a byte for each signal.
fn listen() -> std::io::Result<UnixStream> {
    let (reader, writer) = UnixStream::pair()?;
    for signal in signals::ending() {
        signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
    }
    Ok(reader)
}

/// Sleeps until a signal comes (true) or the deadline passes (false).
fn wait(mut signals: &UnixStream, deadline: Option<Instant>) -> bool {
    loop {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        // The kernel lets a long timeout run late by up to an eighth, so approach it in steps.
        let step = left.map(|left| left.min(Duration::from_secs(1)));
        if step == Some(Duration::ZERO) || signals.set_read_timeout(step).is_err() {
            return false;
        }
        match signals.read(&mut [0]).map_err(|error| error.kind()) {
            Err(ErrorKind::Interrupted | ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            _ => return true,
        }
    }
}

/// Ends the process at once, with the code that `last_words` give.
pub fn exit(last_words: impl FnOnce() -> Result<u8>) -> ! {
    let _no_new_files = output::discard_unfinished();
    let code = last_words().inspect_err(output::complain).unwrap_or(1);
    // The handlers of a usual exit would destroy the globals of a C++ solver that is still running.
    signal_hook::low_level::exit(code.into())
}
