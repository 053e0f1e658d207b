//! Ratios of paired measurements, with their uncertainty.

use std::fmt;

use mcfs_core::estimate::Gain;
use serde::{Deserialize, Serialize};

/// The same work may take this many times longer in one row than in another on every instance, through the
/// layout of memory and the state of the caches. No number of instances averages that out.
pub const CLOCK_BIAS: f64 = 1.04;

/// The baseline's cost over a policy's: above 1, the policy is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
    ratio_over_seeds(&[pairs.to_vec()], 1.0)
}

/// The same for times, whose interval allows for the clock.
pub fn speed_up(pairs: &[(f64, f64)]) -> Option<Ratio> {
    ratio_over_seeds(&[pairs.to_vec()], CLOCK_BIAS)
}

/// For each seed, the pairs of the same instances. All costs may be off by `factor` together.
pub(crate) fn ratio_over_seeds(seeds: &[Vec<(f64, f64)>], factor: f64) -> Option<Ratio> {
    let pairs = seeds.concat();
    if pairs.iter().any(|&(baseline, policy)| (baseline == 0.0) != (policy == 0.0)) {
        return None;
    }
    let geometric =
        mean(pairs.iter().map(|&(baseline, policy)| quotient(baseline, policy).ln()))?.exp();
    let interval = Gain::over_seeds(seeds)
        .map(|gain| gain.within(factor))
        .map(|gain| [gain.low(), gain.high()]);
    Some(Ratio { of_means: ratio_of_sums(pairs.iter().copied()), interval, geometric })
}

/// The mean, if there are any values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    (count > 0.0).then(|| sum / count)
}

pub(crate) fn shifted_geometric_mean(values: impl Iterator<Item = f64>, shift: f64) -> Option<f64> {
    Some(mean(values.map(|value| (value + shift).ln()))?.exp() - shift)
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
        assert!(ratio.interval.unwrap().iter().all(|end| (end - 2.0).abs() < 1e-9));
    }

    #[test]
    fn too_few_pairs_give_no_interval() {
        assert_eq!(paired_ratio(&[]), None);
        assert_eq!(paired_ratio(&[(3.0, 0.0)]), None);
        assert_eq!(paired_ratio(&[(3.0, 1.0)]).unwrap().interval, None);
    }

    #[test]
    fn the_interval_holds_where_seeds_differ_more_than_instances() {
        let mut rng = mcfs_core::seeded(2);
        let mut noise = |spread: f64| {
            let normal = (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0;
            (spread * normal - spread * spread / 2.0).exp()
        };
        let (mut covered, mut by_instances_alone) = (0, 0);
        for _ in 0..500 {
            let instances: Vec<_> = (0..30).map(|_| (noise(1.0), noise(0.1))).collect();
            let seeds = [(); 3].map(|()| {
                let luck = noise(0.2);
                let pair =
                    |&(size, gain): &(f64, f64)| (size, size * gain * luck * noise(0.1) / 1.5);
                instances.iter().map(pair).collect::<Vec<_>>()
            });
            let holds = |ratio: Option<Ratio>| {
                let [low, high] = ratio.unwrap().interval.unwrap();
                usize::from((low..high).contains(&1.5))
            };
            covered += holds(ratio_over_seeds(&seeds, 1.0));
            by_instances_alone += holds(paired_ratio(&seeds.concat()));
        }
        assert!(covered >= 450 && by_instances_alone < 350, "{covered}, {by_instances_alone}");
    }

    #[test]
    fn the_interval_holds_from_five_instances_on_with_log_normal_sizes() {
        let mut rng = mcfs_core::seeded(1);
        let mut normal = || (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0;
        // The spread of the sizes, that of the gains, and how much the gain grows with the size.
        for (sizes, gains, growth) in
            [(0.5, 0.1, 0.0), (1.0, 0.5, 0.0), (2.0, 0.7, 0.0), (1.0, 0.3, 0.15)]
        {
            let variance = |power: f64| (power * sizes).powi(2);
            let truth =
                1.5 * ((variance(1.0) - variance(1.0 - growth) - gains * gains) / 2.0).exp();
            for count in [5, 10, 40] {
                let covered = (0..1000).filter(|_| {
                    let mut pair = |_| {
                        let size = (sizes * normal()).exp();
                        (size, size.powf(1.0 - growth) * (gains * normal()).exp() / 1.5)
                    };
                    let pairs: Vec<_> = (0..count).map(&mut pair).collect();
                    let [low, high] = paired_ratio(&pairs).unwrap().interval.unwrap();
                    (low..high).contains(&truth)
                });
                let covered = covered.count();
                assert!(
                    (900..=995).contains(&covered),
                    "{covered} at {count}, {sizes} and {gains}"
                );
            }
        }
    }
}
