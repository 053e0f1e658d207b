//! Whether a part of a model is kept.

use std::fmt;

use mcfs_core::estimate::Gain;
use serde::{Deserialize, Serialize};

/// What one part of the model gained over the parts before it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Judgement {
    pub part: String,
    /// `None` if it could not be measured.
    pub gain: Option<Gain>,
    pub kept: bool,
}

impl Judgement {
    /// What the part gains in the model: 1 if it is not kept.
    pub fn speed_up(&self) -> f64 {
        self.gain.filter(|_| self.kept).map_or(1.0, |gain| gain.ratio)
    }
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.gain {
            Some(gain) => write!(f, "{}: speed-up {gain}", self.part)?,
            None => write!(f, "{}: no gain was measured", self.part)?,
        }
        write!(f, ", so it is {}", if self.kept { "kept" } else { "left out" })
    }
}
