//! A run's results, as lines for people and as JSON lines.

use std::fmt;

use mcfs_eval::Ratio;
use mcfs_net::Losses;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::run::checkpoint::{Phases, Played, State};
use crate::run::context::Run;
use crate::run::cut_off;
use crate::run::folder::Folder;
use crate::run::score::Baseline;
use crate::tuning::judgement::Judgement;

const VERSION: u32 = 1;

/// One validated round: a line of `metrics.jsonl`.
#[derive(Serialize)]
pub struct Row<'a> {
    version: u32,
    pub round: u32,
    pub self_play: &'a Played,
    pub losses: Option<Losses>,
    pub validation: Validated,
    pub seconds: Phases,
    /// Whether this round's model is the best so far.
    pub best: bool,
}

#[derive(Serialize)]
pub struct Validated {
    pub ratio: Option<Ratio>,
    pub instances: usize,
    pub capped: usize,
    estimated: bool,
}

pub fn rows(state: &State) -> Vec<Row<'_>> {
    let rows = state.rounds.iter().filter_map(|round| {
        let (score, baseline) = (round.score.as_ref()?, state.baseline.as_ref()?);
        let validation = Validated {
            ratio: score.gain_over(&baseline.score),
            instances: score.trees().count(),
            capped: score.trees().filter(|tree| tree.capped).count(),
            estimated: baseline.estimated,
        };
        Some(Row {
            version: VERSION,
            round: round.number,
            self_play: &round.played,
            losses: round.losses,
            validation,
            seconds: round.seconds,
            best: state.best == Some(round.number),
        })
    });
    rows.collect()
}

pub fn write(folder: &Folder, state: &State) -> Result<()> {
    let mut lines = Vec::new();
    for row in rows(state) {
        serde_json::to_writer(&mut lines, &row).map_err(Error::invalid)?;
        lines.push(b'\n');
    }
    Folder::write(&folder.metrics(), &lines)
}

/// Writes the lines that a crash has kept from the file. A whole one stays as its release wrote it.
pub fn repair(folder: &Folder, state: &State) -> Result<()> {
    let stored = std::fs::read_to_string(folder.metrics()).ok().map(|text| text.lines().count());
    if stored == Some(rows(state).len()) { Ok(()) } else { write(folder, state) }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (samples, value_samples) =
            (self.self_play.samples, self.self_play.value_samples.unwrap_or(0));
        let searched = samples - value_samples;
        write!(
            f,
            "round {}: {searched} samples, {value_samples} more for the value head | ",
            self.round
        )?;
        match self.losses {
            Some(Losses { policy, q, value, .. }) => {
                write!(f, "loss: policy {policy:.4}, q {q:.4}, value {value:.3} | ")?;
            }
            None => write!(f, "no fit | ")?,
        }
        match self.validation.ratio {
            Some(ratio) => write!(f, "{ratio} times fewer nodes")?,
            None => write!(f, "not validated")?,
        }
        if self.validation.capped > 0 {
            write!(f, ", {} capped", self.validation.capped)?;
        }
        let Phases { self_play, fit, validation } = self.seconds;
        let best = if self.best { " (best)" } else { "" };
        write!(f, "{best} | play {self_play:.0}s, fit {fit:.0}s, validate {validation:.0}s")
    }
}

/// What the models are measured against.
pub fn baseline_line(run: &Run, baseline: &Baseline) -> String {
    let how = if baseline.estimated { "estimated " } else { "" };
    let (nodes, count) = (baseline.score.mean_nodes(), baseline.score.trees().count());
    let settings = &run.config.validation;
    let reach = match settings.depth {
        Some(depth) => format!("depth {depth}"),
        None => format!("cut-off {}", cut_off::first_guess(settings, baseline)),
    };
    format!(
        "baseline {}: {nodes:.0} {how}nodes on average over {count} validation instances; \
         a network call costs {:.1} nodes; rounds are compared at {reach}",
        run.domain.baseline(),
        baseline.call_cost
    )
}

/// What each part of the model gained, in a run for time.
pub fn verdicts<'a>(run: &'a Run, state: &'a State) -> Vec<&'a Judgement> {
    run.tuned.tuning.iter().flat_map(|tuning| &tuning.verdicts).chain(&state.network).collect()
}

/// What the run has come to.
pub fn verdict(run: &Run, state: &State) -> String {
    if let Some(verdict) = state.verdict {
        return verdict.to_string();
    }
    if !run.tuned.is_for_time() {
        return best_network(state);
    }
    let mut kept = verdicts(run, state);
    kept.retain(|verdict| verdict.kept);
    if kept.is_empty() {
        return "speed-up 1.00: no model beat the baseline, so the model is the solver as it was"
            .into();
    }
    let total: f64 = kept.iter().map(|verdict| verdict.speed_up()).product();
    let parts: Vec<_> =
        kept.iter().map(|verdict| format!("{} {:.2}", verdict.part, verdict.speed_up())).collect();
    format!(
        "speed-up {total:.2} over `{}` with its defaults, on held-out subproblems and by counted work: {}",
        run.domain.baseline(),
        parts.join(", ")
    )
}

fn best_network(state: &State) -> String {
    let rows = rows(state);
    let best =
        rows.iter().find(|row| row.best).and_then(|row| Some((row.round, row.validation.ratio?)));
    let Some((round, ratio)) = best else {
        return "no model beat the baseline, so the best is the untrained one, which \
         branches as the subsolver does"
            .into();
    };
    let mut verdict =
        format!("best model: round {round}, with {ratio} times fewer nodes than the baseline");
    if ratio.interval.is_none_or(|[low, _]| low <= 1.0) {
        verdict.push_str(", which may be chance");
    }
    match cut_off::best(&state.cut_offs) {
        Some(chosen) => format!("{verdict}; its cut-off is {}", chosen.cut_off),
        None => verdict,
    }
}
