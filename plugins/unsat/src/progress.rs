use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use mcfs_core::Settings;

use crate::proof::lock;

/// The whole tree, in the units of a share.
pub(crate) const WHOLE: u64 = 1 << 62;
/// A search that has outrun its forecast is taken to have come this far.
const NEARLY: f64 = 0.95;

/// How far a [`Solver`](crate::Solver) has come, for another thread to watch. It lags a little.
#[derive(Debug, Default)]
pub struct Progress {
    nodes: AtomicU64,
    finished: AtomicU64,
    forecasts: bool,
    /// The nodes of the whole search, or zero.
    expected: AtomicU64,
    /// What a coach has advised, and the forecast has yet to follow.
    settings: Mutex<Option<Arc<Settings>>>,
}

impl Progress {
    /// One for which the solver samples its tree as a [`Forecast`](crate::Forecast) does, on a
    /// further thread that works 3% of the time.
    pub fn forecasting() -> Self {
        Self { forecasts: true, ..Self::default() }
    }

    /// The nodes so far.
    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    /// The share of the tree that is finished. Without a [forecast](Self::forecasting), it takes
    /// the two sides of each branch to be equal, and only look-ahead alone keeps it up.
    pub fn fraction(&self) -> f64 {
        match (self.finished.load(Relaxed), self.expected.load(Relaxed)) {
            (finished @ WHOLE.., _) | (finished, 0) => finished as f64 / WHOLE as f64,
            (_, expected) => (self.nodes() as f64 / expected as f64).min(NEARLY),
        }
    }

    pub(crate) fn advance(&self, nodes: u64, share: u64) {
        self.nodes.fetch_add(nodes, Relaxed);
        self.finished.fetch_add(share, Relaxed);
    }

    /// A search begins anew, or goes on, from `nodes`.
    pub(crate) fn restart(&self, nodes: u64) {
        self.nodes.store(nodes, Relaxed);
        self.finished.store(0, Relaxed);
    }

    pub(crate) fn finish(&self) {
        self.finished.store(WHOLE, Relaxed);
    }

    pub(crate) fn forecasts(&self) -> bool {
        self.forecasts
    }

    pub(crate) fn expect(&self, nodes: f64) {
        self.expected.store(nodes as u64, Relaxed);
    }

    pub(crate) fn retune(&self, settings: &Arc<Settings>) {
        *lock(&self.settings) = Some(Arc::clone(settings));
    }

    pub(crate) fn take_settings(&self) -> Option<Arc<Settings>> {
        lock(&self.settings).take()
    }
}
