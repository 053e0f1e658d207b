//! A library's news on the terminal: results, warnings, and a bar with the time left.

use std::collections::HashSet;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mcfs_eval::Monitor;

use crate::output;

const STEPS: u64 = 10_000;

/// The bar shows from the first phase or progress on, and goes away when this is dropped.
pub struct Console {
    bar: Mutex<Option<ProgressBar>>,
    warned: Mutex<HashSet<String>>,
    has_failed: AtomicBool,
}

impl Console {
    pub fn new() -> Self {
        Self { bar: Mutex::default(), warned: Mutex::default(), has_failed: false.into() }
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    fn with_bar(&self, change: impl FnOnce(&ProgressBar)) {
        change(self.bar.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{prefix:22} {bar:30} {percent:>3}% {msg}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
        }));
    }

    fn above_bar(&self, print: impl FnOnce()) {
        match &*self.bar.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Monitor for Console {
    /// A closed pipe is no reason to end a run, whose results are in its folder.
    fn say(&self, line: &str) {
        self.above_bar(|| drop(writeln!(std::io::stdout(), "{line}")));
    }

    /// Each warning is given once.
    fn warn(&self, warning: &str) {
        if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.to_owned()) {
            self.above_bar(|| output::warn(warning));
        }
    }

    fn fail(&self, error: &mcfs_core::Error) {
        self.has_failed.store(true, Ordering::Relaxed);
        self.above_bar(|| output::complain(&anyhow::anyhow!("{error}")));
    }

    fn phase(&self, name: &str) {
        self.with_bar(|bar| bar.set_prefix(name.to_owned()));
    }

    fn advance(&self, share: f64, seconds: f64) {
        self.with_bar(|bar| {
            bar.set_position((share * STEPS as f64) as u64);
            if share > 0.0 {
                let left = Duration::from_secs((seconds * (1.0 - share) / share) as u64);
                bar.set_message(format!("{} left", humantime::format_duration(left)));
            }
        });
    }
}
