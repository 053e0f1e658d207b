//! A run's time, counted over all its processes, and the limit that ends it early.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use mcfs_core::Limit;
use mcfs_eval::cpu_seconds;

use crate::error::{Error, Result};
use crate::run::folder::Folder;

/// Seconds kept back for what no deadline covers: loading libtorch, and the last files.
const MARGIN: f64 = 1.5;

/// The machine's load is taken anew after so many seconds of processor time.
const LOAD_WINDOW: f64 = 2.0;

/// Tells the time in seconds since the run began.
pub struct Clock {
    started: Instant,
    /// If it counts processor time, what that was at the start, and the latest load.
    processor: Option<(f64, Mutex<Load>)>,
    /// The seconds that earlier processes spent on the run.
    earlier: f64,
    budget: Option<f64>,
    /// The share of the budget that is kept back for the last phase.
    reserve: Mutex<f64>,
    limit: Limit,
}

/// How long a second of processor time takes. Deadlines are instants, so they are stretched by this.
struct Load {
    stretch: f64,
    /// When it was taken, by the wall's clock and by the processor's.
    taken: (Instant, f64),
}

impl Load {
    fn stretch(&mut self) -> f64 {
        let used = cpu_seconds() - self.taken.1;
        if used >= LOAD_WINDOW {
            let stretch = (self.taken.0.elapsed().as_secs_f64() / used).max(1.0);
            *self = Self { stretch, taken: (Instant::now(), cpu_seconds()) };
        }
        self.stretch
    }
}

impl Clock {
    pub fn start(limit: Limit, counts_cpu_time: bool) -> Self {
        let load = Load { stretch: 1.0, taken: (Instant::now(), cpu_seconds()) };
        Self {
            processor: counts_cpu_time.then(|| (cpu_seconds(), Mutex::new(load))),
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
        match &self.processor {
            Some((start, _)) => self.earlier + cpu_seconds() - start,
            None => self.earlier + self.started.elapsed().as_secs_f64(),
        }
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
        let stretch = self
            .processor
            .as_ref()
            .map_or(1.0, |(_, load)| load.lock().unwrap_or_else(PoisonError::into_inner).stretch());
        let instant = |time: f64| {
            Instant::now() + Duration::from_secs_f64(stretch * (time - self.now()).max(0.0))
        };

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
