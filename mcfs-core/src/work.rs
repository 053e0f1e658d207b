//! Time as a count of steps.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The time that something takes on one thread, by a count of its steps.
///
/// It reads no clock, so a decision that rests on it is the same on every run and every machine.
/// It is stored as a number of microseconds.
///
/// ```
/// use mcfs_core::Work;
///
/// let budget = 0.02 * Work::seconds(3.0);
/// assert_eq!(budget, Work::millis(60.0));
/// assert_eq!(budget / Work::millis(20.0), 3.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Work(f64);

impl Work {
    /// No work.
    pub const ZERO: Self = Self(0.0);
    /// More than anything takes.
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    /// So many microseconds.
    pub const fn micros(micros: f64) -> Self {
        Self(micros)
    }

    /// So many milliseconds.
    pub const fn millis(millis: f64) -> Self {
        Self(millis * 1e3)
    }

    /// So many seconds.
    pub const fn seconds(seconds: f64) -> Self {
        Self(seconds * 1e6)
    }

    /// In microseconds.
    pub const fn as_micros(self) -> f64 {
        self.0
    }

    /// In seconds.
    pub const fn as_seconds(self) -> f64 {
        self.0 / 1e6
    }

    /// Whether it has a bound.
    pub const fn is_finite(self) -> bool {
        self.0.is_finite()
    }

    /// The smaller of the two.
    #[must_use]
    pub const fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    /// The larger of the two.
    #[must_use]
    pub const fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// The nearest amount from `least` to `most`.
    #[must_use]
    pub const fn clamp(self, least: Self, most: Self) -> Self {
        self.max(least).min(most)
    }
}

impl From<Duration> for Work {
    fn from(time: Duration) -> Self {
        Self::seconds(time.as_secs_f64())
    }
}

impl Add for Work {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Work {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<Work> for f64 {
    type Output = Work;
    fn mul(self, work: Work) -> Work {
        Work(self * work.0)
    }
}

impl Div<f64> for Work {
    type Output = Self;
    fn div(self, parts: f64) -> Self {
        Self(self.0 / parts)
    }
}

impl Div for Work {
    type Output = f64;
    fn div(self, other: Self) -> f64 {
        self.0 / other.0
    }
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}
