//! The one driver of the tuner: the settings, then the scorer, each kept only if it wins on held-out
//! subproblems. The state can be stored after any step.

use mcfs_core::estimate::Gain;
use mcfs_core::{Error, Limit, Scale, Settings, derive_seed, seeded};
use mcfs_eval::{Instance, Task};
use serde::{Deserialize, Serialize};

use super::comparison::{on_subproblems, on_whole, race};
use super::evolution::Evolution;
use super::judgement::Judgement;
use super::pool::WorkSample;
use super::problem::{COMPARED, COMPARISON_SHARE, Schedule, TuningProblem};
use super::scorer;

/// The most of the budget for the searches of the scorer.
const SEARCH_SHARE: f64 = 0.1;
const MOST_CHOICES: usize = 6000;
/// Between installments, the scorer's weights join in after so many generations.
const PLAIN_GENERATIONS: u32 = 24;

#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    Race(Vec<Settings>),
    Settings(Evolution),
    Fit(Settings),
    Scorer(Evolution),
    /// Between two installments.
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
    has_scorer: bool,
}

impl Tuning {
    /// Races `starts`, to beat `incumbent` if it is for their shape, or else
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
        Self { stage: Stage::Race(starts), defaults, ..Self::skipped(settings) }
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
            has_scorer: false,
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
            let is_ripe = paused.generations >= PLAIN_GENERATIONS && !paused.with_features;
            let with_scorer = || Evolution::new(problem.task, paused.settings(problem.task), true);
            self.stage = Stage::Settings(if is_ripe { with_scorer() } else { paused.clone() });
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
        let (task, seed) = (problem.task, derive_seed(problem.seed, self.steps));
        let last = 1.0 - problem.challenge_share();
        // Under a budget in time, the counted work may be slower than its microseconds say.
        let pace = (used * problem.micros() / self.spent.max(1.0)).max(1.0);
        Ok(match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Race(starts) => self.race(starts, problem, seed, limit)?,
            Stage::Settings(evolution)
                if !problem.affords_generation(
                    if self.has_scorer { last.min(0.35) } else { last } - used,
                ) =>
            {
                let tuned = evolution.settings(task);
                self.challenge("settings", &tuned, problem, (seed, pace), limit)?;
                match problem.schedule {
                    Schedule::Installment => Stage::Paused(evolution),
                    _ if self.has_scorer => Stage::Fit(tuned),
                    _ => Stage::Done,
                }
            }
            Stage::Fit(_) if used + 1.5 * SEARCH_SHARE > last => Stage::Done,
            Stage::Fit(tuned) => {
                Stage::Scorer(Evolution::new(task, self.fit(tuned, problem, seed, limit)?, true))
            }
            Stage::Scorer(evolution) if !problem.affords_generation(last - used) => {
                self.challenge("scorer", &evolution.settings(task), problem, (seed, pace), limit)?;
                Stage::Done
            }
            mut stage => {
                if let Stage::Settings(evolution) | Stage::Scorer(evolution) = &mut stage {
                    let size = problem.generation_size(self.total);
                    // A generation that finds no subproblem must still use up the budget.
                    self.spent += evolution
                        .step(task, &problem.training, size, seed, limit)?
                        .max(problem.micros() / 1e3);
                }
                stage
            }
        })
    }

    fn race(
        &mut self,
        starts: Vec<Settings>,
        problem: &TuningProblem,
        seed: u64,
        limit: &Limit,
    ) -> Result<Stage, Error> {
        let (task, roots, is_full) =
            (problem.task, &problem.training, problem.schedule == Schedule::Full);
        if is_full {
            self.total = self.estimate(&*task.tuned(&self.settings)?, roots, limit)?;
            if self.total == 0.0 {
                return Ok(Stage::Done);
            }
        }
        let parts = problem.raced_parts(starts.len(), self.total);
        let (best, spent) = race(task, starts, roots, parts, seed, limit)?;
        self.spent += spent;
        if problem.schedule == Schedule::Race {
            if best != self.settings {
                self.challenge("settings", &best, problem, (!seed, 1.0), limit)?;
            }
            return Ok(Stage::Done);
        }
        if is_full && problem.affords_generation(0.1) {
            let size = problem.generation_size(self.total) / 2.0;
            let (choices, spent) = scorer::search(task, &best, roots, size, seed, limit)?;
            self.spent += spent;
            self.has_scorer =
                !choices.is_empty() && task.knobs().iter().any(|knob| knob.scale == Scale::Feature);
        }
        Ok(Stage::Settings(Evolution::new(task, best, false)))
    }

    fn estimate(
        &mut self,
        task: &dyn Task,
        roots: &[Instance],
        limit: &Limit,
    ) -> Result<f64, Error> {
        let mut total = 0.0;
        for root in roots {
            match WorkSample::of(task, &task.adopt(root)?, 8, &mut seeded(self.steps), limit) {
                Err(Error::Solution) => {}
                survey => {
                    let survey = survey?;
                    (total, self.spent) = (total + survey.total, self.spent + survey.spent);
                }
            }
        }
        Ok(total)
    }

    /// `tuned` with a fitted scorer, if that makes it better.
    fn fit(
        &mut self,
        tuned: Settings,
        problem: &TuningProblem,
        seed: u64,
        limit: &Limit,
    ) -> Result<Settings, Error> {
        let (task, size, mut choices) =
            (problem.task, problem.generation_size(self.total), Vec::new());
        let end = self.spent + SEARCH_SHARE * problem.micros();
        for batch in 0.. {
            let (found, spent) = scorer::search(
                task,
                &tuned,
                &problem.training,
                size / 2.0,
                derive_seed(seed, batch),
                limit,
            )?;
            self.spent += spent.max(problem.micros() / 1e3);
            choices.extend(found);
            if self.spent >= end || choices.len() >= MOST_CHOICES {
                break;
            }
        }
        let fitted = scorer::fit(&task.knobs(), &tuned, &choices);
        let (best, spent) = race(
            task,
            vec![tuned, fitted],
            &problem.training,
            problem.afford(SEARCH_SHARE / 2.0, (96, 2.0 * size)),
            seed,
            limit,
        )?;
        self.spent += spent;
        Ok(best)
    }

    fn challenge(
        &mut self,
        part: &str,
        challenger: &Settings,
        problem: &TuningProblem,
        (seed, pace): (u64, f64),
        limit: &Limit,
    ) -> Result<(), Error> {
        let (incumbent, rival) =
            (problem.task.tuned(&self.settings)?, problem.task.tuned(challenger)?);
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
        let mut verdict = Judgement::new(part, gains[0], gains[1]);
        // The winner of a race has its evidence already, and so few subproblems can only confirm it.
        verdict.kept |=
            problem.schedule == Schedule::Race && gains[0].is_some_and(|gain| gain.ratio > 1.0);
        if verdict.kept {
            self.settings = challenger.clone();
        }
        self.verdicts.push(verdict);
        Ok(())
    }
}
