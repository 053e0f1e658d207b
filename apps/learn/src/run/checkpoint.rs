//! All that a run has settled, in one file, so that it moves on in atomic steps. The best model,
//! the metrics and the report are written from it.

use mcfs_core::estimate::Gain;
use mcfs_core::{Envelope, Statistics};
use mcfs_net::Losses;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, about};
use crate::run::checkpoint_v1::Validated;
use crate::run::envelope;
use crate::run::findings::{Check, Finalist, Kept, Verdict};
use crate::run::folder::Folder;
use crate::run::tuning_file::Tuned;

const ENVELOPE: Envelope = Envelope::new(*b"MCFSCKPT", 2);

#[derive(Default, Serialize, Deserialize)]
pub struct State {
    /// The run's time when it last moved on.
    pub seconds: f64,
    /// The rounds that are fitted. A model given to `--init` is round 0.
    pub rounds: Vec<Round>,
    /// Once the rounds are over, the networks and ways that were compared, the winner first.
    #[serde(default)]
    pub heat: Vec<Finalist>,
    pub verdict: Option<Verdict>,
    /// Whether an earlier release has chosen the model, which then stays until another round is played.
    #[serde(default)]
    pub is_settled: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Round {
    pub number: u32,
    pub played: Played,
    /// `None` if there was no fit, or it was thrown away.
    pub losses: Option<Losses>,
    /// `None` until the round's model is validated.
    pub check: Option<Check>,
    pub seconds: Phases,
    /// The run's time when its fit was over.
    #[serde(default)]
    pub ended: Option<f64>,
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
        if !path.exists() {
            return Ok(None);
        }
        let (json, fitter) = envelope::read(ENVELOPE, &path)?;
        about(&path, || Ok(Some((Self::of_any_version(json).map_err(Error::damaged)?, fitter))))
    }

    fn of_any_version(mut json: serde_json::Value) -> serde_json::Result<Self> {
        if json.get("cut_offs").is_none() {
            return serde_json::from_value(json);
        }
        let old = Validated::deserialize(&json)?;
        json["verdict"].take();
        let mut state = Self { is_settled: old.is_finished(), ..serde_json::from_value(json)? };
        state.rounds.iter_mut().zip(old.checks()).for_each(|(round, check)| round.check = check);
        Ok(state)
    }

    /// Adds a round, which opens the choice of the model again.
    pub fn add(&mut self, round: Round) {
        self.rounds.push(round);
        (self.heat, self.verdict, self.is_settled) = (Vec::new(), None, false);
    }

    pub fn save(&self, folder: &Folder, fitter: &[u8]) -> Result<()> {
        envelope::write(ENVELOPE, &folder.checkpoint(), self, fitter).map(drop)
    }

    /// How many rounds are fitted.
    pub fn done(&self) -> u32 {
        self.rounds.last().map_or(0, |round| round.number)
    }

    /// Those whose network has learned something.
    fn trained(&self) -> std::slice::Iter<'_, Round> {
        let has_learned =
            |round: &Round| round.losses.is_some() && round.played.statistics.searches > 0;
        let first = self.rounds.iter().position(|round| round.number == 0 || has_learned(round));
        self.rounds[first.unwrap_or(self.rounds.len())..].iter()
    }

    pub fn has_network(&self) -> bool {
        self.trained().next().is_some()
    }

    /// The rounds before the last that have a network, by falling speed-up in their checks.
    pub fn earlier_rounds(&self) -> Vec<u32> {
        let speed_up = |round: &Round| {
            round.check.and_then(|check| check.speed_up).map_or(0.0, |gain| gain.ratio)
        };
        let mut rounds: Vec<_> = self.trained().rev().skip(1).collect();
        rounds.sort_by(|one, other| speed_up(other).total_cmp(&speed_up(one)));
        rounds.into_iter().map(|round| round.number).collect()
    }

    /// The round whose network is the model's: the heat's winner if that is called, and otherwise the last one that
    /// no check speaks against, `by_nodes` or by time.
    pub fn chosen_round(&self, by_nodes: bool) -> Option<u32> {
        let is_called = self.verdict.as_ref().is_some_and(|own| own.kept == Kept::Network);
        if let Some(winner) = self.heat.first().filter(|_| is_called || !by_nodes) {
            return Some(winner.round);
        }
        let interval = |round: &Round| match round.check? {
            check if by_nodes => check.ratio?.interval,
            check => check.speed_up.map(|gain| [gain.low(), gain.high()]),
        };
        let highest_low =
            self.trained().filter_map(interval).map(|[low, _]| low).fold(0.0, f64::max);
        let stands = |round: &&Round| {
            round.check.is_some() && interval(round).is_none_or(|[_, high]| high >= highest_low)
        };
        self.trained().rev().find(stands).map(|round| round.number)
    }

    /// What the model is made of until there is a verdict.
    pub fn kept_so_far(&self, tuned: &Tuned) -> Kept {
        let round = self.rounds.iter().find(|round| Some(round.number) == self.chosen_round(false));
        if round.and_then(|round| round.check?.speed_up).is_some_and(Gain::wins) {
            Kept::Network
        } else if tuned.has_own_settings() {
            Kept::Settings
        } else {
            Kept::Nothing
        }
    }
}
