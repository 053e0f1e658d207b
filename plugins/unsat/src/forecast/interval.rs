//! A few heavy-tailed samples as a time, with an interval.

use super::survey::Size;
use crate::method::Method;

/// What the clock and the cold caches of a sample may be off by, as a logarithm.
const CLOCK_ERROR: f64 = 0.25;
/// A sample of few understates its own spread, so one of at least this is assumed, as a share of
/// the mean, for as long as the samples don't outnumber `PRIOR_SAMPLES` by far.
const PRIOR_SPREAD: f64 = 1.2;
const PRIOR_SAMPLES: f64 = 3.0;
/// The standard errors below and above. What the samples have missed can only add to the time.
const ERRORS: [f64; 2] = [1.8, 2.5];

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
    pub(crate) fn of(method: Method, samples: &[Size]) -> Self {
        let count = samples.len() as f64;
        let spread = |part: fn(&Size) -> f64| {
            let mean = samples.iter().map(part).sum::<f64>() / count;
            (mean, samples.iter().map(|sample| (part(sample) - mean).powi(2)).sum::<f64>())
        };
        let ((nodes, node_squares), (seconds, squares)) =
            (spread(|size| size.nodes), spread(|size| size.seconds));
        let variance = (squares / seconds.powi(2)).min(count * count);
        let variance = (variance + PRIOR_SAMPLES * PRIOR_SPREAD.powi(2)) / (count + PRIOR_SAMPLES);
        let [below, above] =
            ERRORS.map(|errors| (errors * (variance / count).sqrt() + CLOCK_ERROR).exp());
        let error = (node_squares / (count - 1.0) / count).sqrt();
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

    /// Of a search that has been run.
    pub(crate) fn exact(method: Method, nodes: u64, seconds: f64) -> Self {
        let (seconds_low, seconds_high) =
            (seconds / CLOCK_ERROR.exp(), seconds * CLOCK_ERROR.exp());
        let nodes = nodes as f64;
        Self { method, nodes, standard_error: 0.0, samples: 1, seconds, seconds_low, seconds_high }
    }
}
