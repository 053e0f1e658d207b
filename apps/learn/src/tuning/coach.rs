//! Tuning on one instance's own subproblems, before its search or in the middle of it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mcfs_core::{Coach, Error, Limit, Reach, Settings, derive_seed, seeded};
use mcfs_eval::{Instance, Task};
use mcfs_net::{Architecture, Model};

use super::duel::{duel, race};
use super::evolution::{Evolution, SOLVES};
use super::pool::Survey;
use super::stages::{Ground, Tuning};

/// All amounts are microseconds of work. Nothing is looked at before this much is done.
const FIRST_LOOK: f64 = 4e5;
/// The share of the whole search that may be risked on finding nothing.
const RISKED: f64 = 0.045;
/// An estimate may be far too high, as where the instance has a solution. So what is risked is also
/// at most the work done so far, and this much.
const MOST_RISKED: f64 = 2e7;
/// The share of what has been saved that goes into saving more.
const REINVESTED: f64 = 0.12;
/// Less than this teaches nothing.
const SHORTEST_LESSON: f64 = 3e5;
/// A search that can't be retuned on the way gives this share of its expected work beforehand, up
/// to an amount, if that pays for so many subproblems.
const PREPARING: f64 = 0.06;
const MOST_PREPARING: f64 = 3e8;
const RACE_GRAINS: f64 = 120.0;
/// With fewer, it races the domain's starts and tunes none of them.
const TUNING_GRAINS: f64 = 2000.0;
/// The scorer's weights join in after so many generations.
const PLAIN_GENERATIONS: u32 = 24;
/// The open subproblems nearest the root, which hold nearly all that is left.
const SURVEYED: usize = 4;

/// Tunes a subsolver on the instance that it is solving. As a [`Coach`] it does so only where that
/// seems to pay. All its budgets are counts of work, so it gives the same advice on every run.
///
/// ```
/// use mcfs_core::Limit;
/// use mcfs_unsat::{Answer, Solver, Unsat};
///
/// let task = mcfs_eval::Domains::builtin().named("unsat")?;
/// let tuner = mcfs_learn::SelfTuner::new(task, Limit::default());
/// let formula = mcfs_cnf::generate::waerden(3, 8, 58)?;
/// let report = Solver::new(&Unsat::default()).coach(&tuner).solve(&formula)?;
/// assert_eq!(report.answer, Answer::Unsatisfiable);
/// // It is too easy for any learning to pay.
/// assert!(tuner.lesson().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SelfTuner {
    task: Arc<dyn Task>,
    limit: Limit,
    progress: Mutex<Progress>,
}

/// What a [`SelfTuner`] has come to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lesson {
    /// The settings, unless none beat those that it began with.
    pub settings: Option<Settings>,
    /// How many times less work they take, on subproblems that the tuning didn't see.
    pub speed_up: f64,
    /// What learning cost, in seconds of counted work.
    pub seconds: f64,
}

#[derive(Default)]
struct Progress {
    lesson: Option<Lesson>,
    evolution: Option<Evolution>,
    next_look: f64,
    /// The work done at the last survey, what it found to be left, and the speed-up then.
    surveyed: Option<(f64, f64, f64)>,
    spent: f64,
}

impl SelfTuner {
    /// A tuner for the domain of `task`, which gives up at `limit`.
    pub fn new(task: Arc<dyn Task>, limit: Limit) -> Self {
        Self {
            task,
            limit,
            progress: Mutex::new(Progress { next_look: FIRST_LOOK, ..Progress::default() }),
        }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What it has learned, if it has tried.
    pub fn lesson(&self) -> Option<Lesson> {
        self.progress().lesson.clone()
    }

    /// Spends about `time` of one thread's work on `root`, on the current rayon pool, whether or
    /// not that pays. What it finds must beat `holder`, or else the defaults.
    ///
    /// # Errors
    /// Any error of the domain. At the limit it keeps what has won so far.
    pub fn learn(
        &self,
        root: &Instance,
        holder: Option<&Settings>,
        time: Duration,
    ) -> Result<Lesson, Error> {
        let task = holder.map_or_else(|| Ok(Arc::clone(&self.task)), |own| self.task.tuned(own))?;
        self.learn_over(&*task, root, holder, time.as_secs_f64() * 1e6)
    }

    fn learn_over(
        &self,
        task: &dyn Task,
        root: &Instance,
        holder: Option<&Settings>,
        budget: f64,
    ) -> Result<Lesson, Error> {
        let (mut tuning, roots) = (Tuning::new(task.starts(root)?, holder), vec![root.clone()]);
        let ground = Ground {
            task,
            training: roots.clone(),
            set_aside: roots,
            larger: Vec::new(),
            budget,
            seed: 0,
        };
        while !tuning.is_done() {
            match tuning.step(&ground, tuning.spent / budget, &self.limit) {
                Err(Error::Stopped | Error::Solution) => tuning.give_up(),
                outcome => outcome?,
            }
        }
        let speed_up = tuning.speed_up();
        let lesson = Lesson {
            speed_up,
            seconds: tuning.spent / 1e6,
            settings: (speed_up > 1.0).then_some(tuning.settings),
        };
        self.progress().lesson = Some(lesson.clone());
        Ok(lesson)
    }

    fn race_only(&self, task: &dyn Task, root: Instance) -> Result<Lesson, Error> {
        let (starts, size) = (task.starts(&root)?, 2.0 * task.grain(&root));
        let (holder, roots) = (starts.first().cloned().unwrap_or_default(), [root]);
        let (best, mut spent) = race(task, starts, &roots, (4, size), 0, &self.limit)?;
        let mut speed_up = 1.0;
        if best != holder {
            let rivals = [&*task.tuned(&holder)?, &*task.tuned(&best)?];
            let (gain, duelled) = duel(rivals, &roots, (2, size), 1, &self.limit)?;
            // It has won the race already, and so few subproblems can only confirm that.
            speed_up = gain.map_or(1.0, |gain| gain.ratio.max(1.0));
            spent += duelled;
        }
        let settings = (speed_up > 1.0).then_some(best);
        let lesson = Lesson { settings, speed_up, seconds: spent / 1e6 };
        self.progress().lesson = Some(lesson.clone());
        Ok(lesson)
    }

    /// A model of what it has learned on `root`, or else of `holder` or the defaults. It calls no
    /// network.
    ///
    /// # Errors
    /// If the domain has no observer, which every model needs.
    pub fn model(&self, root: &Instance, holder: Option<&Settings>) -> Result<Model, Error> {
        let model = Model::new(self.task.name(), self.task.schema()?, Architecture::default(), 0);
        let mut model = model.map_err(Error::plugin)?;
        let defaults = self.task.starts(root)?.into_iter().next();
        let defaults = holder.cloned().or(defaults);
        model.set_settings(
            self.lesson().and_then(|lesson| lesson.settings).or(defaults).unwrap_or_default(),
        );
        model.set_cut_off(Reach::NEVER);
        model.set_provenance("# Tuned on the subproblems of one instance.".into());
        Ok(model)
    }

    fn look(
        &self,
        progress: &mut Progress,
        done: f64,
        open: &[Instance],
    ) -> Result<Option<Settings>, Error> {
        let starts = open
            .iter()
            .map(|root| self.task.starts(root))
            .find(|found| !found.as_ref().is_ok_and(Vec::is_empty));
        let Some(starts) = starts.transpose()? else { return Ok(None) };
        let (holder, speed_up) = match &progress.lesson {
            Some(Lesson { settings: Some(settings), speed_up, .. }) => {
                (settings.clone(), *speed_up)
            }
            _ => (starts[0].clone(), 1.0),
        };
        let affordable = |left: f64, spent: f64| {
            let risked = (RISKED * (done + left)).min(done.min(MOST_RISKED).max(RISKED * done));
            let reinvested = (REINVESTED * left * (speed_up - 1.0)).min(done);
            // Whatever was saved before, more than this can't be won back.
            (risked + reinvested - spent).min(left / 6.0)
        };
        // A recent survey is enough to see that nothing is affordable.
        if let Some((then, left, at)) = progress.surveyed
            && done < 3.0 * then
            && affordable((left * at / speed_up - (done - then)).max(0.0), progress.spent)
                < SHORTEST_LESSON
        {
            return Ok(None);
        }
        let (seed, current) = (done.to_bits(), self.task.tuned(&holder)?);
        let (roots, left) = self.survey(&*current, open, done, progress)?;
        progress.surveyed = Some((done, left, speed_up));
        let budget = affordable(left, progress.spent);
        if budget < SHORTEST_LESSON {
            return Ok(None);
        }

        let (task, limit, end) = (&*self.task, &self.limit, progress.spent + 0.8 * budget);
        let size = (budget / (8.0 * SOLVES)).clamp(500.0, 30_000.0);
        let mut evolution = match progress.evolution.take() {
            Some(old) if old.generations >= PLAIN_GENERATIONS && !old.with_features => {
                Evolution::new(task, old.settings(task), true)
            }
            Some(old) => old,
            None => {
                let (best, spent) = race(task, starts, &roots, (8, 4.0 * size), seed, limit)?;
                progress.spent += spent;
                Evolution::new(task, best, false)
            }
        };
        while progress.spent < end {
            let seed = derive_seed(seed, evolution.generations.into());
            progress.spent += evolution.step(task, &roots, size, seed, limit)?.max(budget / 100.0);
        }
        let challenger = progress.evolution.insert(evolution).settings(task);
        let (gain, spent) = duel(
            [&*current, &*task.tuned(&challenger)?],
            &roots,
            (10, 0.2 * budget / 70.0),
            !seed,
            limit,
        )?;
        progress.spent += spent;

        let lesson =
            progress.lesson.get_or_insert(Lesson { settings: None, speed_up, seconds: 0.0 });
        lesson.seconds = progress.spent / 1e6;
        let Some(gain) = gain.filter(|gain| gain.wins()) else { return Ok(None) };
        (lesson.settings, lesson.speed_up) = (Some(challenger.clone()), speed_up * gain.ratio);
        Ok(Some(challenger))
    }

    /// The largest open subproblems, each as often as its size deserves, and their estimated work.
    fn survey(
        &self,
        task: &dyn Task,
        open: &[Instance],
        done: f64,
        progress: &mut Progress,
    ) -> Result<(Vec<Instance>, f64), Error> {
        let (width, mut sizes) = (((done / 2e5) as usize).clamp(2, 64), Vec::new());
        for root in open {
            if sizes.iter().filter(|&&size| size > done / 100.0).count() >= SURVEYED {
                break;
            }
            let survey = Survey::of(
                task,
                &task.adopt(root)?,
                width,
                &mut seeded(done.to_bits()),
                &self.limit,
            )?;
            progress.spent += survey.spent;
            sizes.push(survey.total);
        }
        let left: f64 = sizes.iter().sum();
        let copies = |(root, size): (&Instance, f64)| {
            vec![root.clone(); (10.0 * size / left).round() as usize]
        };
        Ok((open.iter().zip(sizes).flat_map(copies).collect(), left))
    }
}

impl<S: Clone + Send + Sync + 'static> Coach<S> for SelfTuner {
    fn prepare(&self, root: &S, settings: &Settings, work: f64) -> Result<Option<Settings>, Error> {
        let budget = (PREPARING * work).min(MOST_PREPARING);
        let (task, root) = (self.task.tuned(settings)?, Instance::new(root.clone()));
        if budget < SHORTEST_LESSON || task.starts(&root)?.is_empty() {
            return Ok(None);
        }
        let lesson = match budget / task.grain(&root) {
            ..RACE_GRAINS => return Ok(None),
            ..TUNING_GRAINS => self.race_only(&*task, root)?,
            _ => self.learn_over(&*task, &root, None, budget)?,
        };
        Ok(lesson.settings)
    }

    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error> {
        if done < self.progress().next_look {
            return Ok(None);
        }
        // Learning takes long, and `lesson` must not wait for it.
        let mut progress = {
            let mut shared = self.progress();
            let lesson = shared.lesson.clone();
            std::mem::replace(&mut *shared, Progress { lesson, ..Progress::default() })
        };
        progress.next_look = 1.5 * done;
        let open: Vec<Instance> =
            open.iter().take(8 * SURVEYED).cloned().map(Instance::new).collect();
        let advice = match self.look(&mut progress, done, &open) {
            // The search will end at a solution, and there is no telling how soon.
            Err(Error::Solution) => {
                progress.next_look = f64::INFINITY;
                Ok(None)
            }
            advice => advice,
        };
        *self.progress() = progress;
        advice
    }
}
