//! The one driver of the tuner: a screening of the starts, an evolution of the winner, and a challenge on held-out
//! subproblems. The state can be stored after any step.

use mcfs_core::estimate::Gain;
use mcfs_core::{Error, Limit, Settings, derive_seed, seeded};
use mcfs_eval::{AnyDomain, Instance};
use serde::{Deserialize, Serialize};

use super::comparison::{on_subproblems, on_whole, screen};
use super::evolution::Evolution;
use super::judgement::Judgement;
use super::pool::WorkSample;
use super::problem::{COMPARED, COMPARISON_SHARE, Schedule, TuningProblem};

#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    #[serde(rename = "Race")]
    Screening(Vec<Settings>),
    Settings(Evolution),
    /// Up to version 2 of `tuning.json`, a scorer was fitted after the settings had been judged.
    #[serde(alias = "Scorer")]
    Fit(serde_json::Value),
    /// Between two turns.
    Paused(Evolution),
    Done,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tuning {
    /// The best that has won so far.
    pub settings: Settings,
    /// What the domain takes for such instances with no model.
    #[serde(default)]
    pub defaults: Settings,
    pub verdicts: Vec<Judgement>,
    /// In microseconds.
    pub spent: f64,
    stage: Stage,
    steps: u64,
    /// The estimated work of all the training instances.
    total: f64,
}

impl Tuning {
    /// Screens `starts`, to beat `incumbent` if it is for their shape, or else
    /// the first of them. With none it is done at once.
    pub fn new(mut starts: Vec<Settings>, incumbent: Option<&Settings>) -> Self {
        let Some(first) = starts.first() else {
            return Self::skipped(incumbent.cloned().unwrap_or_default());
        };
        let settings = incumbent
            .filter(|incumbent| !incumbent.values.is_empty() && incumbent.shape == first.shape)
            .unwrap_or(first)
            .clone();
        let defaults = first.clone();
        if settings != defaults {
            starts.insert(0, settings.clone());
        }
        Self { stage: Stage::Screening(starts), defaults, ..Self::skipped(settings) }
    }

    /// How many times less work the parts that are kept take, all together.
    pub fn speed_up(&self) -> f64 {
        self.verdicts.iter().map(Judgement::speed_up).product()
    }

    pub fn skipped(settings: Settings) -> Self {
        Self {
            defaults: settings.clone(),
            settings,
            verdicts: Vec::new(),
            spent: 0.0,
            stage: Stage::Done,
            steps: 0,
            total: 0.0,
        }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done | Stage::Paused(_))
    }

    /// Ends it with what has won so far.
    pub fn give_up(&mut self) {
        self.stage = Stage::Done;
    }

    /// Spends the budget of `problem`. At the limit or at a solution, it ends with what has won so far.
    pub fn run(&mut self, problem: &TuningProblem, limit: &Limit) -> Result<(), Error> {
        if let Stage::Paused(paused) = &self.stage {
            self.stage = Stage::Settings(paused.clone());
        }
        let start = self.spent;
        while !self.is_done() {
            match self.step(problem, (self.spent - start) / problem.micros(), limit) {
                Err(Error::Stopped | Error::Solution) => self.give_up(),
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Takes one step, when the share `used` of the budget is gone. After an error nothing has changed.
    pub fn step(&mut self, problem: &TuningProblem, used: f64, limit: &Limit) -> Result<(), Error> {
        let mut next = self.clone();
        next.stage = next.advance(problem, used, limit)?;
        next.steps += 1;
        *self = next;
        Ok(())
    }

    fn advance(
        &mut self,
        problem: &TuningProblem,
        used: f64,
        limit: &Limit,
    ) -> Result<Stage, Error> {
        let (domain, seed) = (problem.domain, derive_seed(problem.seed, self.steps));
        let last = 1.0 - problem.challenge_share();
        // Under a budget in time, the counted work may be slower than its microseconds say.
        let pace = (used * problem.micros() / self.spent.max(1.0)).max(1.0);
        Ok(match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Screening(starts) => self.screen(starts, problem, seed, limit)?,
            Stage::Settings(evolution) if !problem.affords_generation(last - used) => {
                self.challenge(&evolution.settings(domain), problem, (seed, pace), limit)?;
                if problem.schedule == Schedule::MidSearch {
                    Stage::Paused(evolution)
                } else {
                    Stage::Done
                }
            }
            Stage::Settings(mut evolution) => {
                let size = problem.generation_size(self.total);
                // A generation that finds no subproblem must still use up the budget.
                self.spent += evolution
                    .step(domain, &problem.training, size, seed, limit)?
                    .max(problem.micros() / 1e3);
                Stage::Settings(evolution)
            }
            Stage::Fit(_) | Stage::Done => Stage::Done,
            paused @ Stage::Paused(_) => paused,
        })
    }

    fn screen(
        &mut self,
        starts: Vec<Settings>,
        problem: &TuningProblem,
        seed: u64,
        limit: &Limit,
    ) -> Result<Stage, Error> {
        let (domain, roots, is_full) =
            (problem.domain, &problem.training, problem.schedule == Schedule::Full);
        if is_full {
            self.total = self.estimate(&*domain.tuned(&self.settings)?, roots, limit)?;
            if self.total == 0.0 {
                return Ok(Stage::Done);
            }
        }
        let parts = problem.screened_parts(starts.len(), self.total);
        let (best, spent) = screen(domain, starts, roots, parts, seed, limit)?;
        self.spent += spent;
        if problem.schedule == Schedule::StartsOnly {
            if best != self.settings {
                self.challenge(&best, problem, (!seed, 1.0), limit)?;
            }
            return Ok(Stage::Done);
        }
        Ok(Stage::Settings(Evolution::new(domain, best)))
    }

    fn estimate(
        &mut self,
        domain: &dyn AnyDomain,
        roots: &[Instance],
        limit: &Limit,
    ) -> Result<f64, Error> {
        let mut total = 0.0;
        for root in roots {
            match WorkSample::of(domain, &domain.adopt(root)?, 8, &mut seeded(self.steps), limit) {
                Err(Error::Solution) => {}
                survey => {
                    let survey = survey?;
                    (total, self.spent) = (total + survey.total, self.spent + survey.spent);
                }
            }
        }
        Ok(total)
    }

    fn challenge(
        &mut self,
        challenger: &Settings,
        problem: &TuningProblem,
        (seed, pace): (u64, f64),
        limit: &Limit,
    ) -> Result<(), Error> {
        let (incumbent, rival) =
            (problem.domain.tuned(&self.settings)?, problem.domain.tuned(challenger)?);
        let (mut gains, is_full) = ([None; 2], problem.schedule == Schedule::Full);
        for (gain, roots) in gains.iter_mut().zip([&problem.held_out, &problem.larger]) {
            let total = if is_full { self.estimate(&*incumbent, roots, limit)? } else { 0.0 };
            let (parts, spent) = (problem.compared_parts(roots, total, pace), &mut self.spent);
            let compared = on_subproblems([&*incumbent, &*rival], roots, parts, seed, limit)?;
            (*gain, *spent) = (compared.0, *spent + compared.1);
        }
        if is_full {
            let cap = 2.0 * COMPARISON_SHARE * problem.micros() / problem.held_out.len() as f64;
            let (whole, finished, spent) =
                on_whole([&*incumbent, &*rival], &problem.held_out, cap, limit)?;
            self.spent += spent;
            // Whole instances decide where there are enough of them, and a few can still show a loss.
            gains[0] =
                whole.filter(|whole: &Gain| finished >= COMPARED || whole.loses()).or(gains[0]);
        }
        let mut verdict = Judgement::new("settings", gains[0], gains[1]);
        // The winner of a screening has its evidence already, and so few subproblems can only confirm it.
        verdict.kept |= problem.schedule == Schedule::StartsOnly
            && gains[0].is_some_and(|gain| gain.ratio > 1.0);
        if verdict.kept {
            self.settings = challenger.clone();
        }
        self.verdicts.push(verdict);
        Ok(())
    }
}
