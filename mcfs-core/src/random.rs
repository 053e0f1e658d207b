use rand::{RngExt, SeedableRng};

/// The random generator of every search. Its stream is the same on every platform.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// A generator that depends on `seed` alone.
pub fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// The seed of stream `index` under `seed`, so that work can be split without sharing a generator.
///
/// ```
/// use mcfs_core::derive_seed;
/// assert_ne!(derive_seed(1, 2), derive_seed(2, 1));
/// ```
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    scramble(scramble(seed) ^ index)
}

/// An index drawn in proportion to `weights`, which are positive.
pub fn draw_index(weights: &[f64], rng: &mut Rng) -> usize {
    let mut rest = rng.random::<f64>() * weights.iter().sum::<f64>();
    let reaches = |weight: &f64| {
        rest -= weight;
        rest < 0.0
    };
    weights.iter().position(reaches).unwrap_or(weights.len().saturating_sub(1))
}

/// The output function of `SplitMix64`.
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
