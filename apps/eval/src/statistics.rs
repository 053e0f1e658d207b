//! Ratios of paired measurements, with their uncertainty.

use std::fmt;

use mcfs_core::estimate::Gain;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The baseline's cost over a policy's: above 1, the policy is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ratio {
    /// The ratio of the means.
    pub of_means: f64,
    /// Its 95% interval, from the spread of the pairs. One pair gives none.
    pub interval: Option<[f64; 2]>,
    /// The geometric mean of the pairs' ratios, which a few large instances can't dominate.
    pub geometric: f64,
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.of_means)?;
        self.interval.map_or(Ok(()), |[low, high]| write!(f, " [{low:.3}, {high:.3}]"))
    }
}

/// The ratio over `(baseline, policy)` pairs of costs. There is none without pairs, or where one side of a pair
/// costs nothing and the other something.
pub fn paired_ratio(pairs: &[(f64, f64)]) -> Option<Ratio> {
    if pairs.iter().any(|&(baseline, policy)| (baseline == 0.0) != (policy == 0.0)) {
        return None;
    }
    let geometric =
        mean(pairs.iter().map(|&(baseline, policy)| quotient(baseline, policy).ln()))?.exp();
    let spread = StudentsT::new(0.0, 1.0, pairs.len() as f64 - 1.0).ok();
    let interval = Gain::of(pairs).zip(spread).map(|(gain, spread)| {
        let factor = (spread.inverse_cdf(0.975) * gain.error).exp();
        [gain.ratio / factor, gain.ratio * factor]
    });
    Some(Ratio { of_means: ratio_of_sums(pairs.iter().copied()), interval, geometric })
}

/// The mean, if there are any values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    (count > 0.0).then(|| sum / count)
}

fn ratio_of_sums(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (baseline, policy) =
        pairs.fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1));
    quotient(baseline, policy)
}

/// Two runs that both cost nothing are a tie.
fn quotient(baseline: f64, policy: f64) -> f64 {
    if baseline == 0.0 && policy == 0.0 { 1.0 } else { baseline / policy }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use mcfs_core::rand::RngExt;

    use super::*;

    #[test]
    fn a_large_instance_decides_the_mean_but_not_the_geometric_mean() {
        let ratio = paired_ratio(&[(1.0, 4.0), (400.0, 100.0)]).unwrap();
        assert_relative_eq!(ratio.of_means, 401.0 / 104.0);
        assert_relative_eq!(ratio.geometric, 1.0);
    }

    #[test]
    fn pairing_cancels_the_spread_between_instances() {
        let ratio = paired_ratio(&[(2.0, 1.0), (2000.0, 1000.0), (64.0, 32.0)]).unwrap();
        assert_eq!(ratio.interval, Some([2.0, 2.0]));
    }

    #[test]
    fn too_few_pairs_give_no_interval() {
        assert_eq!(paired_ratio(&[]), None);
        assert_eq!(paired_ratio(&[(3.0, 0.0)]), None);
        assert_eq!(paired_ratio(&[(3.0, 1.0)]).unwrap().interval, None);
    }

    #[test]
    fn the_interval_covers_the_true_ratio_about_95_times_in_100() {
        let mut rng = mcfs_core::seeded(1);
        let covered = (0..200).filter(|_| {
            let mut pair = |_| (rng.random_range(1.0..5.0), rng.random_range(1.0..3.0));
            let pairs: Vec<_> = (0..40).map(&mut pair).collect();
            let [low, high] = paired_ratio(&pairs).unwrap().interval.unwrap();
            (low..high).contains(&1.5)
        });
        assert!((180..=197).contains(&covered.count()));
    }
}
