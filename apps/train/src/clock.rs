//! A run's time, counted over all its processes, and the signals that end it early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use mcfs::training::Folder;
use mcfs_core::Limit;
use signal_hook::consts::{SIGINT, SIGTERM};

/// Seconds kept back for what no deadline covers: loading libtorch, and the last files.
const MARGIN: f64 = 1.5;

/// Tells the time in seconds since the run began.
pub struct Clock {
    started: Instant,
    /// The seconds that earlier processes spent on the run.
    earlier: f64,
    budget: Option<f64>,
    interrupted: Arc<AtomicBool>,
}

impl Clock {
    /// Starts the clock, and catches Ctrl-C and SIGTERM.
    pub fn start() -> Result<Self> {
        let interrupted = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }
        Ok(Self { started: Instant::now(), earlier: 0.0, budget: None, interrupted })
    }

    /// Goes on from the time recorded in `folder`, towards `budget`.
    pub fn of_run(self, folder: &Folder, budget: Option<Duration>, at_least: f64) -> Self {
        let text = std::fs::read_to_string(folder.clock()).unwrap_or_default();
        let recorded = text.trim().parse().map_or(0, |seconds: u32| seconds);
        let budget = budget.map(|time| time.as_secs_f64());
        Self { earlier: at_least.max(recorded.into()), budget, ..self }
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        Folder::write(&folder.clock(), format!("{:.0}\n", self.now()).as_bytes())
    }

    pub fn now(&self) -> f64 {
        self.earlier + self.started.elapsed().as_secs_f64()
    }

    /// When all work must be done, under a budget in time.
    pub fn end(&self) -> Option<f64> {
        self.budget.map(|budget| budget - MARGIN.min(budget / 4.0))
    }

    /// A limit that stops at a signal, at the run's end, and at `time` if there is one.
    pub fn until(&self, time: Option<f64>) -> Limit {
        let instant =
            |time: f64| self.started + Duration::from_secs_f64((time - self.earlier).max(0.0));
        let limit = Limit::default().with_flag(Arc::clone(&self.interrupted));
        time.into_iter().chain(self.end()).map(instant).fold(limit, Limit::with_deadline)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Fails after a signal, so that work which it cut short is never taken for finished.
    pub fn check(&self) -> Result<()> {
        anyhow::ensure!(!self.is_interrupted(), "interrupted");
        Ok(())
    }
}
