//! The small scorer that picks every node's branch: a weighed sum of logarithms of what the
//! look-ahead knows of each candidate.
//!
//! The default weights give the product of the two signs' scores. Unlike a network, it is cheap enough for every node.

use crate::engines::knobs::{FEATURES, SIDE_FEATURES};
use crate::engines::tables::rough_log2;

pub(crate) type Features = [f32; FEATURES];

/// What is known of one sign of a candidate, in the order of the knobs. All are positive, and an
/// engine gives 1 for what it doesn't know.
pub(crate) type Side = [f32; SIDE_FEATURES];

/// `place` is where the variable stands in the input, from -1 to 1.
#[inline(always)]
pub(crate) fn features(sides: &[Side; 2], place: f32) -> Features {
    let mut features = [0.0; FEATURES];
    for (feature, &value) in features.iter_mut().zip(sides.as_flattened()) {
        *feature = rough_log2(value);
    }
    let (sum, imbalance) =
        (rough_log2(sides[0][0] + sides[1][0]), features[0] - features[SIDE_FEATURES]);
    features[2 * SIDE_FEATURES..].copy_from_slice(&[
        sum,
        imbalance.abs(),
        place,
        1.0 - place * place,
    ]);
    features
}

#[inline(always)]
pub(crate) fn score(features: &Features, weights: &Features) -> f32 {
    let mut sums = [0.0; 4];
    for (features, weights) in features.as_chunks::<4>().0.iter().zip(weights.as_chunks::<4>().0) {
        (0..4).for_each(|lane| sums[lane] += features[lane] * weights[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// Where `variable` stands among `span` of them, from -1 for the first to 1 for the last.
#[inline(always)]
pub(crate) fn place(variable: u32, span: u32) -> f32 {
    (2 * variable + 1) as f32 / span as f32 - 1.0
}
