//! Settings as a point that an optimizer can move: each knob counts in its own steps.

use mcfs_core::{Knob, Scale, Settings};

/// A knob's range has this many steps.
const STEPS: f64 = 9.0;

pub struct Space {
    knobs: Vec<Knob>,
}

impl Space {
    /// Of the `knobs` that can move.
    pub fn new(mut knobs: Vec<Knob>) -> Self {
        knobs.retain(|knob| {
            knob.low < knob.high && !matches!(knob.scale, Scale::Fixed | Scale::Choice)
        });
        Self { knobs }
    }

    pub fn point(&self, settings: &Settings) -> Vec<f64> {
        let place = |knob: &Knob| {
            let [low, value, high] =
                [knob.low, knob.value(settings), knob.high].map(|x| warp(knob, x));
            (value - low) / (high - low) * STEPS
        };
        self.knobs.iter().map(place).collect()
    }

    /// `base`, moved to `point` or to the nearest place within the ranges.
    pub fn settings(&self, base: &Settings, point: &[f64]) -> Settings {
        self.knobs.iter().zip(point).fold(base.clone(), |settings, (knob, place)| {
            let (low, high) = (warp(knob, knob.low), warp(knob, knob.high));
            let warped = low + place / STEPS * (high - low);
            let value = if knob.scale == Scale::Logarithmic { warped.exp() } else { warped };
            // Four digits are easier to read, and more than any tuning can tell apart.
            let value = format!("{value:.3e}").parse().unwrap_or(value);
            settings.with(knob.name, value.clamp(knob.low, knob.high))
        })
    }

    pub fn confine(point: &mut [f64]) {
        for place in point {
            *place = place.clamp(0.0, STEPS);
        }
    }
}

fn warp(knob: &Knob, value: f64) -> f64 {
    if knob.scale == Scale::Logarithmic { value.ln() } else { value }
}
