//! Version 1 of a run's checkpoint, which kept each round's trees.

use mcfs_core::estimate::Gain;
use mcfs_eval::paired_ratio;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::run::findings::Check;

/// What it has beside the fields of today's.
#[derive(Deserialize)]
pub struct Validated {
    baseline: Option<Baseline>,
    rounds: Vec<Round>,
    cut_offs: Vec<IgnoredAny>,
    network: Option<IgnoredAny>,
    verdict: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Baseline {
    score: Vec<Option<Tree>>,
    call_cost: f64,
}

#[derive(Deserialize)]
struct Round {
    score: Option<Vec<Option<Tree>>>,
}

#[derive(Clone, Copy, Deserialize)]
struct Tree {
    nodes: f64,
    calls: f64,
    capped: bool,
}

impl Validated {
    /// Whether the run had chosen its model.
    pub fn is_finished(&self) -> bool {
        !self.cut_offs.is_empty() || self.network.is_some() || self.verdict.is_some()
    }

    /// Each round's, if it was validated.
    pub fn checks(&self) -> impl Iterator<Item = Option<Check>> {
        self.rounds.iter().map(|round| {
            let Baseline { score, call_cost } = self.baseline.as_ref()?;
            let trees =
                score.iter().zip(round.score.as_ref()?).filter_map(|(one, other)| one.zip(*other));
            let costs = |call: f64| -> Vec<_> {
                trees
                    .clone()
                    .map(|(base, own)| (base.nodes, own.nodes + call * own.calls))
                    .collect()
            };
            Some(Check {
                ratio: paired_ratio(&costs(0.0)),
                speed_up: Gain::of(&costs(*call_cost)),
                instances: trees.clone().count(),
                capped: trees.clone().filter(|(_, own)| own.capped).count(),
            })
        })
    }
}
