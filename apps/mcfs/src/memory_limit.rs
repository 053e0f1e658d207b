//! An ordinary error when the process reaches its limit on memory, as batch jobs do.
//!
//! A failed allocation aborts, in Rust as in C++, and a stack or a thread that can't be had panics.

use std::io::{Error, ErrorKind};
use std::os::fd::BorrowedFd;

use rustix::process::{Resource, getrlimit};
use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

/// From here on, under a limit on memory, an abort or a panic right after the system has refused memory or a thread
/// ends the process with an error line and exit code 1.
#[expect(unsafe_code, reason = "only C can install a signal handler")]
pub fn report_shortage() {
    let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    let Some(megabytes) = limits.into_iter().flatten().min().map(|bytes| bytes >> 20) else {
        return;
    };
    let line = format!(
        "error: out of memory: this process is limited to {megabytes} MB (see `ulimit -a`); \
         raise that, or use fewer threads\n"
    );
    let give_up = move || {
        let stderr: BorrowedFd = rustix::stdio::stderr();
        let _ = rustix::io::write(stderr, line.as_bytes());
        low_level::exit(1);
    };
    let (at_panic, usual) = (give_up.clone(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if matches!(Error::last_os_error().kind(), ErrorKind::OutOfMemory | ErrorKind::WouldBlock) {
            at_panic();
        } else {
            usual(panic);
        }
    }));
    let at_abort = move || {
        if Error::last_os_error().kind() == ErrorKind::OutOfMemory {
            give_up();
        }
    };
    // SAFETY: the handler reads `errno`, and calls `write` and `_exit`, which are async-signal-safe. It
    // neither allocates, locks nor panics.
    let _ = unsafe { low_level::register(SIGABRT, at_abort) };
}
