//! The search at one node: successive halving, in which each round looks closer at fewer actions.
//!
//! The first round has many short and narrow probes. The winner of the last then meets the incumbent on
//! fresh, unbiased ones, since the best of many noisy estimates is always too good.

use rayon::prelude::*;

use super::round::{CONTROLS, Round};
use super::shared::Shared;
use crate::estimate::{Gain, LEAST_GAIN};
use crate::search::forest::Place;
use crate::search::guide::ProbeScale;
use crate::search::prior::PolicyPrior;
use crate::{Action, Arm, Domain, Error, derive_seed};

/// A race needs the price of this many simulations.
pub(super) const FEWEST_SIMULATIONS: f64 = 32.0;
/// One challenger in this many goes on to the next round, and the last round has no more than so many.
const THINNING: usize = 5;
const FINALISTS: usize = 12;
/// Wider probes would show no difference that matters.
const MOST_WIDENING: f64 = 32.0;
/// The pairs of probes that confirm a winner.
const PAIRS: usize = 6;
/// The widest of them.
const WIDEST_CONFIRMATION: f64 = 256.0;
/// Beyond this error, their spread itself is not to be trusted: a lopsided tree usually looks small.
const MOST_ERROR: f64 = 0.3;
/// By about this much, the logarithm of a gain on probes that end early differs from the true one.
const BIAS: f64 = 0.25;

pub(super) struct Halving<'a, D: Domain> {
    pub shared: &'a Shared<'a, D>,
    pub place: &'a Place<D::State>,
    /// About the cost of the node's tree.
    pub size: f64,
    pub incumbent: Action,
    pub budget: f64,
    /// What a unit of an unbiased probe's width takes.
    pub width_price: f64,
}

/// How a halving ended.
pub(super) struct RaceResult {
    /// The action that beat the incumbent, and how many times less it costs. That is one standard error below
    /// the estimate, since only a lucky one wins.
    pub winner: Option<(Action, f64)>,
    /// What one plain simulation took.
    pub price: f64,
    /// Whether the budget was enough to begin.
    pub was_run: bool,
}

impl<D: Domain> Halving<'_, D> {
    pub fn run(&self) -> Result<RaceResult, Error> {
        match self.try_run() {
            // One simulation took the whole budget.
            Err(Error::Stopped) if !self.shared.limit.is_reached() => Ok(RaceResult {
                winner: None,
                price: self.shared.charge(self.budget)?,
                was_run: false,
            }),
            finish => finish,
        }
    }

    fn try_run(&self) -> Result<RaceResult, Error> {
        let Self { shared, place, size, incumbent, budget, .. } = *self;
        let limit = shared.limit.clone().with_max_cost(budget);
        let mut simulator = shared.simulator(0, ProbeScale::PLAIN, &limit);
        let policy_prior = simulator.policy_prior(&place.state)?;
        shared.charge(shared.price(&simulator))?;
        let round = |number: usize, probe_scale| {
            let seed = derive_seed(place.route, number as u64);
            Round {
                shared,
                place,
                policy_prior: &policy_prior,
                size,
                incumbent,
                probe_scale,
                seed,
                limit: &limit,
            }
        };
        let first_price = round(0, ProbeScale::PLAIN).price()?;
        let mut finish = RaceResult { winner: None, price: first_price, was_run: false };
        if budget < FEWEST_SIMULATIONS * first_price || policy_prior.actions.len() < 2 {
            return Ok(finish);
        }
        finish.was_run = true;

        let rounds = rounds(policy_prior.actions.len(), budget / first_price);
        let (mut arms, mut round_budget) =
            (self.arms(&policy_prior, |_| true)?, budget / (rounds + 1) as f64);
        let (mut price, mut leader) = (first_price, incumbent);
        let mut halved = Gain { ratio: 1.0, error: 0.0, pairs: None };
        for number in 0..rounds {
            let deepening = number as f64 / rounds as f64;
            // Going deeper adds nodes about in proportion, and a plain probe goes about half the way.
            let unit =
                price * (1.0 + deepening) / (1.0 + (number.max(1) - 1) as f64 / rounds as f64);
            let widening =
                (round_budget / unit / (arms.len() + CONTROLS) as f64).clamp(1.0, MOST_WIDENING);
            let result =
                round(number + 1, ProbeScale { widening, deepening }).run(arms, round_budget)?;
            halved = result.gain();
            if result.challengers.is_empty() || halved.ratio < LEAST_GAIN {
                return Ok(finish);
            }
            let kept = &result.challengers[..result.challengers.len().div_ceil(THINNING)];
            arms =
                self.arms(&policy_prior, |action| kept.iter().any(|arm| arm.action == action))?;
            (price, leader) = (result.price / widening, kept[0].action);
            if number > 0 {
                // What is left to gain is a part of the leader's tree, and no longer of the incumbent's.
                round_budget =
                    round_budget.min(budget / (rounds + 1) as f64 / result.lead().sqrt());
            }
        }
        halved.error = halved.error.hypot(BIAS);
        let gain = self.confirm(leader, round_budget)?.map(|confirmed| confirmed.pooled(halved));
        finish.winner = gain
            .filter(|gain| gain.is_likely() && gain.error < MOST_ERROR)
            .map(|gain| (leader, gain.ratio / gain.error.exp()));
        Ok(finish)
    }

    /// Untried arms of the incumbent, and then of the other actions that `is_kept`.
    fn arms(
        &self,
        policy_prior: &PolicyPrior,
        is_kept: impl Fn(Action) -> bool,
    ) -> Result<Vec<Arm>, Error> {
        let arm = |(&action, &prior)| Arm { action, prior, ..Arm::default() };
        let mut arms: Vec<Arm> =
            policy_prior.actions.iter().zip(&policy_prior.priors).map(arm).collect();
        arms.retain(|arm| arm.action == self.incumbent || is_kept(arm.action));
        let own = arms.iter().position(|arm| arm.action == self.incumbent);
        arms.swap(0, own.ok_or_else(|| Error::Invalid("the policy's action is not legal".into()))?);
        let total: f64 = arms.iter().map(|arm| arm.prior).sum();
        for arm in &mut arms {
            arm.prior /= total;
        }
        Ok(arms)
    }

    /// What `challenger` gains on the incumbent, by probes that go down to the leaves.
    fn confirm(&self, challenger: Action, budget: f64) -> Result<Option<Gain>, Error> {
        let Self { shared, place, .. } = *self;
        let width =
            (budget / (2 * PAIRS) as f64 / self.width_price).clamp(2.0, WIDEST_CONFIRMATION);
        let probe = |index: usize| {
            let seed = derive_seed(!place.route, index as u64);
            let mut simulator = shared.simulator(seed, ProbeScale::PLAIN, &shared.limit);
            let action = [self.incumbent, challenger][index % 2];
            let cost = simulator.probe_action(&place.state, action, width as usize)?;
            shared.charge(shared.price(&simulator)).map(|_| cost)
        };
        let costs: Vec<Result<f64, Error>> =
            (0..2 * PAIRS).into_par_iter().with_max_len(1).map(probe).collect();
        let costs = costs.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(Gain::of(&costs.chunks(2).map(|pair| (pair[0], pair[1])).collect::<Vec<_>>()))
    }
}

/// The fewest rounds that thin out what the first of them can try, when they and the confirmation share the
/// price of so many `simulations` equally.
fn rounds(actions: usize, simulations: f64) -> usize {
    let tried = |rounds: usize| actions.min((simulations / (rounds + 1) as f64) as usize);
    let mut rounds = 1;
    while tried(rounds) > FINALISTS * THINNING.pow(rounds as u32 - 1) {
        rounds += 1;
    }
    rounds
}
