//! What a run's phases on whole instances have come to.

use std::fmt;

use mcfs_core::Scope;
use mcfs_core::estimate::Gain;
use serde::{Deserialize, Serialize};

/// How a race ended.
#[derive(Clone, Serialize, Deserialize)]
pub struct Race {
    pub method: String,
    pub has_tree: bool,
    pub scope: Scope,
    /// How many instances anything finished. With none, the method is the one that the plain solve took.
    pub instances: usize,
    /// For each method, its speed against the fastest method of each instance that it ran on.
    pub speeds: Vec<(String, f64)>,
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.instances == 0 {
            return write!(
                f,
                "method: {}, which plain solve takes; no instance could be finished in a race",
                self.method
            );
        }
        let speeds: Vec<_> =
            self.speeds.iter().map(|(name, speed)| format!("{name} {speed:.2}")).collect();
        write!(
            f,
            "method: {} (speeds against the fastest, on up to {} instances: {})",
            self.method,
            self.instances,
            speeds.join(", ")
        )
    }
}

/// A model against the plain solve.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Verdict {
    /// `None` if no instance could be finished.
    pub gain: Option<Gain>,
    pub instances: usize,
    pub by_clock: bool,
    /// Whether the model's network has won on larger instances than these.
    #[serde(default)]
    pub wins_on_larger: bool,
}

impl Verdict {
    /// Whether the model stays as it is. One that could not be measured has a scope that trusts it with
    /// nothing, so a solve still makes its trials.
    pub fn keeps_model(self) -> bool {
        self.gain.is_none_or(|gain| gain.is_likely() || self.wins_on_larger && gain.ratio > 1.0)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(gain) = self.gain else {
            return write!(
                f,
                "the speed-up over plain solve is unknown, since no held-out instance could be finished in the time"
            );
        };
        let how = if self.by_clock { "the clock" } else { "counted work" };
        let figure = format!(
            "{gain} over plain solve, on {} whole held-out instances, by {how}",
            self.instances
        );
        if self.keeps_model() {
            write!(f, "speed-up {figure}")
        } else {
            write!(
                f,
                "speed-up 1.00: nothing beat plain solve, so the model does what plain solve does. The best had {figure}"
            )
        }
    }
}

#[test]
fn a_win_on_larger_instances_keeps_a_model_that_is_barely_ahead() {
    let keeps = |seconds: f64, wins_on_larger| {
        let gain = Gain::of(&[(1.0, seconds + 0.1), (1.0, seconds), (1.0, seconds - 0.1)]);
        Verdict { gain, instances: 3, by_clock: true, wins_on_larger }.keeps_model()
    };
    assert_eq!([keeps(0.99, false), keeps(0.99, true), keeps(1.01, true)], [false, true, false]);
}
