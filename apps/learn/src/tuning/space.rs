//! Settings as a point that an optimizer can move: each knob counts in its own steps.

use mcfs_core::{Knob, Scale, Settings};

/// A knob's range has this many steps. A scorer is more sensitive to its weights.
const STEPS: f64 = 9.0;
const FEATURE_STEPS: f64 = 50.0;

pub struct Space {
    knobs: Vec<Knob>,
}

impl Space {
    /// Of the `knobs` that can move, with or without the weights of a scorer.
    pub fn new(mut knobs: Vec<Knob>, with_features: bool) -> Self {
        knobs.retain(|knob| {
            knob.low < knob.high
                && !matches!(knob.scale, Scale::Fixed | Scale::Choice)
                && (with_features || knob.scale != Scale::Feature)
        });
        Self { knobs }
    }

    pub fn point(&self, settings: &Settings) -> Vec<f64> {
        let place = |knob: &Knob| {
            let [low, value, high] =
                [knob.low, knob.value(settings), knob.high].map(|x| warp(knob, x));
            (value - low) / (high - low) * steps(knob)
        };
        self.knobs.iter().map(place).collect()
    }

    /// `base`, moved to `point` or to the nearest place within the ranges.
    pub fn settings(&self, base: &Settings, point: &[f64]) -> Settings {
        self.knobs.iter().zip(point).fold(base.clone(), |settings, (knob, place)| {
            let (low, high) = (warp(knob, knob.low), warp(knob, knob.high));
            let warped = low + place / steps(knob) * (high - low);
            let value = if knob.scale == Scale::Logarithmic { warped.exp() } else { warped };
            // Four digits are easier to read, and more than any tuning can tell apart.
            let value = format!("{value:.3e}").parse().unwrap_or(value);
            settings.with(knob.name, value.clamp(knob.low, knob.high))
        })
    }

    pub fn confine(&self, point: &mut [f64]) {
        for (knob, place) in self.knobs.iter().zip(point) {
            *place = place.clamp(0.0, steps(knob));
        }
    }
}

fn warp(knob: &Knob, value: f64) -> f64 {
    if knob.scale == Scale::Logarithmic { value.ln() } else { value }
}

fn steps(knob: &Knob) -> f64 {
    if knob.scale == Scale::Feature { FEATURE_STEPS } else { STEPS }
}
