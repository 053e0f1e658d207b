//! The one paired comparison: two solvers on the same instances or subproblems.

use std::fmt;

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// A smaller gain is within what a count of work may be wrong by.
pub(crate) const LEAST_GAIN: f64 = 1.03;
/// With many pairs, the standard errors on each side of an interval that holds about 95 times in 100.
const ERRORS: f64 = 2.0;

/// How many times less a challenger costs than the incumbent, in total, and how sure that is.
///
/// Pairing cancels the spread between instances, which is far larger than most gains.
///
/// ```
/// use mcfs_core::estimate::Gain;
///
/// let gain = Gain::of(&[(2.0, 1.1), (2000.0, 990.0), (64.0, 30.0), (9.0, 4.0)]).unwrap();
/// assert!(gain.wins() && gain.to_string().starts_with("2.02 ["));
/// assert!(!Gain::of(&[(9.0, 1.0), (1.0, 5.0)]).unwrap().wins());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gain {
    /// The incumbent's total over the challenger's.
    pub ratio: f64,
    /// The standard error of its logarithm.
    pub error: f64,
    /// The number of pairs that the error is from. `None` where it is known without them.
    #[serde(default)]
    pub(crate) pairs: Option<usize>,
}

impl Gain {
    /// From `(incumbent, challenger)` costs, if there are two pairs or more, and neither total is zero.
    pub fn of(pairs: &[(f64, f64)]) -> Option<Self> {
        let (incumbent, challenger) = totals(pairs);
        let (ratio, count) = (incumbent / challenger, pairs.len() as f64);
        // The jackknife sees a gain that depends on the size. But where one instance is most of the total, it
        // knows too little of that one's noise, which the spread of the others' gains tells.
        let without = |pair: &(f64, f64)| (incumbent - pair.0) / (challenger - pair.1);
        let jackknife = log_deviation(&pairs.iter().map(without).collect::<Vec<_>>())
            * (count - 1.0)
            / count.sqrt();
        let gains: Vec<_> =
            pairs.iter().map(|pair| pair.0 / pair.1).filter(|own| own.is_normal()).collect();
        let share = |pair: &(f64, f64)| f64::midpoint(pair.0 / incumbent, pair.1 / challenger);
        let weight: f64 = pairs.iter().map(|pair| share(pair).powi(2)).sum();
        let error = jackknife.max(log_deviation(&gains) * weight.sqrt());
        (ratio.is_normal() && error.is_finite()).then_some(Self {
            ratio,
            error,
            pairs: Some(pairs.len()),
        })
    }

    /// From the same instances under several seeds: for each seed, its pairs in the same order. The error holds
    /// both the draw of the instances and that of the seeds, as a figure for a learner must.
    pub fn over_seeds(seeds: &[Vec<(f64, f64)>]) -> Option<Self> {
        let of_instance = |index| {
            totals(&seeds.iter().filter_map(|own| own.get(index).copied()).collect::<Vec<_>>())
        };
        let by_instance =
            Self::of(&(0..seeds.first()?.len()).map(of_instance).collect::<Vec<_>>())?;
        let by_seed = Self::of(&seeds.iter().map(|own| totals(own)).collect::<Vec<_>>());
        let Some(by_seed) = by_seed.filter(|own| own.error > 0.0) else { return Some(by_instance) };
        // Welch and Satterthwaite's degrees of freedom, which lean to the part with the larger error.
        let doubt =
            |own: Self| own.error.powi(4) / own.pairs.map_or(1.0, |pairs| pairs as f64 - 1.0);
        let error = by_instance.error.hypot(by_seed.error);
        let freedom = error.powi(4) / (doubt(by_instance) + doubt(by_seed));
        Some(Self { error, pairs: Some(1 + (freedom as usize).max(1)), ..by_instance })
    }

    /// From pairs that are too few to show their own spread. One pair is taken to be off by up to
    /// this `factor`, and more of them by less.
    pub fn of_few(pairs: &[(f64, f64)], factor: f64) -> Option<Self> {
        let (incumbent, challenger) = totals(pairs);
        let error = (1.0 + (factor - 1.0) / pairs.len() as f64).ln() / ERRORS;
        Some(Self { ratio: incumbent / challenger, error, pairs: None })
            .filter(|gain| !gain.ratio.is_nan())
    }

    /// From this gain on subproblems of the incumbent's trees, and the `reverse` one, of the incumbent
    /// on the challenger's. Each tree has more of the subproblems that its solver is bad at, so either
    /// alone would flatter the other solver.
    #[must_use]
    pub fn both_ways(self, reverse: Self) -> Self {
        let error = self.error.hypot(reverse.error) / 2.0;
        Self { ratio: (self.ratio / reverse.ratio).sqrt(), error, pairs: self.pairs_with(reverse) }
    }

    /// From this and another, independent estimate of the same gain, each by its precision.
    #[must_use]
    pub(crate) fn pooled(self, other: Self) -> Self {
        let (own, others) = (self.error.powi(2), other.error.powi(2));
        let weight = others / (own + others);
        Self {
            ratio: self.ratio.powf(weight) * other.ratio.powf(1.0 - weight),
            error: (own * weight).sqrt(),
            pairs: self.pairs_with(other),
        }
    }

    fn pairs_with(self, other: Self) -> Option<usize> {
        Some(self.pairs? + other.pairs?)
    }

    /// The factor on each side of the ratio, by Student's distribution.
    fn margin(self) -> f64 {
        let spread = self.pairs.and_then(|pairs| StudentsT::new(0.0, 1.0, pairs as f64 - 1.0).ok());
        (spread.map_or(ERRORS, |spread| spread.inverse_cdf(0.975)) * self.error).exp()
    }

    /// The same gain, if its costs may also be off by this `factor` together, as two timings are.
    #[must_use]
    pub fn within(self, factor: f64) -> Self {
        Self { error: self.error.max(factor.ln() / ERRORS), ..self }
    }

    /// The lower end of the ratio's 95% interval.
    pub fn low(self) -> f64 {
        self.ratio / self.margin()
    }

    /// The upper end.
    pub fn high(self) -> f64 {
        self.ratio * self.margin()
    }

    /// Whether it is a gain beyond doubt, and large enough to be real.
    pub fn wins(self) -> bool {
        self.ratio >= LEAST_GAIN && self.low() > 1.0
    }

    /// Whether it is likely a gain, and large enough to be real. That serves where the evidence is the
    /// last of several, and there can be no more.
    pub fn is_likely(self) -> bool {
        self.ratio >= LEAST_GAIN && self.ratio.ln() > self.error
    }

    /// Whether it is likely a loss. That takes less evidence than a win, as the incumbent stays.
    pub fn loses(self) -> bool {
        self.ratio.ln() < -self.error
    }
}

fn totals(pairs: &[(f64, f64)]) -> (f64, f64) {
    pairs.iter().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1))
}

impl fmt::Display for Gain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} [{:.2}, {:.2}]", self.ratio, self.low(), self.high())
    }
}

/// The standard deviation of the logarithms of `values`. It is not a number if they are fewer than two.
pub(crate) fn log_deviation(values: &[f64]) -> f64 {
    let logs = || values.iter().map(|value| value.max(f64::MIN_POSITIVE).ln());
    let mean = logs().sum::<f64>() / values.len() as f64;
    let squares: f64 = logs().map(|log| (log - mean).powi(2)).sum();
    (squares / values.len().saturating_sub(1) as f64).sqrt()
}
