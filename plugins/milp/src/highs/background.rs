//! HiGHS on a thread that can be left behind.
//!
//! Its presolve and its sub-MIPs run for seconds with no callback. So a caller that must heed a limit waits for it
//! on another thread, which is told to stop and ends when HiGHS next listens.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use mcfs_core::{Error, Limit};

/// As a program's main thread has, for which HiGHS is written.
const STACK_BYTES: usize = 8 << 20;
/// How often a wait looks at its limit.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// HiGHS is told the deadline, and soon after it hands over what a sub-MIP has found. That may be far better than all
/// before. The wait is shorter than the half second after which the command line ends a solve by force.
const DEADLINE_GRACE: Duration = Duration::from_millis(300);

static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// A thread that sends messages of type `T`. Dropping this halts the limit that it was given.
pub(crate) struct Background<T> {
    messages: Receiver<T>,
    limit: Limit,
    thread: JoinHandle<()>,
}

/// Counts a thread for as long as it lives.
struct RunningThread;

impl Drop for RunningThread {
    fn drop(&mut self) {
        RUNNING.fetch_sub(1, SeqCst);
    }
}

impl<T: Send + 'static> Background<T> {
    pub fn spawn(
        limit: &Limit,
        work: impl FnOnce(&Limit, &Sender<T>) + Send + 'static,
    ) -> Result<Self, Error> {
        let (sender, messages) = channel();
        let limit = limit.child();
        RUNNING.fetch_add(1, SeqCst);
        let (counted, own) = (RunningThread, limit.clone());
        let run = move || {
            let _counted = counted;
            work(&own, &sender);
        };
        let thread = Builder::new().stack_size(STACK_BYTES).spawn(run).map_err(Error::plugin)?;
        Ok(Self { messages, limit, thread })
    }

    /// The next message that the thread sends as it ends at the deadline. `None` before the deadline, and
    /// once [`DEADLINE_GRACE`] is over.
    pub fn receive_after_deadline(&self) -> Option<T> {
        let late = Instant::now().checked_duration_since(self.limit.deadline()?)?;
        self.messages.recv_timeout(DEADLINE_GRACE.checked_sub(late)?).ok()
    }

    /// The next message. [`Error::Stopped`] if the limit comes first.
    pub fn receive(&self) -> Result<T, Error> {
        loop {
            match self.messages.recv_timeout(POLL_INTERVAL) {
                Ok(message) => return Ok(message),
                Err(RecvTimeoutError::Timeout) => self.limit.check()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::plugin("HiGHS has ended with no answer"));
                }
            }
        }
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.limit.halt();
        if !self.thread.is_finished() {
            guard_exit();
        }
    }
}

/// A process's exit destroys HiGHS's static data, which corrupts the heap under a thread that still runs. So while
/// one does, the exit skips those destructors.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "only C can run at a process's exit")]
fn guard_exit() {
    use std::ffi::{c_int, c_void};
    use std::ptr::null_mut;

    unsafe extern "C" {
        fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    }
    extern "C" fn leave(status: c_int, _: *mut c_void) {
        if RUNNING.load(SeqCst) > 0 {
            // SAFETY: a null stream means all streams, and `_exit` takes any status.
            unsafe {
                libc::fflush(null_mut());
                libc::_exit(status);
            }
        }
    }
    // SAFETY: the handler is a plain function that never reads its argument. Handlers run last first, so this one
    // comes before the destructors of all that HiGHS has made so far.
    unsafe { on_exit(leave, null_mut()) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn guard_exit() {}

#[test]
fn a_message_is_heard_just_after_the_deadline_but_not_long_after() {
    for (late, heard) in [(Duration::ZERO, Some(7)), (2 * DEADLINE_GRACE, None)] {
        let limit = Limit::default();
        let mut thread =
            Background::spawn(&limit, |_, messages| messages.send(7).unwrap()).unwrap();
        while !thread.thread.is_finished() {
            std::thread::yield_now();
        }
        thread.limit = limit.with_deadline(Instant::now().checked_sub(late).unwrap());
        assert_eq!(thread.receive_after_deadline(), heard);
    }
}
