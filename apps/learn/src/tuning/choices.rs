//! Picks a value for each knob that has choices, from solves of whole instances.
//!
//! One solve of CDCL is far too noisy to judge one option. So each solve changes several at once, and a
//! linear model of the logarithm of its time shares the credit out. The next solve's options are drawn
//! from what that model believes (Thompson sampling), which spends the budget where a gain is likely.
//! The model's prior says that the default is right, so an option that doesn't matter stays at it.

use mcfs_core::rand::RngExt;
use mcfs_core::{Knob, Rng, Scale, derive_seed, draw_index, seeded};
use serde::{Deserialize, Serialize};

/// The solves of one step.
const BATCH: usize = 16;
/// A solve is given up at this multiple of the time that the defaults take, and counts as somewhat more.
const CAP: f64 = 2.5;
const PENALTY: f64 = 1.3;
/// An instance is left out if the defaults take over this share of the budget on it.
const LONGEST: f64 = 1.0 / 60.0;
/// What a change is believed to add to the logarithm of the time, before any solve.
const PRIOR_MEAN: f64 = 0.04;
const PRIOR_SPREAD: f64 = 0.12;
/// The noise of that logarithm, until the solves show their own.
const PRIOR_NOISE: f64 = 0.25;
/// A change is kept if it gains by this many standard errors.
const SURE: f64 = 0.8;
/// A knob is tried only if the budget pays for this many solves for it, and for each knob before it.
const SOLVES_A_KNOB: f64 = 12.0;
const SWEEPS: usize = 60;

/// A knob's index, and that of one of its choices other than the default.
type Change = (usize, usize);

/// The instance of a solve, its changes and its cap.
pub type Solve = (usize, Vec<(String, f64)>, f64);

#[derive(Clone, Serialize, Deserialize)]
struct OptionsSolve {
    instance: usize,
    /// Each knob that is not at its default, with its value.
    changes: Vec<(String, f64)>,
    log_seconds: f64,
}

/// The state of the search, which can be stored after any step.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Choices {
    /// What each instance takes with no change, or `None` if that is too long.
    defaults: Vec<Option<f64>>,
    trials: Vec<OptionsSolve>,
    /// In seconds of one thread.
    pub spent: f64,
    pub is_done: bool,
}

/// What the trials say of one change.
#[derive(Clone, Copy)]
struct Effect {
    mean: f64,
    error: f64,
}

/// Those of `knobs` that have choices.
pub fn with_choices(mut knobs: Vec<Knob>) -> Vec<Knob> {
    knobs.retain(|knob| knob.scale == Scale::Choice);
    knobs
}

impl Choices {
    /// The next solves, of so many `instances`. The first ones have no changes. With none, it is over.
    pub fn plan(&self, knobs: &[Knob], instances: usize, budget: f64, seed: u64) -> Vec<Solve> {
        let known = self.defaults.len();
        if known < instances && self.spent < budget / 5.0 {
            return (known..instances.min(known + BATCH / 2))
                .map(|index| (index, Vec::new(), LONGEST * budget))
                .collect();
        }
        let usable = self.usable();
        let odds: f64 = usable.iter().map(|&(_, seconds)| odds_of(seconds)).sum();
        let mean =
            usable.iter().map(|&(_, seconds)| seconds * odds_of(seconds)).sum::<f64>() / odds;
        let affordable = ((budget / mean / SOLVES_A_KNOB) as usize).max(1).min(knobs.len());
        self.draw(&knobs[..affordable], &mut seeded(derive_seed(seed, self.trials.len() as u64)))
    }

    /// Notes that a solve took `seconds`, or was given up after them. They come in the order of the plan.
    pub fn record(&mut self, (instance, changes, _): Solve, seconds: f64, is_finished: bool) {
        self.spent += seconds;
        let seconds = if is_finished { seconds } else { PENALTY * seconds };
        if instance == self.defaults.len() {
            self.defaults.push(is_finished.then_some(seconds));
        }
        self.trials.push(OptionsSolve { instance, changes, log_seconds: seconds.ln() });
    }

    /// The changes that are likely gains, and the factor that each is believed to save.
    pub fn best(&self, knobs: &[Knob]) -> Vec<(&'static str, f64, f64)> {
        let effects = self.fit(knobs);
        let best = |(knob, effects): (&Knob, Vec<Effect>)| {
            let sure = knob.choices[1..]
                .iter()
                .zip(effects)
                .filter(|(_, effect)| effect.mean + SURE * effect.error < 0.0);
            let (&value, effect) = sure.min_by(|one, other| one.1.mean.total_cmp(&other.1.mean))?;
            Some((knob.name, value, (-effect.mean).exp()))
        };
        knobs.iter().zip(effects).filter_map(best).collect()
    }

    pub fn solves(&self) -> usize {
        self.trials.len()
    }

    /// The instances worth solving, and their times. What helps a trivial one says little of the others.
    fn usable(&self) -> Vec<(usize, f64)> {
        let mut usable: Vec<(usize, f64)> =
            (0..).zip(&self.defaults).filter_map(|(index, time)| Some((index, (*time)?))).collect();
        let hardest = usable.iter().map(|&(_, seconds)| seconds).fold(0.0, f64::max);
        usable.retain(|&(_, seconds)| seconds >= hardest / 30.0);
        usable
    }

    /// The instance, the changes and the cap of each solve of a batch, the longest first.
    fn draw(&self, knobs: &[Knob], rng: &mut Rng) -> Vec<Solve> {
        let usable = self.usable();
        let odds: Vec<f64> = usable.iter().map(|&(_, seconds)| odds_of(seconds)).collect();
        let effects = self.fit(knobs);
        let mut solve = || {
            let &(instance, seconds) = usable.get(draw_index(&odds, rng))?;
            let mut change = |(knob, effects): (&Knob, &Vec<Effect>)| {
                let drawn = knob.choices[1..].iter().zip(effects).map(|(&value, effect)| {
                    (
                        value,
                        effect.mean
                            + effect.error * rng.sample::<f64, _>(rand_distr::StandardNormal),
                    )
                });
                let (value, _) = drawn
                    .filter(|&(_, cost)| cost < 0.0)
                    .min_by(|one, other| one.1.total_cmp(&other.1))?;
                Some((knob.name.to_owned(), value))
            };
            Some((
                instance,
                knobs.iter().zip(&effects).filter_map(&mut change).collect(),
                CAP * seconds,
            ))
        };
        let mut batch: Vec<_> = (0..BATCH).map_while(|_| solve()).collect();
        batch.sort_by(|one, other| other.2.total_cmp(&one.2));
        batch
    }

    /// For each knob, the effect of each choice but the default: a ridge regression with an intercept for
    /// each instance, by coordinate descent.
    fn fit(&self, knobs: &[Knob]) -> Vec<Vec<Effect>> {
        let changes: Vec<Change> = (0..)
            .zip(knobs)
            .flat_map(|(index, knob)| (1..knob.choices.len()).map(move |choice| (index, choice)))
            .collect();
        let trials_where = |holds: &dyn Fn(&OptionsSolve) -> bool| -> Vec<usize> {
            (0..self.trials.len()).filter(|&index| holds(&self.trials[index])).collect()
        };
        let has = |trial: &OptionsSolve, (knob, choice): Change| {
            trial.changes.iter().any(|(name, value)| {
                name == knobs[knob].name && value.total_cmp(&knobs[knob].choices[choice]).is_eq()
            })
        };
        let by_change: Vec<_> =
            changes.iter().map(|&change| trials_where(&|trial| has(trial, change))).collect();
        let by_instance: Vec<_> = (0..self.defaults.len())
            .map(|instance| trials_where(&|trial| trial.instance == instance))
            .collect();

        let mut residuals: Vec<f64> = self.trials.iter().map(|trial| trial.log_seconds).collect();
        let (mut means, mut noise, count) =
            (vec![0.0; changes.len()], PRIOR_NOISE, self.trials.len() as f64);
        let shift = |residuals: &mut Vec<f64>, trials: &[usize], by: f64| {
            trials.iter().for_each(|&trial| residuals[trial] -= by);
        };
        let sum = |residuals: &[f64], trials: &[usize]| {
            trials.iter().map(|&trial| residuals[trial]).sum::<f64>()
        };
        for _ in 0..SWEEPS {
            for trials in &by_instance {
                let by = sum(&residuals, trials) / trials.len().max(1) as f64;
                shift(&mut residuals, trials, by);
            }
            let weight = (noise / PRIOR_SPREAD).powi(2);
            for (mean, trials) in means.iter_mut().zip(&by_change) {
                let by = (sum(&residuals, trials) + weight * (PRIOR_MEAN - *mean))
                    / (trials.len() as f64 + weight);
                *mean += by;
                shift(&mut residuals, trials, by);
            }
            let squares: f64 = residuals.iter().map(|residual| residual * residual).sum();
            let free = (count - (changes.len() / 2 + by_instance.len()) as f64).max(0.0);
            noise = ((squares + BATCH as f64 * PRIOR_NOISE.powi(2)) / (free + BATCH as f64)).sqrt();
        }
        let mut effects = vec![Vec::new(); knobs.len()];
        for ((&(knob, _), mean), trials) in changes.iter().zip(means).zip(&by_change) {
            // A change is measured only by how often it was made, and how often not.
            let telling = trials.len() as f64 * (1.0 - trials.len() as f64 / count.max(1.0));
            effects[knob].push(Effect {
                mean,
                error: (PRIOR_SPREAD.powi(-2) + telling / noise.powi(2)).sqrt().recip(),
            });
        }
        effects
    }
}

/// Short solves give more evidence for their price, but the user's time goes to the long ones.
fn odds_of(seconds: f64) -> f64 {
    seconds.sqrt().recip()
}

#[test]
fn a_gain_is_found_in_the_noise_and_idle_knobs_mostly_stay() {
    let names = ["good", "bad", "a", "b", "c", "d", "e", "f", "g", "h"];
    let knobs = names.map(|name| Knob::choice(name, &[0.0, 1.0, 2.0]));
    let (mut search, mut rng) =
        (Choices { defaults: vec![Some(1.0), Some(5.0)], ..Choices::default() }, seeded(1));
    for _ in 0..15 {
        for (instance, changes, cap) in search.draw(&knobs, &mut rng) {
            let effect = |(name, value): &(String, f64)| match (&**name, *value as u8) {
                ("good", 2) => -0.3,
                ("bad", _) => 0.6,
                _ => 0.0,
            };
            let log_seconds = (cap / CAP).ln()
                + changes.iter().map(effect).sum::<f64>()
                + 0.3 * rng.sample::<f64, _>(rand_distr::StandardNormal);
            search.trials.push(OptionsSolve { instance, changes, log_seconds });
        }
    }
    let best = search.best(&knobs);
    assert!(matches!(best[0], ("good", 2.0, 1.15..1.6)) && best.len() <= 4, "{best:?}");
    assert!(best.iter().all(|change| change.0 != "bad"));
}
