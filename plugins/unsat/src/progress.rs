use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The whole tree, in the units of a share.
pub(crate) const WHOLE: u64 = 1 << 62;

/// How far a [`Solver`](crate::Solver) has come, for another thread to watch. It lags a little.
#[derive(Debug, Default)]
pub struct Progress {
    nodes: AtomicU64,
    finished: AtomicU64,
}

impl Progress {
    /// The nodes so far.
    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    /// The share of the tree that is finished, taking the two sides of each branch to be equal.
    pub fn fraction(&self) -> f64 {
        self.finished.load(Relaxed) as f64 / WHOLE as f64
    }

    pub(crate) fn advance(&self, nodes: u64, share: u64) {
        self.nodes.fetch_add(nodes, Relaxed);
        self.finished.fetch_add(share, Relaxed);
    }
}
