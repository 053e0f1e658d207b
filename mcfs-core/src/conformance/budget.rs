//! How much a check of a domain may do.

use std::time::{Duration, Instant};

/// The nodes of one tree, and of all the trees of one kind of check.
pub(super) const LARGEST_TREE: usize = 50_000;
pub(super) const MOST_NODES: usize = 200_000;

/// When a kind of check stops taking further samples.
#[derive(Clone, Copy)]
pub(super) struct Deadline(Option<Instant>);

impl Deadline {
    pub fn after(time: Duration) -> Self {
        Self(Instant::now().checked_add(time))
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() >= end)
    }
}
