//! What the user sees: results, warnings, and on a terminal a bar with the time left.

use std::collections::HashSet;
use std::io::Write;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 10_000;

pub struct Console {
    bar: ProgressBar,
    warned: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{prefix:22} {bar:30} {percent:>3}% {msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, warned: Mutex::default() }
    }

    /// Prints a result. A closed pipe is no reason to end a run, whose results are in its folder.
    pub fn say(&self, line: &str) {
        self.bar.suspend(|| writeln!(std::io::stdout(), "{line}").ok());
    }

    /// Prints a warning, unless it was given before.
    pub fn warn(&self, warning: &str) {
        if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.to_owned()) {
            self.bar.suspend(|| writeln!(std::io::stderr(), "warning: {warning}").ok());
        }
    }

    /// Names what the run is doing.
    pub fn phase(&self, name: String) {
        self.bar.set_prefix(name);
    }

    /// Says how much of the run is done.
    pub fn advance(&self, fraction: f64) {
        self.bar.set_position((fraction * STEPS as f64) as u64);
    }

    /// Shows the time left, if the rest goes as fast as the `spent` seconds so far.
    pub fn show_time_left(&self, spent: f64) {
        if let done @ 1.. = self.bar.position() {
            let left = spent * STEPS.saturating_sub(done) as f64 / done as f64;
            let left = humantime::format_duration(Duration::from_secs(left as u64));
            self.bar.set_message(format!("{left} left"));
        }
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
