//! What the judge has found out about a run's networks and its model.

use std::fmt;

use mcfs_core::estimate::Gain;
use mcfs_eval::Ratio;
use serde::{Deserialize, Serialize};

use crate::run::sizing::Way;

/// A round's network against the subsolver below it, on a few trials.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Check {
    /// How many times fewer nodes it takes.
    pub ratio: Option<Ratio>,
    pub speed_up: Option<Gain>,
    pub instances: usize,
    /// On how many it was given up.
    pub capped: usize,
}

/// A round's network, run in one way.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Finalist {
    pub round: u32,
    pub way: Way,
    /// Its speed against the winner's, on so many trials.
    pub speed: Option<Gain>,
    pub trials: usize,
}

/// What a model is made of.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kept {
    /// It does what a plain solve does.
    Nothing,
    Settings,
    /// Over the settings.
    Network,
}

/// The best model against the plain solve.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub kept: Kept,
    /// `None` if there was nothing to judge, or no trial could be finished.
    pub figure: Option<Figure>,
    /// What the choice rests on: all trials, also the larger instances and the training's own.
    pub gain: Option<Gain>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Figure {
    pub speed_up: Ratio,
    pub trials: usize,
    /// What those were, such as "held-out instances".
    pub of: String,
    pub is_of_parts: bool,
    /// The trials on which the plain solve was given up, and the model.
    pub timeouts: [usize; 2],
    pub by_clock: bool,
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { speed_up: Ratio { of_means, interval, geometric, .. }, trials, of, .. } = self;
        write!(f, "{of_means:.2}")?;
        interval.map_or(Ok(()), |[low, high]| write!(f, " [{low:.2}, {high:.2}]"))?;
        let how = if self.by_clock { "the clock" } else { "counted work" };
        write!(f, " over plain solve, on {trials} {of}, by {how} (geometric mean {geometric:.2}")?;
        for (name, count) in ["plain solve", "the model"].iter().zip(self.timeouts) {
            if count > 0 {
                write!(f, "; {name} was given up on {count}, at twice the time")?;
            }
        }
        write!(f, ")")
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PLAIN: &str =
            "speed-up 1.00: nothing beat plain solve, so the model does what plain solve does";
        match (&self.figure, self.kept) {
            (Some(figure), Kept::Nothing) => write!(f, "{PLAIN}. The best had {figure}"),
            (Some(figure), _) => {
                write!(f, "speed-up {figure}")?;
                let gain = self.gain.filter(|_| figure.speed_up.of_means < 1.0);
                gain.map_or(Ok(()), |gain| {
                    write!(f, ". It is kept since it gained {gain} on all trials together")
                })
            }
            (None, Kept::Nothing) => write!(f, "{PLAIN}"),
            (None, _) => write!(
                f,
                "the speed-up over plain solve is unknown, since no instance could be finished in the time"
            ),
        }
    }
}
