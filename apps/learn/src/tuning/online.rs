//! Tuning on one instance's own subproblems, before its search or in the middle of it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mcfs_core::{Error, Limit, OnlineTuner, Settings, TuningResult, Work, seeded};
use mcfs_eval::{AnyDomain, Instance};
use mcfs_net::{Architecture, Model};

use super::pool::WorkSample;
use super::problem::{Schedule, TuningProblem};
use super::stages::Tuning;

/// Nothing is looked at before this much is done.
const FIRST_LOOK: Work = Work::millis(400.0);
/// The share of the whole search that may be risked on finding nothing.
const RISKED: f64 = 0.045;
/// An estimate may be far too high, as where the instance has a solution. So what is risked is also
/// at most the work done so far, and this much.
const MOST_RISKED: Work = Work::seconds(20.0);
/// The share of what has been saved that goes into saving more.
const REINVESTED: f64 = 0.12;
/// Less than this teaches nothing.
const SHORTEST_TUNING: Work = Work::millis(300.0);
/// A search that can't be retuned on the way gives this share of its expected work beforehand, up
/// to an amount, if that pays for so many subproblems.
const PREPARING: f64 = 0.06;
const MOST_PREPARING: Work = Work::seconds(300.0);
const SCREENING_PARTS: f64 = 120.0;
/// With fewer, it screens the domain's starts and tunes none of them.
const TUNING_PARTS: f64 = 2000.0;
/// The open subproblems nearest the root, which hold nearly all that is left.
const SURVEYED: usize = 4;

/// Tunes a subsolver on the instance that it is solving. As an [`OnlineTuner`] it does so only where that
/// seems to pay. All its budgets are counts of work, so it gives the same advice on every run.
///
/// ```
/// use mcfs_core::solve::{Answer, Resources};
/// use mcfs_core::{GeneratorSpec, Limit};
/// use mcfs_eval::{Domains, Policy};
///
/// let domain = Domains::builtin().named("unsat")?;
/// let formula = domain.generate(&GeneratorSpec::new("sgen").with("vars", 41), 1)?;
/// let policy = Policy::plain().tuned_by(mcfs_learn::SelfTuner::new(domain.clone(), Limit::default()));
/// assert_eq!(domain.solve(&formula, None, &policy, &Resources::default())?.answer, Answer::Exhausted);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SelfTuner {
    domain: Arc<dyn AnyDomain>,
    limit: Limit,
    /// Apart from the rest, so that nobody waits for it while a tuning runs.
    result: Mutex<Option<TuningResult>>,
    mid_search: Mutex<MidSearch>,
}

/// The tuning in the middle of a search.
#[derive(Default)]
struct MidSearch {
    tuning: Option<Tuning>,
    next_look: Work,
    last_estimate: Option<WorkLeft>,
    /// What the estimates have cost.
    estimating: Work,
}

/// The work that was `left` when so much was `done`, at this speed-up.
#[derive(Clone, Copy)]
struct WorkLeft {
    done: Work,
    left: Work,
    speed_up: f64,
}

impl MidSearch {
    fn speed_up(&self) -> f64 {
        self.tuning.as_ref().map_or(1.0, Tuning::speed_up)
    }

    fn spent(&self) -> Work {
        self.estimating + Work::micros(self.tuning.as_ref().map_or(0.0, |tuning| tuning.spent))
    }

    fn affordable(&self, done: Work, left: Work) -> Work {
        let risked = (RISKED * (done + left)).min(done.min(MOST_RISKED).max(RISKED * done));
        let reinvested = (REINVESTED * (self.speed_up() - 1.0) * left).min(done);
        // Whatever was saved before, more than this can't be won back.
        (risked + reinvested - self.spent()).min(left / 6.0)
    }

    /// Whether a recent estimate is enough to see that nothing is affordable.
    fn is_known_short(&self, done: Work) -> bool {
        self.last_estimate.is_some_and(|then| {
            let left = then.speed_up / self.speed_up() * then.left - (done - then.done);
            done < 3.0 * then.done && self.affordable(done, left.max(Work::ZERO)) < SHORTEST_TUNING
        })
    }
}

impl SelfTuner {
    /// A tuner for the domain of `domain`, which gives up at `limit`.
    pub fn new(domain: Arc<dyn AnyDomain>, limit: Limit) -> Self {
        Self { domain, limit, result: Mutex::default(), mid_search: Mutex::default() }
    }

    /// What it has learned, if it has tried.
    pub fn result(&self) -> Option<TuningResult> {
        lock(&self.result).clone()
    }

    /// Spends about `time` of one thread's work on `root`, on the current rayon pool, whether or
    /// not that pays. What it finds must beat `incumbent`, or else the defaults.
    ///
    /// # Errors
    /// Any error of the domain. At the limit it keeps what has won so far.
    pub fn learn(
        &self,
        root: &Instance,
        incumbent: Option<&Settings>,
        time: Duration,
    ) -> Result<TuningResult, Error> {
        let domain = incumbent
            .map_or_else(|| Ok(Arc::clone(&self.domain)), |settings| self.domain.tuned(settings))?;
        self.tune(
            &TuningProblem::on(&*domain, vec![root.clone()], Schedule::Full, time.into()),
            incumbent,
        )
    }

    /// A model of what it has learned on `root`, or else of `incumbent` or the defaults. It calls no
    /// network.
    ///
    /// # Errors
    /// If the domain has no observer, which every model needs.
    pub fn model(&self, root: &Instance, incumbent: Option<&Settings>) -> Result<Model, Error> {
        let defaults = incumbent.cloned().or(self.domain.starts(root)?.into_iter().next());
        model_of(
            &*self.domain,
            self.result().and_then(|result| result.settings).or(defaults).unwrap_or_default(),
        )
    }

    fn tune(
        &self,
        problem: &TuningProblem,
        incumbent: Option<&Settings>,
    ) -> Result<TuningResult, Error> {
        let mut tuning = Tuning::new(problem.domain.starts(&problem.training[0])?, incumbent);
        tuning.run(problem, &self.limit)?;
        Ok(self.publish(&tuning, Work::micros(tuning.spent)))
    }

    fn publish(&self, tuning: &Tuning, spent: Work) -> TuningResult {
        let speed_up = tuning.speed_up();
        let settings = (speed_up > 1.0).then(|| tuning.settings.clone());
        lock(&self.result)
            .insert(TuningResult { settings, speed_up, seconds: spent.as_seconds() })
            .clone()
    }

    /// One more turn, if what is left of the search pays for it.
    fn look(
        &self,
        state: &mut MidSearch,
        done: Work,
        open: &[Instance],
    ) -> Result<Option<Settings>, Error> {
        let mut starts = open.iter().map(|root| self.domain.starts(root));
        let starts = starts.find(|found| !found.as_ref().is_ok_and(Vec::is_empty)).transpose()?;
        let Some(starts) = starts.filter(|_| !state.is_known_short(done)) else { return Ok(None) };
        let current = self
            .domain
            .tuned(state.tuning.as_ref().map_or(&starts[0], |tuning| &tuning.settings))?;
        let (roots, left) = self.estimate(&*current, open, done, &mut state.estimating)?;
        let speed_up = state.speed_up();
        state.last_estimate = Some(WorkLeft { done, left, speed_up });
        let budget = state.affordable(done, left);
        if budget < SHORTEST_TUNING {
            return Ok(None);
        }
        let problem = TuningProblem::on(&*self.domain, roots, Schedule::MidSearch, budget);
        let tuning = state.tuning.get_or_insert_with(|| Tuning::new(starts, None));
        tuning.run(&problem, &self.limit)?;
        let result = self.publish(tuning, state.estimating + Work::micros(tuning.spent));
        Ok(result.settings.filter(|_| result.speed_up > speed_up))
    }

    /// The largest open subproblems, each as often as its size deserves, and their estimated work.
    fn estimate(
        &self,
        domain: &dyn AnyDomain,
        open: &[Instance],
        done: Work,
        spent: &mut Work,
    ) -> Result<(Vec<Instance>, Work), Error> {
        let (width, mut sizes) = (((done / Work::millis(200.0)) as usize).clamp(2, 64), Vec::new());
        for root in open {
            if sizes.iter().filter(|&&size| size > done / 100.0).count() >= SURVEYED {
                break;
            }
            let rng = &mut seeded(done.as_micros().to_bits());
            let sample = WorkSample::of(domain, &domain.adopt(root)?, width, rng, &self.limit)?;
            *spent += Work::micros(sample.spent);
            sizes.push(Work::micros(sample.total));
        }
        let left: Work = sizes.iter().copied().sum();
        let copies = |(root, size): (&Instance, Work)| {
            vec![root.clone(); (10.0 * size / left).round() as usize]
        };
        Ok((open.iter().zip(sizes).flat_map(copies).collect(), left))
    }
}

impl<S: Clone + Send + Sync + 'static> OnlineTuner<S> for SelfTuner {
    fn prepare(&self, root: &S, settings: &Settings, work: f64) -> Result<Option<Settings>, Error> {
        let budget = (PREPARING * Work::micros(work)).min(MOST_PREPARING);
        let (domain, root) = (self.domain.tuned(settings)?, Instance::new(root.clone()));
        if budget < SHORTEST_TUNING || domain.starts(&root)?.is_empty() {
            return Ok(None);
        }
        let schedule = match budget / Work::micros(domain.least_work(&root)) {
            ..SCREENING_PARTS => return Ok(None),
            ..TUNING_PARTS => Schedule::StartsOnly,
            _ => Schedule::Full,
        };
        Ok(self
            .tune(&TuningProblem::on(&*domain, vec![root], schedule, budget), Some(settings))?
            .settings)
    }

    fn spend(
        &self,
        root: &S,
        settings: &Settings,
        budget: Work,
    ) -> Result<Option<Settings>, Error> {
        let time = Duration::from_secs_f64(budget.as_seconds());
        Ok(self.learn(&Instance::new(root.clone()), Some(settings), time)?.settings)
    }

    fn result(&self) -> Option<TuningResult> {
        self.result()
    }

    fn model_file(&self, settings: &Settings) -> Result<Vec<u8>, Error> {
        Ok(model_of(&*self.domain, settings.clone())?.to_bytes())
    }

    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error> {
        let (done, mut state) = (Work::micros(done), lock(&self.mid_search));
        if done < state.next_look.max(FIRST_LOOK) {
            return Ok(None);
        }
        state.next_look = 1.5 * done;
        let open: Vec<Instance> =
            open.iter().take(8 * SURVEYED).cloned().map(Instance::new).collect();
        match self.look(&mut state, done, &open) {
            // The search will end at a solution, and there is no telling how soon.
            Err(Error::Solution) => {
                state.next_look = Work::UNLIMITED;
                Ok(None)
            }
            advice => advice,
        }
    }
}

/// A model that has `settings` alone, and calls no network.
fn model_of(domain: &dyn AnyDomain, settings: Settings) -> Result<Model, Error> {
    let mut model = Model::new(domain.name(), domain.schema()?, Architecture::default(), 0)
        .map_err(Error::plugin)?;
    model.set_settings(settings);
    model.set_cut_off(Model::NO_CALLS);
    model.set_provenance("# Tuned on the subproblems of one instance.".into());
    Ok(model)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
