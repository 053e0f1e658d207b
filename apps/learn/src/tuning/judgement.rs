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
    pub on_larger: Option<Gain>,
    pub kept: bool,
}

impl Judgement {
    pub fn new(part: &str, gain: Option<Gain>, on_larger: Option<Gain>) -> Self {
        let kept =
            gain.is_some_and(Gain::wins) && on_larger.is_none_or(|larger| larger.ratio > 1.0);
        Self { part: part.to_owned(), gain, on_larger, kept }
    }

    /// A network's calls weigh less on larger instances, so a win there is enough too, if it seems to gain on
    /// the others.
    pub fn of_network(gain: Option<Gain>, on_larger: Option<Gain>) -> Self {
        let judged = Self::new("network", gain, on_larger);
        let pays_later =
            on_larger.is_some_and(Gain::wins) && gain.is_some_and(|gain| gain.ratio > 1.0);
        Self { kept: judged.kept || pays_later, ..judged }
    }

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
        self.on_larger.map_or(Ok(()), |gain| write!(f, ", and {gain} on larger instances"))?;
        write!(f, ", so it is {}", if self.kept { "kept" } else { "left out" })
    }
}
