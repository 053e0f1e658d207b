//! Counts of components that were seen before, under a memory limit.
//!
//! Whole signatures are compared, so a hash collision can cost time but never give a wrong count.
//! Entries lie in a few large blocks, which makes even a full cache quick to free.

use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use num_bigint::BigInt;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) const DEFAULT_BYTES: usize = 512 << 20;
/// Threads rarely want the same one of this many locks.
const SHARDS: usize = 16;
/// What an entry takes in a hash table that has just grown.
const SLOT_BYTES: usize = 56;

pub(crate) struct Cache {
    shards: [Mutex<Shard>; SHARDS],
    generation_bytes: usize,
}

/// When the young generation is full it becomes the old one, and what was old is forgotten.
#[derive(Default)]
struct Shard {
    young: Generation,
    old: Generation,
}

#[derive(Default)]
struct Generation {
    slots: FxHashMap<u64, Slot>,
    /// Each entry's signature, followed by its count.
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Slot {
    start: u32,
    count_start: u32,
    end: u32,
}

impl Cache {
    pub fn new(bytes: usize) -> Self {
        let generation_bytes = (bytes / (2 * SHARDS)).min(u32::MAX as usize);
        Self { shards: Default::default(), generation_bytes }
    }

    pub fn get(&self, signature: &[u8]) -> Option<BigInt> {
        let (hash, mut shard) = self.shard(signature);
        if let Some(count) = shard.young.get(hash, signature) {
            return Some(count);
        }
        let count = shard.old.get(hash, signature)?;
        // What is still in use outlives its generation.
        shard.insert(hash, signature, &count, self.generation_bytes);
        Some(count)
    }

    pub fn insert(&self, signature: &[u8], count: &BigInt) {
        let (hash, mut shard) = self.shard(signature);
        shard.insert(hash, signature, count, self.generation_bytes);
    }

    fn shard(&self, signature: &[u8]) -> (u64, MutexGuard<'_, Shard>) {
        let hash = FxBuildHasher.hash_one(signature);
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        (hash, shard.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Shard {
    fn insert(&mut self, hash: u64, signature: &[u8], count: &BigInt, budget: usize) {
        let count = count.to_signed_bytes_le();
        if SLOT_BYTES + signature.len() + count.len() <= budget
            && self.young.insert(hash, signature, &count, budget).is_none()
        {
            self.old = std::mem::take(&mut self.young);
            self.young.insert(hash, signature, &count, budget);
        }
    }
}

impl Generation {
    fn get(&self, hash: u64, signature: &[u8]) -> Option<BigInt> {
        let Slot { start, count_start, end } = *self.slots.get(&hash)?;
        let part = |start: u32, end: u32| &self.bytes[start as usize..end as usize];
        (part(start, count_start) == signature)
            .then(|| BigInt::from_signed_bytes_le(part(count_start, end)))
    }

    /// `None` if the budget or the machine has no room.
    fn insert(&mut self, hash: u64, signature: &[u8], count: &[u8], budget: usize) -> Option<()> {
        let start = self.bytes.len();
        let end = start + signature.len() + count.len();
        let room = budget.checked_sub(SLOT_BYTES * (self.slots.len() + 1))?;
        if end.max(self.bytes.capacity()) > room {
            return None;
        }
        if end > self.bytes.capacity() {
            self.bytes.try_reserve_exact((end + end / 4).min(room) - start).ok()?;
        }
        self.slots.try_reserve(1).ok()?;
        self.bytes.extend_from_slice(signature);
        let count_start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(count);
        self.slots.insert(hash, Slot { start: start as u32, count_start, end: end as u32 });
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stays_within_its_limit_and_keeps_what_is_used() {
        let limit = 1 << 18;
        let cache = Cache::new(limit);
        cache.insert(b"used", &BigInt::ZERO);
        for number in 0..50_000_u32 {
            cache.insert(&number.to_le_bytes().repeat(5), &number.into());
            assert_eq!(cache.get(b"used"), Some(BigInt::ZERO));
        }
        let size = |generation: &Generation| {
            generation.bytes.capacity() + generation.slots.capacity() * size_of::<(u64, Slot)>()
        };
        let shards = cache.shards.iter().map(|shard| shard.lock().unwrap());
        assert!(shards.map(|shard| size(&shard.young) + size(&shard.old)).sum::<usize>() <= limit);
        assert_eq!(cache.get(&[0; 20]), None);
        assert_eq!(cache.get(&49_999_u32.to_le_bytes().repeat(5)), Some(49_999_u32.into()));
    }

    #[test]
    fn a_collision_is_a_miss() {
        let mut generation = Generation::default();
        generation.insert(7, b"one", &[1], 1000).unwrap();
        assert_eq!(generation.get(7, b"one"), Some(1_u32.into()));
        assert_eq!(generation.get(7, b"two"), None);
    }
}
