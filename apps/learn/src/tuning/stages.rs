//! The one driver of the tuner: a screening of the starts, an evolution of the winner, and a challenge on held-out
//! subproblems. The state can be stored after any step.

use mcfs_core::{Error, Limit, Settings, derive_seed, seeded};
use mcfs_eval::{AnyDomain, Instance};
use serde::{Deserialize, Serialize};

use super::comparison::{on_subproblems, screen};
use super::evolution::Evolution;
use super::judgement::Judgement;
use super::pool::WorkSample;
use super::problem::{Schedule, TuningProblem};

#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    #[serde(rename = "Race")]
    Screening(Vec<Settings>),
    Settings(Evolution),
    /// Up to version 2 of `tuning.json`, a scorer was fitted after the settings had been judged.
    #[serde(alias = "Scorer")]
    Fit(serde_json::Value),
    /// These wait for a training's judge.
    Proposed(Settings),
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

    pub fn proposal(&self) -> Option<&Settings> {
        if let Stage::Proposed(settings) = &self.stage { Some(settings) } else { None }
    }

    /// Proposes what the evolution has come to, if it has begun.
    pub fn propose_now(&mut self, domain: &dyn AnyDomain) {
        self.stage = match &self.stage {
            Stage::Settings(evolution) => Stage::Proposed(evolution.settings(domain)),
            _ => Stage::Done,
        };
    }

    /// Ends it with the proposal, if `judgement` keeps that.
    pub fn settle(&mut self, judgement: Judgement) {
        if let Some(proposal) = self.proposal().filter(|_| judgement.kept) {
            self.settings = proposal.clone();
        }
        self.verdicts.push(judgement);
        self.stage = Stage::Done;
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
        Ok(match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Screening(starts) => self.screen(starts, problem, seed, limit)?,
            Stage::Settings(evolution) if !problem.affords_generation(last - used) => {
                if problem.schedule == Schedule::Proposal {
                    return Ok(Stage::Proposed(evolution.settings(domain)));
                }
                self.challenge(&evolution.settings(domain), problem, seed, limit)?;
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
            waiting @ (Stage::Paused(_) | Stage::Proposed(_)) => waiting,
        })
    }

    fn screen(
        &mut self,
        starts: Vec<Settings>,
        problem: &TuningProblem,
        seed: u64,
        limit: &Limit,
    ) -> Result<Stage, Error> {
        let (domain, roots) = (problem.domain, &problem.training);
        if matches!(problem.schedule, Schedule::Full | Schedule::Proposal) {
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
                self.challenge(&best, problem, !seed, limit)?;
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
        seed: u64,
        limit: &Limit,
    ) -> Result<(), Error> {
        let (incumbent, rival) =
            (problem.domain.tuned(&self.settings)?, problem.domain.tuned(challenger)?);
        let parts = problem.compared_parts(self.total);
        let (gain, spent) =
            on_subproblems([&*incumbent, &*rival], &problem.training, parts, seed, limit)?;
        self.spent += spent;
        // The winner of a screening has its evidence already, and so few subproblems can only confirm it.
        let confirms = problem.schedule == Schedule::StartsOnly;
        let kept = gain.is_some_and(|gain| gain.wins() || (confirms && gain.ratio > 1.0));
        let verdict = Judgement { part: "settings".into(), gain, kept };
        if verdict.kept {
            self.settings = challenger.clone();
        }
        self.verdicts.push(verdict);
        Ok(())
    }
}
