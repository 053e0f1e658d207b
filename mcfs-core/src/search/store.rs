//! Collections that stay within a bound.

use std::hash::Hash;

use rand::RngExt;
use rustc_hash::FxHashMap;

use crate::{Rng, seeded};

/// A cache that stops growing when it is full.
pub(super) struct Memo<K, V> {
    entries: FxHashMap<K, V>,
    capacity: usize,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn new(bytes: usize) -> Self {
        // A hash table may be less than half full.
        Self { entries: FxHashMap::default(), capacity: bytes / (3 * size_of::<(K, V)>()) }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        self.entries.get(key).cloned()
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.entries.len() < self.capacity {
            self.entries.insert(key, value);
        }
    }
}

/// An even sample of all that it is offered.
pub(super) struct Reservoir<T> {
    kept: Vec<T>,
    capacity: usize,
    offered: usize,
    /// Its own, so that the capacity doesn't change the search.
    rng: Rng,
}

impl<T> Reservoir<T> {
    pub fn new(capacity: usize, seed: u64) -> Self {
        Self { kept: Vec::new(), capacity, offered: 0, rng: seeded(seed) }
    }

    pub fn offer(&mut self, item: impl FnOnce() -> T) {
        self.offered += 1;
        if self.kept.len() < self.capacity {
            self.kept.push(item());
        } else if let Some(slot) = self.kept.get_mut(self.rng.random_range(0..self.offered)) {
            *slot = item();
        }
    }

    pub fn take(&mut self) -> Vec<T> {
        std::mem::take(&mut self.kept)
    }
}
