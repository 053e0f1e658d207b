//! The options for learning on the one instance at hand.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use mcfs_cnf::Formula;
use mcfs_core::{Coach, Error, Limit, Settings, Tunable};
use mcfs_eval::{Instance, Task};
use mcfs_learn::{Lesson, SelfTuner, Time};
use mcfs_net::Model;
use mcfs_unsat::{Method, State, Unsat};

#[derive(clap::Args)]
pub struct Learning {
    /// First tune on the formula's subproblems for this much of one thread's work, such as 30s;
    /// 0 forbids learning [default: learn on the way, where it pays]
    #[arg(long, value_name = "TIME", value_parser = time)]
    learn: Option<Duration>,

    /// Write what was learned as a model, for formulas like this one
    #[arg(long, value_name = "FILE")]
    pub save_model: Option<PathBuf>,
}

impl Learning {
    /// What learns, starting from a model's `settings` if there are any.
    pub fn teacher(
        &self,
        task: Arc<dyn Task>,
        settings: Option<&Settings>,
        limit: &Limit,
    ) -> Teacher {
        Teacher {
            tuner: SelfTuner::new(task, limit.clone()),
            time: self.learn,
            holder: settings.cloned(),
        }
    }

    /// The time that was asked for in so many words.
    pub fn time(&self) -> Option<Duration> {
        self.learn.filter(|time| !time.is_zero())
    }
}

/// The tuner, under these options.
pub struct Teacher {
    tuner: SelfTuner,
    time: Option<Duration>,
    holder: Option<Settings>,
}

impl Teacher {
    /// For a solver that chooses its method.
    pub fn coach(&self) -> Option<&dyn Coach<State>> {
        match self.time {
            None => Some(&self.tuner),
            Some(Duration::ZERO) => None,
            Some(_) => Some(self),
        }
    }

    /// `unsat` after the learning that was asked for. Over CDCL, what is learned is the split.
    pub fn taught(&self, unsat: &Unsat, formula: &Formula, threads: usize) -> Result<Unsat> {
        let Some(time) = self.time.filter(|time| !time.is_zero()) else { return Ok(unsat.clone()) };
        let unsat = if unsat.method() == Some(Method::Cdcl) {
            unsat.over(Method::Cubes)
        } else {
            unsat.clone()
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let root = Instance::new(unsat.root(formula));
        let lesson = pool.install(|| self.tuner.learn(&root, Some(unsat.settings()), time))?;
        Ok(lesson.settings.map_or(unsat.clone(), |settings| unsat.tuned(&settings)))
    }

    pub fn lesson(&self) -> Option<Lesson> {
        self.tuner.lesson()
    }

    /// What was learned, or else the defaults of the `method` that searched.
    pub fn model(&self, formula: &Formula, method: Option<Method>) -> Result<Model> {
        let unsat =
            Unsat::default().over(method.filter(|&own| own == Method::Cubes).unwrap_or_default());
        let root = unsat.root(formula);
        let holder = self.holder.clone().or_else(|| unsat.starts(&root).into_iter().next());
        Ok(self.tuner.model(&Instance::new(root), holder.as_ref())?)
    }
}

/// Spends the time that was asked for, once the method is chosen.
impl Coach<State> for Teacher {
    fn advise(&self, _: f64, _: &[State]) -> Result<Option<Settings>, Error> {
        Ok(None)
    }

    fn prepare(
        &self,
        root: &State,
        settings: &Settings,
        _: f64,
    ) -> Result<Option<Settings>, Error> {
        let (root, time) = (Instance::new(root.clone()), self.time.unwrap_or_default());
        Ok(self.tuner.learn(&root, Some(settings), time)?.settings)
    }
}

fn time(text: &str) -> Result<Duration, String> {
    if text.parse() == Ok(0.0) || humantime::parse_duration(text) == Ok(Duration::ZERO) {
        return Ok(Duration::ZERO);
    }
    Time::try_from(text.to_owned()).map(Duration::from)
}
