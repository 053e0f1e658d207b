//! A tree policy for small budgets: a few candidates from the prior, each tried equally often.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{Arm, Choice, RootProgress, TreePolicy, check_range, lowest};
use crate::{Error, Rng, SearchSettings};

/// Below the root, how many logits the best arm gains on the worst, before and with each visit.
const GAIN: f64 = 5.0;
const GAIN_PER_VISIT: f64 = 0.1;

/// Draws the root's candidates without replacement by the Gumbel top-m trick. The subsolver's
/// action is always one of them, so that the others are measured against it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Gumbel {
    candidates: u32,
    /// Drops the dearer half of the candidates after each phase. That finds the best one sooner,
    /// but leaves the unlucky ones with costs that are too high.
    halving: bool,
    #[serde(skip)]
    alive: Vec<usize>,
    #[serde(skip)]
    phase: Phase,
}

/// A run of simulations that goes round the living candidates.
#[derive(Debug, Default)]
struct Phase {
    start: u32,
    end: u32,
}

impl Default for Gumbel {
    fn default() -> Self {
        Self { candidates: 16, halving: false, alive: Vec::new(), phase: Phase::default() }
    }
}

impl Gumbel {
    fn draw_candidates(&mut self, arms: &[Arm], root: RootProgress, rng: &mut Rng) {
        // An exponential draw over the prior ranks as the logit plus Gumbel noise does.
        let mut delay = |arm: &Arm| -(1.0 - rng.random::<f64>()).ln() / arm.prior.max(1e-300);
        let mut delays: Vec<f64> = arms.iter().map(&mut delay).collect();
        delays[root.subsolver_arm] = f64::NEG_INFINITY;
        self.alive = (0..arms.len()).collect();
        self.alive.sort_by(|&a, &b| delays[a].total_cmp(&delays[b]));
        self.alive.truncate(self.candidates.min(root.total).max(1) as usize);
    }

    fn halve(&mut self, arms: &[Arm]) {
        self.alive.sort_by(|&a, &b| arms[a].cost.total_cmp(&arms[b].cost));
        self.alive.truncate(self.alive.len().div_ceil(2));
    }

    /// Gives each phase that is still to come an equal share of the simulations left.
    fn start_phase(&mut self, RootProgress { done, total, .. }: RootProgress) {
        let alive = self.alive.len() as u32;
        let phases = if self.halving { alive.next_power_of_two().ilog2() } else { 1 };
        let rounds = (total.saturating_sub(done) / (phases.max(1) * alive)).max(1);
        let end = if phases > 1 { done + rounds * alive } else { u32::MAX };
        self.phase = Phase { start: done, end };
    }
}

/// The arm whose share of the visits lags furthest behind the prior, once that is tilted towards
/// the cheap arms. An arm that was never taken counts as average.
fn most_neglected(choice: &Choice<'_>) -> usize {
    let (mut low, mut high, mut sum, mut most) = (f64::INFINITY, 0.0_f64, 0.0, 0);
    for arm in choice.arms.iter().filter(|arm| arm.visits > 0) {
        (low, high, most) = (low.min(arm.cost), high.max(arm.cost), most.max(arm.visits));
        sum += arm.cost * f64::from(arm.visits);
    }
    let visits = choice.visits() as f64;
    let gain = GAIN + GAIN_PER_VISIT * f64::from(most);
    let tilted = |arm: &Arm| {
        let cost = if arm.visits > 0 { arm.cost } else { sum / visits };
        if high > low { arm.prior * (gain * (low - cost) / (high - low)).exp() } else { arm.prior }
    };
    let total: f64 = choice.arms.iter().map(tilted).sum();
    lowest(
        choice.arms.iter().map(|arm| f64::from(arm.visits) / (1.0 + visits) - tilted(arm) / total),
    )
}

#[typetag::serde(name = "gumbel")]
impl TreePolicy for Gumbel {
    fn select(&mut self, choice: &Choice<'_>, rng: &mut Rng) -> usize {
        let Some(root) = choice.root else {
            return most_neglected(choice);
        };
        if root.done == 0 || self.alive.is_empty() {
            self.draw_candidates(choice.arms, root, rng);
            self.start_phase(root);
        } else if root.done >= self.phase.end {
            self.halve(choice.arms);
            self.start_phase(root);
        }
        self.alive[(root.done - self.phase.start) as usize % self.alive.len()]
    }

    fn commit(&mut self, choice: &Choice<'_>) -> usize {
        let best = lowest(self.alive.iter().map(|&arm| choice.arms[arm].cost));
        self.alive.get(best).copied().unwrap_or_else(|| choice.cheapest())
    }

    fn check(&self) -> Result<(), Error> {
        check_range("tree.candidates", self.candidates, 1..=1_000_000)
    }

    fn warnings(&self, search: &SearchSettings) -> Vec<String> {
        let (candidates, simulations) = (self.candidates, search.simulations);
        if !self.halving {
            Vec::new()
        } else if candidates <= 2 {
            vec!["`tree.halving` has no effect unless `tree.candidates` is 3 or more".into()]
        } else if simulations <= candidates {
            vec![format!(
                "`tree.halving` has no effect at a state with {simulations} or more actions: raise \
                 `search.simulations` ({simulations}) above `tree.candidates` ({candidates})"
            )]
        } else {
            Vec::new()
        }
    }
}
