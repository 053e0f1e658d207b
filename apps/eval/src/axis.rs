//! One axis type for linear and logarithmic scales, which plotters keeps apart.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

/// The share of the data's span that is left free at each end.
const MARGIN: f64 = 0.04;
const MOST_TICKS: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    is_log: bool,
    is_whole: bool,
}

impl Axis {
    /// An axis that shows all of `values`.
    pub fn around(values: &[f64], is_log: bool) -> Self {
        let positions = values.iter().map(|&value| if is_log { value.log10() } else { value });
        let low = positions.clone().reduce(f64::min).unwrap_or(0.0);
        let high = positions.reduce(f64::max).unwrap_or(1.0);
        let is_flat = high - low <= 1e-6 * high.abs();
        let margin = if is_flat { 0.1 * high.abs().max(1.0) } else { MARGIN * (high - low) };
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        let value = |position: f64| if is_log { 10f64.powf(position) } else { position };
        Self { low: value(low - margin), high: value(high + margin), is_log, is_whole }
    }

    /// Powers of ten, with 2 and 5 between them if there is room.
    fn log_ticks(&self) -> Vec<f64> {
        let decades = self.low.log10().floor() as i32..=self.high.log10().ceil() as i32;
        let span = (self.high / self.low).log10();
        let steps: &[f64] = if span < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        decades
            .step_by(1 + span as usize / MOST_TICKS)
            .flat_map(|decade| steps.iter().map(move |step| step * 10f64.powi(decade)))
            .filter(|tick| self.range().contains(tick))
            .collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = if self.is_log {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        };
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        if self.is_log && self.high > 6.0 * self.low {
            return self.log_ticks();
        }
        let mut ticks = RangedCoordf64::from(self.range()).key_points(MOST_TICKS);
        ticks.retain(|tick| !self.is_whole || (tick - tick.round()).abs() < 1e-9);
        ticks
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        if (1e-12..5e-4).contains(&value.abs()) {
            return format!("{:e}", *value as f32);
        }
        let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
        let (unit, prefix) =
            prefixes.into_iter().find(|&(unit, _)| value.abs() >= unit).unwrap_or((1.0, ""));
        // Rounding hides the error of summed steps, and adding zero the sign of -0.
        format!("{}{prefix}", (value / unit * 1e9).round() / 1e9 + 0.0)
    }
}
