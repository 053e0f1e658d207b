//! Tuning for a family: the settings, then the scorer, each kept only if it wins on instances set
//! aside. The state can be stored after any step.

use std::fmt;

use mcfs_core::{Error, Limit, Scale, Settings, derive_seed, seeded};
use mcfs_eval::{Instance, Task};
use serde::{Deserialize, Serialize};

use super::duel::{Gain, duel, on_whole, race};
use super::evolution::{Evolution, SOLVES};
use super::pool::{Survey, grain};
use super::scorer;

/// A budget is planned for this many generations. More would need smaller subproblems, which tell
/// less about the top of a tree.
const GENERATIONS: f64 = 130.0;
/// The subproblems of a duel, from each side.
const DUELLED: usize = 24;
/// The share of the budget for one duel, and the most for the searches of the scorer.
const DUEL_SHARE: f64 = 0.025;
const SEARCH_SHARE: f64 = 0.1;
/// The most for a race, and for a challenge's duels, where subproblems can't be made smaller.
const RACE_SHARE: f64 = 0.2;
const COARSE_DUELS: f64 = 0.18;
/// Those have so many subproblems a side, if they can be large enough, and never fewer than that.
const COARSE_DUELLED: f64 = 6.0;
const FEWEST_PARTS: usize = 4;
/// A duel takes about this multiple of the work of one side's subproblems.
const DUEL_PRICE: f64 = 8.0;
const MOST_CHOICES: usize = 6000;

/// The instances, and the work that may be spent on them.
pub struct Ground<'a> {
    pub task: &'a dyn Task,
    pub training: Vec<Instance>,
    pub set_aside: Vec<Instance>,
    /// Also set aside. There may be none.
    pub larger: Vec<Instance>,
    pub budget: f64,
    pub seed: u64,
}

impl Ground<'_> {
    /// The duels of a challenge.
    fn duels(&self) -> f64 {
        if self.larger.is_empty() { 1.0 } else { 2.0 }
    }

    /// The share of the budget to leave for a challenge. One that is cut short keeps nothing.
    fn challenge_share(&self) -> f64 {
        let grain = grain(self.task, &self.training);
        let least = self.duels() * DUEL_PRICE * FEWEST_PARTS as f64 * grain / self.budget;
        3.0 * DUEL_SHARE + if grain > 0.0 { COARSE_DUELS.max(least) } else { 2.0 * DUEL_SHARE }
    }

    /// The count and the size of a duel's subproblems of `roots`, whose trees take `total` work.
    fn duel_parts(&self, roots: &[Instance], total: f64, pace: f64) -> (usize, f64) {
        let grain = grain(self.task, roots);
        if grain == 0.0 {
            return (DUELLED, (DUEL_SHARE / DUELLED as f64 * self.budget / 7.0).min(total / 8.0));
        }
        // What suits a few cubes or a small cache may not suit many, so these get few, large parts.
        let share = COARSE_DUELS / self.duels() / DUEL_PRICE / pace;
        let size = (share * self.budget / COARSE_DUELLED).min(total / 8.0).max(grain);
        afford(self, share, (DUELLED, size))
    }
}

/// What one part of the model gained over the parts before it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub part: String,
    /// `None` if it could not be measured.
    pub gain: Option<Gain>,
    pub on_larger: Option<Gain>,
    pub kept: bool,
}

impl Verdict {
    pub fn new(part: &str, gain: Option<Gain>, on_larger: Option<Gain>) -> Self {
        let kept =
            gain.is_some_and(Gain::wins) && on_larger.is_none_or(|larger| larger.ratio > 1.0);
        Self { part: part.to_owned(), gain, on_larger, kept }
    }

    /// What the part gains in the model: 1 if it is not kept.
    pub fn speed_up(&self) -> f64 {
        self.gain.filter(|_| self.kept).map_or(1.0, |gain| gain.ratio)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.gain {
            Some(gain) => write!(f, "{}: speed-up {gain}", self.part)?,
            None => write!(f, "{}: no gain was measured", self.part)?,
        }
        self.on_larger.map_or(Ok(()), |gain| write!(f, ", and {gain} on larger instances"))?;
        write!(f, ", so it is {}", if self.kept { "kept" } else { "left out" })
    }
}

#[derive(Clone, Serialize, Deserialize)]
enum Stage {
    Race(Vec<Settings>),
    Settings(Evolution),
    Fit(Settings),
    Scorer(Evolution),
    Done,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tuning {
    /// The best that has won so far.
    pub settings: Settings,
    pub verdicts: Vec<Verdict>,
    pub spent: f64,
    stage: Stage,
    steps: u64,
    /// The estimated work of all the training instances.
    total: f64,
    has_scorer: bool,
}

impl Tuning {
    /// Races `starts`, to beat `holder` if it is for their shape, or else
    /// the first of them. With none it is done at once.
    pub fn new(mut starts: Vec<Settings>, holder: Option<&Settings>) -> Self {
        let Some(first) = starts.first() else {
            return Self::skipped(holder.cloned().unwrap_or_default());
        };
        let settings = holder
            .filter(|holder| !holder.values.is_empty() && holder.shape == first.shape)
            .unwrap_or(first)
            .clone();
        if settings != *first {
            starts.insert(0, settings.clone());
        }
        Self { stage: Stage::Race(starts), ..Self::skipped(settings) }
    }

    /// How many times less work the parts that are kept take, all together.
    pub fn speed_up(&self) -> f64 {
        self.verdicts.iter().map(Verdict::speed_up).product()
    }

    pub fn skipped(settings: Settings) -> Self {
        Self {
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
        matches!(self.stage, Stage::Done)
    }

    /// Ends it with what has won so far.
    pub fn give_up(&mut self) {
        self.stage = Stage::Done;
    }

    /// Takes one step, when the share `used` of the budget is gone. After an error nothing has changed.
    pub fn step(&mut self, ground: &Ground, used: f64, limit: &Limit) -> Result<(), Error> {
        let mut next = self.clone();
        next.stage = next.advance(ground, used, limit)?;
        next.steps += 1;
        *self = next;
        Ok(())
    }

    fn advance(&mut self, ground: &Ground, used: f64, limit: &Limit) -> Result<Stage, Error> {
        let (task, seed) = (ground.task, derive_seed(ground.seed, self.steps));
        let last = 1.0 - ground.challenge_share();
        // Under a budget in time, the counted work may be slower than its microseconds say.
        let pace = (used * ground.budget / self.spent.max(1.0)).max(1.0);
        Ok(match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Race(starts) => {
                self.total =
                    self.estimate(&*task.tuned(&self.settings)?, &ground.training, limit)?;
                if self.total == 0.0 {
                    return Ok(Stage::Done);
                }
                let size = self.size(ground);
                let (best, spent) = race(
                    task,
                    starts.clone(),
                    &ground.training,
                    afford(ground, RACE_SHARE / starts.len() as f64, (32, 2.0 * size)),
                    seed,
                    limit,
                )?;
                let (choices, searched) = if Self::affords_generation(ground, 0.1) {
                    scorer::search(task, &best, &ground.training, size / 2.0, seed, limit)?
                } else {
                    Default::default()
                };
                self.spent += spent + searched;
                self.has_scorer = !choices.is_empty()
                    && task.knobs().iter().any(|knob| knob.scale == Scale::Feature);
                Stage::Settings(Evolution::new(task, best, false))
            }
            Stage::Settings(evolution)
                if !Self::affords_generation(
                    ground,
                    if self.has_scorer { last.min(0.35) } else { last } - used,
                ) =>
            {
                let tuned = evolution.settings(task);
                self.challenge("settings", &tuned, ground, (seed, pace), limit)?;
                if self.has_scorer { Stage::Fit(tuned) } else { Stage::Done }
            }
            Stage::Fit(_) if used + 1.5 * SEARCH_SHARE > last => Stage::Done,
            Stage::Fit(tuned) => {
                Stage::Scorer(Evolution::new(task, self.fit(tuned, ground, seed, limit)?, true))
            }
            Stage::Scorer(evolution) if !Self::affords_generation(ground, last - used) => {
                self.challenge("scorer", &evolution.settings(task), ground, (seed, pace), limit)?;
                Stage::Done
            }
            mut stage => {
                if let Stage::Settings(evolution) | Stage::Scorer(evolution) = &mut stage {
                    let size = self.size(ground);
                    // A generation that finds no subproblem must still use up the budget.
                    self.spent += evolution
                        .step(task, &ground.training, size, seed, limit)?
                        .max(ground.budget / 1e3);
                }
                stage
            }
        })
    }

    /// The size of a generation's subproblems: what the budget affords, and many fit in the trees.
    fn size(&self, ground: &Ground) -> f64 {
        (ground.budget / GENERATIONS / SOLVES)
            .min(self.total / 16.0)
            .max(grain(ground.task, &ground.training))
    }

    /// Whether a generation may begin when this share of the budget is `left` for it. Only those
    /// of a coarse grain are long enough to plan for.
    fn affords_generation(ground: &Ground, left: f64) -> bool {
        left * ground.budget > 1.5 * SOLVES * grain(ground.task, &ground.training)
    }

    fn estimate(
        &mut self,
        task: &dyn Task,
        roots: &[Instance],
        limit: &Limit,
    ) -> Result<f64, Error> {
        let mut total = 0.0;
        for root in roots {
            match Survey::of(task, &task.adopt(root)?, 8, &mut seeded(self.steps), limit) {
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
        ground: &Ground,
        seed: u64,
        limit: &Limit,
    ) -> Result<Settings, Error> {
        let (task, size, mut choices) = (ground.task, self.size(ground), Vec::new());
        let end = self.spent + SEARCH_SHARE * ground.budget;
        for batch in 0.. {
            let (found, spent) = scorer::search(
                task,
                &tuned,
                &ground.training,
                size / 2.0,
                derive_seed(seed, batch),
                limit,
            )?;
            self.spent += spent.max(ground.budget / 1e3);
            choices.extend(found);
            if self.spent >= end || choices.len() >= MOST_CHOICES {
                break;
            }
        }
        let fitted = scorer::fit(&task.knobs(), &tuned, &choices);
        let (best, spent) = race(
            task,
            vec![tuned, fitted],
            &ground.training,
            afford(ground, SEARCH_SHARE / 2.0, (96, 2.0 * size)),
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
        ground: &Ground,
        (seed, pace): (u64, f64),
        limit: &Limit,
    ) -> Result<(), Error> {
        let (holder, rival) = (ground.task.tuned(&self.settings)?, ground.task.tuned(challenger)?);
        let mut gains = [None; 2];
        for (gain, roots) in gains.iter_mut().zip([&ground.set_aside, &ground.larger]) {
            let parts = ground.duel_parts(roots, self.estimate(&*holder, roots, limit)?, pace);
            let spent;
            (*gain, spent) = duel([&*holder, &*rival], roots, parts, seed, limit)?;
            self.spent += spent;
        }
        let cap = 2.0 * DUEL_SHARE * ground.budget / ground.set_aside.len() as f64;
        let (whole, finished, spent) =
            on_whole([&*holder, &*rival], &ground.set_aside, cap, limit)?;
        self.spent += spent;
        // Whole instances decide where there are enough of them, and a few can still show a loss.
        let decides = |whole: &Gain| finished >= DUELLED || whole.ratio.ln() < -whole.error;
        let verdict = Verdict::new(part, whole.filter(decides).or(gains[0]), gains[1]);
        if verdict.kept {
            self.settings = challenger.clone();
        }
        self.verdicts.push(verdict);
        Ok(())
    }
}

/// `count` subproblems of `size`, or where they have a grain, as many as `share` of the budget pays for.
fn afford(ground: &Ground, share: f64, (count, size): (usize, f64)) -> (usize, f64) {
    let is_coarse = grain(ground.task, &ground.training) > 0.0;
    let most = if is_coarse {
        ((share * ground.budget / size).round() as usize).max(FEWEST_PARTS)
    } else {
        count
    };
    (count.min(most), size)
}
