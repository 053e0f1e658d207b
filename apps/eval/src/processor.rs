//! Processor time, which a busy machine distorts less than the clock's.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// The processor time of this process so far, and of all that it has started and seen end.
pub fn cpu_seconds() -> f64 {
    seconds_of(UsageWho::RUSAGE_SELF) + cpu_seconds_of_children()
}

pub(crate) fn cpu_seconds_of_children() -> f64 {
    seconds_of(UsageWho::RUSAGE_CHILDREN)
}

fn seconds_of(who: UsageWho) -> f64 {
    // It fails only for an unknown `who`.
    getrusage(who)
        .map_or(0.0, |used| (used.user_time() + used.system_time()).num_microseconds() as f64 / 1e6)
}
