//! A run's time, counted over all its processes, and the limit that ends it early.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use mcfs_core::Limit;

use crate::error::{Error, Result};
use crate::run::folder::Folder;

/// Seconds kept back for what no deadline covers: loading libtorch, and the last files.
const MARGIN: f64 = 1.5;

/// Tells the time in seconds since the run began.
pub struct Clock {
    started: Instant,
    /// The seconds that earlier processes spent on the run.
    earlier: f64,
    budget: Option<f64>,
    /// The share of the budget that is kept back for the last phase.
    reserve: Mutex<f64>,
    limit: Limit,
}

impl Clock {
    pub fn start(limit: Limit) -> Self {
        Self {
            started: Instant::now(),
            earlier: 0.0,
            budget: None,
            reserve: Mutex::new(0.0),
            limit,
        }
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
        let reserve = *self.reserve.lock().unwrap_or_else(PoisonError::into_inner);
        self.last_end().map(|end| end * (1.0 - reserve))
    }

    /// The same, for the last phase.
    pub fn last_end(&self) -> Option<f64> {
        self.budget.map(|budget| budget - MARGIN.min(budget / 4.0))
    }

    /// Brings the end forward by this share of the budget.
    pub fn keep_back(&self, share: f64) {
        *self.reserve.lock().unwrap_or_else(PoisonError::into_inner) = share;
    }

    /// A limit that stops at the caller's, at the run's end, and at `time` if there is one.
    pub fn until(&self, time: Option<f64>) -> Limit {
        let instant =
            |time: f64| self.started + Duration::from_secs_f64((time - self.earlier).max(0.0));

        time.into_iter()
            .chain(self.end())
            .map(instant)
            .fold(self.limit.clone(), Limit::with_deadline)
    }

    /// Fails at the caller's limit, so that work which it cut short is never taken for finished.
    pub fn check(&self) -> Result<()> {
        self.limit.check().map_err(|_| Error::Stopped)
    }
}

/// The instant of a time that another process gave as `since_1970`, or now if that has passed.
pub fn instant(since_1970: Duration) -> Instant {
    Instant::now() + since_1970.saturating_sub(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}
