//! The numbers of the engine's branching heuristic, each declared once.

use mcfs_core::{Knob, Settings};

pub(crate) const KNOBS: [Knob; 6] = [
    Knob::linear("priority", 4.0, 0.0, 24.0),
    Knob::logarithmic("binary", 1.0, 0.05, 20.0),
    Knob::logarithmic("shortened", 1.0, 0.1, 20.0),
    Knob::logarithmic("activity", 1.0, 0.01, 100.0),
    Knob::logarithmic("memory", 100.0, 10.0, 1000.0),
    Knob::linear("narrowness", 4.0, 1.0, 16.0),
];

#[derive(Clone, Copy)]
pub(crate) struct Knobs {
    /// The logarithm of what the centre of the tree decomposition is worth, against its rim.
    pub priority: f32,
    /// What a binary clause of the input counts, against a longer one.
    pub binary: f32,
    /// And what a longer one does once it is down to two literals.
    pub shortened: f32,
    /// What a recent conflict counts.
    pub activity: f32,
    /// About how many conflicts are recent.
    pub memory: f32,
    /// What that gains for each time that the largest bag fits in the formula, from the third on.
    pub narrowness: f32,
}

impl Knobs {
    pub fn of(settings: &Settings) -> Self {
        let [priority, binary, shortened, activity, memory, narrowness] =
            KNOBS.map(|knob| knob.value(settings).clamp(knob.low, knob.high) as f32);
        Self { priority, binary, shortened, activity, memory, narrowness }
    }
}
