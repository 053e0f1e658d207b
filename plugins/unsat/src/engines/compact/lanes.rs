//! A set of probes, one bit each. The operations compile to single vector instructions.

use std::ops::{BitAnd, BitOr, Not};

const EVEN: u64 = 0x5555_5555_5555_5555;

/// `64 * WORDS` probes. Lanes `2i` and `2i + 1` try the two signs of the i-th candidate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Lanes<const WORDS: usize>(pub [u64; WORDS]);

impl<const WORDS: usize> Lanes<WORDS> {
    pub const NONE: Self = Self([0; WORDS]);
    pub const ALL: Self = Self([u64::MAX; WORDS]);
    /// The last lane assumes nothing, so what holds in it holds at the node.
    pub const BASE: usize = 64 * WORDS - 1;

    #[inline(always)]
    pub fn only(lane: usize) -> Self {
        Self(std::array::from_fn(|index| u64::from(index == lane / 64) << (lane % 64)))
    }

    #[inline(always)]
    pub fn contains(self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// The even lanes that are in the set together with their partner.
    #[inline(always)]
    pub fn pairs(self) -> Self {
        self.zip(self, |word, _| word & word >> 1 & EVEN)
    }

    /// The partners of the lanes in the set.
    #[inline(always)]
    pub fn opposites(self) -> Self {
        self.zip(self, |word, _| (word & EVEN) << 1 | word >> 1 & EVEN)
    }

    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..WORDS).flat_map(move |index| {
            let mut word = self.0[index];
            std::iter::from_fn(move || {
                let lane = (word != 0).then(|| 64 * index + word.trailing_zeros() as usize);
                word &= word.wrapping_sub(1);
                lane
            })
        })
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        for index in 0..WORDS {
            self.0[index] = combine(self.0[index], other.0[index]);
        }
        self
    }
}

impl<const WORDS: usize> BitAnd for Lanes<WORDS> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }
}

impl<const WORDS: usize> BitOr for Lanes<WORDS> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        self.zip(other, |a, b| a | b)
    }
}

impl<const WORDS: usize> Not for Lanes<WORDS> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self.zip(self, |word, _| !word)
    }
}
