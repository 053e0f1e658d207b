//! One round of a halving: the tree policy shares out simulations among some of a node's actions.

use rayon::prelude::*;

use super::shared::Shared;
use crate::estimate::{Gain, log_deviation};
use crate::search::forest::{Forest, Place};
use crate::search::guide::ProbeScale;
use crate::search::policy::fresh_copy;
use crate::search::prior::PolicyPrior;
use crate::{Action, Arm, Choice, Domain, Error, Limit, RootProgress, derive_seed, seeded};

/// The incumbent is simulated this many times apart, which shows the noise.
pub(super) const CONTROLS: usize = 4;
/// The tree policy selects for one part in this many of a round at once, so that all threads have work.
const BATCHES: usize = 4;
/// A rollout policy that can't be widened gets more simulations, up to this many for each action.
const MOST_VISITS: usize = 4;

pub(super) struct Round<'a, D: Domain> {
    pub shared: &'a Shared<'a, D>,
    pub place: &'a Place<D::State>,
    pub policy_prior: &'a PolicyPrior,
    /// About the cost of the node's tree.
    pub size: f64,
    pub incumbent: Action,
    pub probe_scale: ProbeScale,
    pub seed: u64,
    /// Ends a simulation that takes more than the whole race may.
    pub limit: &'a Limit,
}

/// How a round ended.
pub(super) struct RoundResult {
    /// The challengers that were tried: the tree policy's choice, and then the cheapest first.
    pub challengers: Vec<Arm>,
    /// The incumbent's mean cost.
    pub incumbent: f64,
    /// The standard deviation of the logarithm of one simulation's cost.
    pub noise: f64,
    /// What one simulation took.
    pub price: f64,
}

impl RoundResult {
    /// How many times less the leader seems to cost than the incumbent.
    pub fn lead(&self) -> f64 {
        self.challengers.first().map_or(1.0, |leader| self.incumbent / leader.cost)
    }

    /// That lead, less what luck would easily give. The luckiest of k equal actions leads by about the root
    /// of 2 ln k deviations. Half of that is taken off, since a further round costs little beside a gain that
    /// is missed.
    pub fn gain(&self) -> Gain {
        let visits = self.challengers.first().map_or(1.0, |leader| f64::from(leader.visits));
        let luck = 0.5 * (2.0 * (self.challengers.len().max(1) as f64).ln()).sqrt();
        Gain {
            pairs: None,
            ratio: self.lead() / (luck * self.noise / visits.sqrt()).exp(),
            error: self.noise * (1.0 / visits + 1.0 / CONTROLS as f64).sqrt(),
        }
    }
}

/// An action with the statistics of the states below it, which no other thread touches.
struct Runner<'a, D: Domain> {
    action: Action,
    seed: u64,
    forest: Option<Forest<'a, D>>,
    /// The simulations that it is to make next, and their costs once it has.
    due: usize,
    costs: Vec<f64>,
}

impl<'a, D: Domain> Round<'a, D> {
    /// What one simulation of the incumbent takes.
    pub fn price(&self) -> Result<f64, Error> {
        self.simulate(&mut [Runner { due: 1, ..self.runner(self.incumbent, 0) }])
    }

    /// Spends about `budget` on `arms`, the first of which is the incumbent's.
    pub fn run(&self, mut arms: Vec<Arm>, budget: f64) -> Result<RoundResult, Error> {
        let control = |index| Runner { due: 1, ..self.runner(self.incumbent, index) };
        let mut controls: Vec<_> = (1..=CONTROLS).map(control).collect();
        let spent = self.simulate(&mut controls)?;
        let costs: Vec<f64> = controls.into_iter().flat_map(|control| control.costs).collect();
        let price = spent / CONTROLS as f64;
        let total =
            (((budget - spent) / price).round() as usize).clamp(2, MOST_VISITS * arms.len());

        let runner = |(index, arm): (usize, &Arm)| self.runner(arm.action, CONTROLS + 1 + index);
        let mut runners: Vec<_> = arms.iter().enumerate().map(runner).collect();
        let (mut tree, mut rng) = (fresh_copy(&*self.shared.recipe.tree)?, seeded(self.seed));
        let incumbent = costs.iter().sum::<f64>() / CONTROLS as f64;
        let progress =
            |done: usize| RootProgress { done: done as u32, total: total as u32, subsolver_arm: 0 };
        for done in 0..total {
            let index = tree.select(&choice(&arms, incumbent, progress(done)), &mut rng);
            let arm = arms.get_mut(index).ok_or_else(|| no_such_arm(index, runners.len()))?;
            // Until its simulation has run, a visit counts as if it found nothing new.
            arm.cost = if arm.visits == 0 { incumbent } else { arm.cost };
            arm.visits += 1;
            runners[index].due += 1;
            if (done + 1) % total.div_ceil(BATCHES) == 0 || done + 1 == total {
                self.simulate(&mut runners)?;
                for (arm, runner) in arms.iter_mut().zip(&runners).filter(|(arm, _)| arm.visits > 0)
                {
                    arm.cost = runner.costs.iter().sum::<f64>() / runner.costs.len() as f64;
                }
            }
        }

        let index = tree.commit(&choice(&arms, incumbent, progress(total)));
        let chosen = arms.get(index).ok_or_else(|| no_such_arm(index, arms.len()))?.action;
        arms.retain(|arm| arm.visits > 0 && arm.action != self.incumbent);
        arms.sort_by(|a, b| {
            (b.action == chosen).cmp(&(a.action == chosen)).then(a.cost.total_cmp(&b.cost))
        });
        Ok(RoundResult { challengers: arms, incumbent, noise: log_deviation(&costs), price })
    }

    fn runner(&self, action: Action, index: usize) -> Runner<'a, D> {
        let seed = derive_seed(self.seed, index as u64);
        Runner { action, seed, forest: None, due: 0, costs: Vec::new() }
    }

    /// Makes the simulations that are due, on all threads, and gives what they took.
    fn simulate(&self, runners: &mut [Runner<'a, D>]) -> Result<f64, Error> {
        let Self { shared, place, .. } = *self;
        let run = |runner: &mut Runner<'a, D>| {
            let forest = if let Some(forest) = &mut runner.forest {
                forest
            } else {
                let simulator = shared.simulator(runner.seed, self.probe_scale, self.limit);
                let forest = runner.forest.insert(Forest::new(simulator, shared.recipe)?);
                forest.aim(place, self.policy_prior, Some(self.size));
                forest
            };
            let start = shared.price(&forest.simulator);
            for _ in 0..std::mem::take(&mut runner.due) {
                runner.costs.push(forest.try_action(place, runner.action)?);
            }
            shared.charge(shared.price(&forest.simulator) - start)
        };
        let due: Vec<_> = runners.iter_mut().filter(|runner| runner.due > 0).collect();
        let prices: Vec<Result<f64, Error>> =
            due.into_par_iter().with_max_len(1).map(run).collect();
        prices.into_iter().sum()
    }
}

fn choice(arms: &[Arm], incumbent: f64, progress: RootProgress) -> Choice<'_> {
    Choice { arms, first_cost: Some(incumbent), depth_cost: Some(incumbent), root: Some(progress) }
}

fn no_such_arm(index: usize, arms: usize) -> Error {
    Error::Invalid(format!("the tree policy chose arm {index} of {arms}"))
}
