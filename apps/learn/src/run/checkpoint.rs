//! All that a run has settled, in one file, so that it moves on in atomic steps. The best model,
//! the metrics and the report are written from it.

use mcfs_core::{Envelope, Statistics};
use mcfs_net::Losses;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::run::cut_off::Candidate;
use crate::run::envelope;
use crate::run::folder::Folder;
use crate::run::method_results::Verdict;
use crate::run::score::{Baseline, Score};
use crate::tuning::judgement::Judgement;

const ENVELOPE: Envelope = Envelope::new(*b"MCFSCKPT", 1);

#[derive(Default, Serialize, Deserialize)]
pub struct State {
    /// The run's time when it last moved on.
    pub seconds: f64,
    pub baseline: Option<Baseline>,
    /// The rounds that are fitted. A model given to `--init` is round 0.
    pub rounds: Vec<Round>,
    /// The round with the best model, if any beat the baseline.
    pub best: Option<u32>,
    /// The cut-offs tried for that model, once the rounds are over.
    pub cut_offs: Vec<Candidate>,
    /// In a run for time, whether that model pays at the best of them.
    #[serde(default)]
    pub network: Option<Judgement>,
    /// In a run that races, the best model against the plain solve.
    #[serde(default)]
    pub verdict: Option<Verdict>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Round {
    pub number: u32,
    pub played: Played,
    /// `None` if there was no fit, or it was thrown away.
    pub losses: Option<Losses>,
    /// `None` until the round's model is validated.
    pub score: Option<Score>,
    pub seconds: Phases,
}

/// What one round's self-play gave.
#[derive(Default, Serialize, Deserialize)]
pub struct Played {
    pub shards: usize,
    pub bytes: u64,
    pub episodes: u64,
    pub samples: usize,
    /// Those of them that have no search, and teach only the value head.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value_samples: Option<usize>,
    pub statistics: Statistics,
}

/// Seconds by phase.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Phases {
    pub self_play: f64,
    pub fit: f64,
    pub validation: f64,
}

impl State {
    /// The state before the first round, of a run that starts from a model or from none.
    pub fn new(has_model: bool) -> Self {
        Self { rounds: Vec::from_iter(has_model.then(Round::default)), ..Self::default() }
    }

    /// The state and the fitter's own checkpoint, if the run has got that far.
    pub fn load(folder: &Folder) -> Result<Option<(Self, Vec<u8>)>> {
        let path = folder.checkpoint();
        path.exists().then(|| envelope::read(ENVELOPE, &path)).transpose()
    }

    pub fn save(&self, folder: &Folder, fitter: &[u8]) -> Result<()> {
        envelope::write(ENVELOPE, &folder.checkpoint(), self, fitter).map(drop)
    }

    /// How many rounds are fitted.
    pub fn done(&self) -> u32 {
        self.rounds.last().map_or(0, |round| round.number)
    }

    /// The best model's trees.
    pub fn best_score(&self) -> Option<&Score> {
        self.rounds.iter().find(|round| Some(round.number) == self.best)?.score.as_ref()
    }
}
