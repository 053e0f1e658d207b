//! A run's results, as lines for people and as JSON lines.

use std::fmt;

use mcfs_net::Losses;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::run::checkpoint::{Phases, Played, State};
use crate::run::context::Run;
use crate::run::findings::{Check, Kept};
use crate::run::folder::Folder;

const VERSION: u32 = 2;

/// One validated round: a line of `metrics.jsonl`.
#[derive(Serialize)]
pub struct Row<'a> {
    version: u32,
    pub round: u32,
    pub self_play: &'a Played,
    pub losses: Option<Losses>,
    pub validation: Check,
    pub seconds: Phases,
    /// Whether this round's network is the one in the run's model.
    pub best: bool,
}

pub fn rows<'a>(run: &Run, state: &'a State) -> Vec<Row<'a>> {
    let chosen = state.chosen_round(run.config.validation.depth.is_some());
    let rows = state.rounds.iter().filter_map(|round| {
        Some(Row {
            version: VERSION,
            round: round.number,
            self_play: &round.played,
            losses: round.losses,
            validation: round.check?,
            seconds: round.seconds,
            best: chosen == Some(round.number),
        })
    });
    rows.collect()
}

pub fn write(run: &Run, state: &State) -> Result<()> {
    let mut lines = Vec::new();
    for row in rows(run, state) {
        serde_json::to_writer(&mut lines, &row).map_err(Error::invalid)?;
        lines.push(b'\n');
    }
    Folder::write(&run.folder.metrics(), &lines)
}

/// Writes the lines that a crash has kept from the file. A whole one stays as its release wrote it.
pub fn repair(run: &Run, state: &State) -> Result<()> {
    let stored =
        std::fs::read_to_string(run.folder.metrics()).ok().map(|text| text.lines().count());
    if stored == Some(rows(run, state).len()) { Ok(()) } else { write(run, state) }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round {}: {} samples | ", self.round, self.searched())?;
        match self.losses {
            Some(Losses { policy, value, .. }) => {
                write!(f, "loss: policy {policy:.3}, value {value:.2} | ")?;
            }
            None => write!(f, "no fit | ")?,
        }
        let Check { ratio, speed_up, instances, capped } = self.validation;
        match ratio.zip(speed_up) {
            Some((nodes, time)) => {
                write!(
                    f,
                    "{:.2} times fewer nodes, speed-up {time} on {instances} trials",
                    nodes.of_means
                )?;
            }
            None => write!(f, "not validated")?,
        }
        if capped > 0 {
            write!(f, ", {capped} given up")?;
        }
        let Phases { self_play, fit, validation } = self.seconds;
        write!(f, " | play {self_play:.0}s, fit {fit:.0}s, validate {validation:.0}s")
    }
}

impl Row<'_> {
    /// The samples that come from a search, and don't teach the value head alone.
    pub fn searched(&self) -> usize {
        self.self_play.samples - self.self_play.value_samples.unwrap_or(0)
    }
}

/// What has become of the network, once there is a verdict.
pub fn network_line(state: &State) -> Option<String> {
    let (winner, verdict) = state.heat.first().zip(state.verdict.as_ref())?;
    Some(match verdict.kept {
        Kept::Network => format!("network: round {}, {}", winner.round, winner.way),
        _ => "network: it doesn't pay for its calls, so it is left out".to_owned(),
    })
}

/// What the run has come to.
pub fn verdict(state: &State) -> String {
    match &state.verdict {
        Some(verdict) => verdict.to_string(),
        None if state.is_settled => "the model stays as an earlier release chose it".to_owned(),
        None => "the run has no verdict yet".to_owned(),
    }
}
