//! A few heavy-tailed samples as a time, with an interval.

use super::survey::Size;
use crate::method::Method;

/// What the clock and the cold caches of a sample may be off by, as a logarithm.
const CLOCK_ERROR: f64 = 0.25;
/// A sample of few understates its own spread, so one of at least this is assumed, as a share of
/// the mean, for as long as the samples don't outnumber `PRIOR_SAMPLES` by far.
const PRIOR_SPREAD: f64 = 1.2;
const PRIOR_SAMPLES: f64 = 3.0;
/// A heavy tail makes the error fall more slowly than the weight grows: as this power of it.
const TRUST: f64 = 0.7;
/// The standard errors below and above. What the samples have missed can only add to the time.
const ERRORS: [f64; 2] = [1.8, 2.5];

/// An unbiased estimate.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub size: Size,
    /// How many of the narrowest samples it is worth.
    pub weight: f64,
}

impl Sample {
    pub fn mean(samples: &[Self]) -> Option<Size> {
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        let mut mean = Size::default();
        for sample in samples {
            mean.add(sample.weight / total, sample.size);
        }
        (total > 0.0).then_some(mean)
    }
}

/// What a search on one thread is expected to take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The method that it is for.
    pub method: Method,
    /// As [`Report::nodes`](crate::Report::nodes) counts them.
    pub nodes: f64,
    /// The standard error of that. It is infinite after a single sample.
    pub standard_error: f64,
    /// How many independent samples were taken.
    pub samples: usize,
    /// The time, at the speed of this machine.
    pub seconds: f64,
    /// The ends of an interval that should hold the time nine times in ten.
    pub seconds_low: f64,
    /// See [`seconds_low`](Self::seconds_low).
    pub seconds_high: f64,
}

impl Forecast {
    pub(crate) fn of(method: Method, samples: &[Sample]) -> Self {
        let (count, mean) = (samples.len() as f64, Sample::mean(samples).unwrap_or_default());
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        let squares = |part: fn(&Size) -> f64| -> f64 {
            samples.iter().map(|own| own.weight * (part(&own.size) - part(&mean)).powi(2)).sum()
        };
        let Size { nodes, seconds, .. } = mean;
        let variance = (squares(|size| size.seconds) / seconds.powi(2)).min(total * total);
        let variance = (variance + PRIOR_SAMPLES * PRIOR_SPREAD.powi(2)) / (count + PRIOR_SAMPLES);
        let [below, above] = ERRORS
            .map(|errors| (errors * (variance / total.powf(TRUST)).sqrt() + CLOCK_ERROR).exp());
        let error = (squares(|size| size.nodes) / (count - 1.0) / total).sqrt();
        Self {
            method,
            nodes,
            standard_error: if error.is_nan() { f64::INFINITY } else { error },
            samples: samples.len(),
            seconds,
            seconds_low: if seconds.is_finite() { seconds / below } else { 0.0 },
            seconds_high: seconds * above,
        }
    }

    /// The same, for a search that something unmeasured speeds up by a `likely` factor, or the `most`.
    pub(crate) fn hastened(self, [likely, most]: [f64; 2]) -> Self {
        Self { seconds: self.seconds / likely, seconds_low: self.seconds_low / most, ..self }
    }

    /// Of a search that has been run.
    pub(crate) fn exact(method: Method, nodes: u64, seconds: f64) -> Self {
        let (seconds_low, seconds_high) =
            (seconds / CLOCK_ERROR.exp(), seconds * CLOCK_ERROR.exp());
        let nodes = nodes as f64;
        Self { method, nodes, standard_error: 0.0, samples: 1, seconds, seconds_low, seconds_high }
    }
}
