//! A few heavy-tailed estimates of one tree, as a time with an interval.

use crate::work::Work;

/// What the clock and the cold caches of a sample may be off by, as a logarithm.
const CLOCK_ERROR: f64 = 0.25;
/// A few samples understate their own spread. So one of this share of the mean is assumed, for as
/// long as the samples don't outnumber `PRIOR_SAMPLES` by far.
const PRIOR_SPREAD: f64 = 1.2;
const PRIOR_SAMPLES: f64 = 3.0;
/// A heavy tail makes the error fall more slowly than the weight grows: as this power of it.
const TRUST: f64 = 0.7;
/// The interval's standard errors. What the samples have missed can only add to the time.
const ERRORS_BELOW: f64 = 1.8;
const ERRORS_ABOVE: f64 = 2.5;
/// What a single narrow sample has often missed, as a multiple of what it found.
const MISSED: f64 = 8.0;

/// The size of a tree, or of a part of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// The cost of its nodes.
    pub nodes: f64,
    /// Their work.
    pub work: Work,
    /// Their time by the clock, on which no decision may rest.
    pub seconds: f64,
}

impl Size {
    /// Of a tree with no end in sight.
    pub const INFINITE: Self = Self::new(f64::INFINITY, Work::UNLIMITED, f64::INFINITY);

    /// A size with these fields.
    pub const fn new(nodes: f64, work: Work, seconds: f64) -> Self {
        Self { nodes, work, seconds }
    }

    /// Adds a `part` that stands for `weight` like it.
    pub fn add(&mut self, weight: f64, part: Self) {
        self.nodes += weight * part.nodes;
        self.work += weight * part.work;
        self.seconds += weight * part.seconds;
    }
}

/// What a search on one thread is expected to take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The cost of its tree.
    pub nodes: f64,
    /// The standard error of that. It is infinite after a single sample.
    pub standard_error: f64,
    /// How many independent samples were taken.
    pub samples: usize,
    /// The time, at the speed of this machine.
    pub seconds: f64,
    /// The lower end of an interval that should hold the time nine times in ten.
    pub seconds_low: f64,
    /// Its upper end.
    pub seconds_high: f64,
    /// The [method](crate::solve::OwnSolver::methods) that it is of, in a domain that has several.
    pub method: Option<&'static str>,
}

impl Forecast {
    /// Of this search and then the `next`.
    pub(crate) fn followed_by(self, next: Self) -> Self {
        Self {
            nodes: self.nodes + next.nodes,
            standard_error: self.standard_error.hypot(next.standard_error),
            seconds: self.seconds + next.seconds,
            seconds_low: self.seconds_low + next.seconds_low,
            seconds_high: self.seconds_high + next.seconds_high,
            ..next
        }
    }

    /// Of a search that has been run.
    pub fn exact(nodes: f64, seconds: f64) -> Self {
        let (seconds_low, seconds_high) =
            (seconds / CLOCK_ERROR.exp(), seconds * CLOCK_ERROR.exp());
        Self {
            nodes,
            standard_error: 0.0,
            samples: 1,
            seconds,
            seconds_low,
            seconds_high,
            method: None,
        }
    }
}

/// Independent and unbiased estimates of one tree.
#[derive(Clone, Debug, Default)]
pub struct Samples(Vec<(Size, f64)>);

impl Samples {
    /// Adds an estimate that is worth `weight` of the narrowest ones.
    pub fn push(&mut self, size: Size, weight: f64) {
        self.0.push((size, weight));
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn weight(&self) -> f64 {
        self.0.iter().map(|(_, weight)| weight).sum()
    }

    /// Their mean. Its work is unlimited while there is none.
    pub fn mean(&self) -> Size {
        if self.0.is_empty() {
            return Size { work: Work::UNLIMITED, ..Size::default() };
        }
        let (mut mean, total) = (Size::default(), self.weight());
        self.0.iter().for_each(|&(size, weight)| mean.add(weight / total, size));
        mean
    }

    /// The mean work, raised by what so few samples are likely to have missed. A budget that
    /// followed the mean itself would stop at the first low sample.
    pub fn generous_work(&self) -> Work {
        (1.0 + MISSED / self.weight().max(1.0)) * self.mean().work
    }

    /// The mean, with its interval.
    pub fn forecast(&self) -> Forecast {
        let (count, total, mean) = (self.count() as f64, self.weight(), self.mean());
        let squares = |part: fn(&Size) -> f64| -> f64 {
            self.0.iter().map(|(size, weight)| weight * (part(size) - part(&mean)).powi(2)).sum()
        };
        let Size { nodes, seconds, .. } = mean;
        let variance = (squares(|size| size.seconds) / seconds.powi(2)).min(total * total);
        let variance = (variance + PRIOR_SAMPLES * PRIOR_SPREAD.powi(2)) / (count + PRIOR_SAMPLES);
        let factor =
            |errors: f64| (errors * (variance / total.powf(TRUST)).sqrt() + CLOCK_ERROR).exp();
        let error = (squares(|size| size.nodes) / (count - 1.0) / total).sqrt();
        Forecast {
            nodes,
            standard_error: if error.is_nan() { f64::INFINITY } else { error },
            samples: self.count(),
            seconds,
            seconds_low: if seconds.is_finite() { seconds / factor(ERRORS_BELOW) } else { 0.0 },
            seconds_high: seconds * factor(ERRORS_ABOVE),
            method: None,
        }
    }
}
