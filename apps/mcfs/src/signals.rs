//! The signals that end a command: Ctrl-C, SIGTERM, a closed terminal and the limit on processor time.

use std::ffi::c_int;
use std::sync::Arc;

use anyhow::{Context, Result};
use mcfs_core::Limit;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};

/// Every signal that this process heeds.
pub fn ending() -> Vec<c_int> {
    [SIGINT, SIGTERM, SIGXCPU].into_iter().chain(heeds_hangups().then_some(SIGHUP)).collect()
}

/// A limit that any of `signals` reaches, in place of ending the process.
pub fn limit(signals: &[c_int]) -> Result<Limit> {
    let flag = Arc::default();
    for &signal in signals {
        signal_hook::flag::register(signal, Arc::clone(&flag))
            .context("can't listen for signals")?;
    }
    Ok(Limit::default().with_flag(flag))
}

/// From here on, a write beyond the limit on a file's size fails as any other write does, and has a message.
pub fn survive_large_files() {
    let _ = limit(&[SIGXFSZ]);
}

/// Whether a closed terminal is known to end this process. Under `nohup` it must not.
fn heeds_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}
