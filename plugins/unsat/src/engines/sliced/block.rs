//! A set of 256 clauses, and their lengths. The operations compile to single vector instructions.

use std::ops::{BitAnd, BitOr, BitXor, Not};

pub(super) const BITS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(align(32))]
pub(super) struct Block([u64; 4]);

impl Block {
    pub const NONE: Self = Self([0; 4]);

    #[inline(always)]
    pub fn add(&mut self, bit: usize, is_in: bool) {
        self.0[bit / 64 % 4] |= u64::from(is_in) << (bit % 64);
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    /// Calls `visit` on each member until it returns false, and says whether it never did.
    #[inline(always)]
    pub fn all(self, mut visit: impl FnMut(usize) -> bool) -> bool {
        // One loop over all words has one branch to mispredict, where a loop a word has four.
        let mut words = self.0;
        let mut filled =
            (0..4).fold(0_u32, |mask, index| mask | u32::from(words[index] != 0) << index);
        while filled != 0 {
            let index = filled.trailing_zeros() as usize % 4;
            let word = words[index];
            let rest = word & word.wrapping_sub(1);
            words[index] = rest;
            filled ^= u32::from(rest == 0) << index;
            if !visit(64 * index + word.trailing_zeros() as usize % 64) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(usize)) {
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(64 * index + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

macro_rules! bitwise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Block {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                Self([a[0].$method(b[0]), a[1].$method(b[1]), a[2].$method(b[2]), a[3].$method(b[3])])
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Block {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self([u64::MAX; 4])
    }
}

/// A block's clauses at a node: first the set of the open ones, and then, from the lowest digit up,
/// the digits of how many literals each has beyond two.
pub(super) type Slices<const SLICES: usize> = [Block; SLICES];

/// The open clauses that have `length` literals left.
#[inline(always)]
pub(super) fn of_length<const SLICES: usize>(slices: &Slices<SLICES>, length: usize) -> Block {
    let mut matching = slices[0];
    for (digit, &slice) in slices[1..].iter().enumerate() {
        let is_zero = ((length as u64 - 2) >> digit & 1).wrapping_sub(1);
        matching = matching & (slice ^ Block([is_zero; 4]));
    }
    matching
}
