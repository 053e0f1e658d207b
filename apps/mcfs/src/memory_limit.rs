//! An ordinary error when the process reaches its limit on memory, as batch jobs do.
//!
//! A failed allocation aborts, in Rust as in C++, and a stack or a thread that can't be had panics.

use std::os::fd::BorrowedFd;

use rustix::process::{Resource, getrlimit};
use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

/// What the system says when it has no room for a stack.
const SHORTAGES: [&str; 4] = ["os error 12", "os error 11", "code: 12,", "code: 11,"];

/// From here on, running out of memory ends the process with an error line and exit code 1. Any
/// other abort stays one.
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
        let message = panic.payload_as_str().unwrap_or_default();
        if SHORTAGES.iter().any(|shortage| message.contains(shortage)) {
            at_panic();
        } else {
            usual(panic);
        }
    }));
    let at_abort = move || {
        if std::io::Error::last_os_error().kind() == std::io::ErrorKind::OutOfMemory {
            give_up();
        }
    };
    // SAFETY: the handler reads `errno`, and calls `write` and `_exit`, which are async-signal-safe. It
    // neither allocates, locks nor panics.
    let _ = unsafe { low_level::register(SIGABRT, at_abort) };
}
