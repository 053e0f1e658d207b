//! The choice of a method, as a state machine.

use mcfs_cnf::Formula;
use mcfs_core::solve::Log;
use mcfs_core::{Error, Limit, Work};

use super::evidence::{Evidence, Trial};
use super::hedge::HedgePlan;
use super::sampler::TreeSampler;
use crate::domain::{Unsat, work_of_nodes};
use crate::engines::Method;
use crate::search::{Frontier, Model, ModelFinders, PlainCdcl};

const FIRST_TURN: Work = Work::millis(2.0);
/// A formula too large for look-ahead is left to CDCL for this, and a little more for each literal.
const LARGE_OPENING: Work = Work::seconds(5.0);
const OPENING_A_LITERAL: Work = Work::micros(40.0);
/// A trained method needs no trials up to this multiple of its longest run in training.
const TRUST: f64 = 10.0;
/// Spare threads get a solver of their own once CDCL has had this, and is owed many times as much.
const SCOUTING: Work = Work::millis(200.0);

/// How long the trials may be.
#[derive(Clone, Copy)]
pub(crate) struct TrialBudget {
    /// Multiplies the shares.
    pub factor: f64,
    /// After this much CDCL, the better tree is taken whatever its size.
    pub most_cdcl: Work,
    /// After this much in all, the solve is given up.
    pub most_work: Work,
}

impl TrialBudget {
    pub const FULL: Self =
        Self { factor: 1.0, most_cdcl: Work::UNLIMITED, most_work: Work::UNLIMITED };
}

pub(crate) enum Selection<'a> {
    /// A trial found the answer, or the limit came.
    Ended(Method, Frontier),
    /// With what CDCL gets beside it.
    Tree(Box<TreeSampler<'a>>, HedgePlan),
}

/// What the selector does next. [`MethodSelector::stage`] has all the transitions.
enum Stage<'a> {
    /// CDCL alone runs up to this much work, before any tree is looked at.
    Opening(Work),
    /// A first look at look-ahead's tree.
    Glance,
    /// A trained method's tree is taken with no trials, if it seems to take no more than this.
    Trust(Method, Work),
    /// CDCL runs up to this much work, and the evidence keeps up with it.
    Turn(Work),
    /// CDCL has had its share, but this may still change the choice.
    Trial(Trial),
    Done(Selection<'a>),
}

pub(crate) struct MethodSelector<'a> {
    domain: &'a Unsat,
    formula: &'a Formula,
    limit: Limit,
    budget: TrialBudget,
    /// The trained method and the work that it is trusted with, until that has had its chance.
    trust: Option<(Method, Work)>,
    model_finders: Option<ModelFinders>,
    pub cdcl: PlainCdcl<'a>,
    pub evidence: Option<Evidence<'a>>,
}

impl<'a> MethodSelector<'a> {
    pub fn new(
        domain: &'a Unsat,
        formula: &'a Formula,
        log: Option<&'a Log>,
        limit: &Limit,
        budget: TrialBudget,
    ) -> Self {
        let (limit, longest) =
            (limit.child(), domain.settings.scope.as_ref().map(|scope| scope.longest));
        let trust = domain.trained_method().zip(longest.map(|longest| TRUST * longest));
        // The options of a split's solvers are not meant for the whole formula.
        let cdcl = PlainCdcl::new(formula, &domain.for_method(Method::Cdcl).settings, log, &limit);
        let budget = TrialBudget {
            most_work: budget.most_work.min(work_of_nodes(limit.max_cost())),
            ..budget
        };
        Self { domain, formula, limit, budget, trust, model_finders: None, cdcl, evidence: None }
    }

    /// Runs trials until the choice is made. After the evidence has changed, it may be called again.
    pub fn select(&mut self) -> Result<Selection<'a>, Error> {
        loop {
            let outcome = match self.stage() {
                Stage::Opening(work) => self.open(work).map(|()| None),
                Stage::Glance => {
                    Evidence::new(self.domain, self.formula, &self.limit, self.budget.factor)
                        .map(|evidence| self.evidence = Some(evidence))
                        .map(|()| None)
                }
                Stage::Trust(method, work) => self.try_trust(method, work),
                Stage::Turn(work) => self.take_turn(work).map(|()| None),
                Stage::Trial(trial) => self
                    .evidence
                    .iter_mut()
                    .try_for_each(|evidence| evidence.run(trial))
                    .map(|()| None),
                Stage::Done(selection) => Ok(Some(selection)),
            };
            match outcome {
                Ok(None) => {}
                Ok(Some(selection)) => {
                    self.model_finders = None;
                    return Ok(selection);
                }
                Err(Error::Stopped) => self.limit.halt(),
                Err(error) => return Err(error),
            }
        }
    }

    /// CDCL alone to the end, with no trials.
    pub fn run_cdcl(&mut self) -> Result<Frontier, Error> {
        self.open(Work::UNLIMITED)?;
        Ok(self.found_model().map_or_else(|| self.cdcl.frontier.clone(), |(_, frontier)| frontier))
    }

    /// The work of CDCL and of the trials.
    pub fn spent(&self) -> Work {
        self.cdcl.work() + self.evidence.as_ref().map_or(Work::ZERO, Evidence::spent)
    }

    fn stage(&self) -> Stage<'a> {
        let (done, news) = (self.cdcl.work(), &self.cdcl.frontier);
        if let Some((method, frontier)) = self.found_model().filter(|_| !news.is_finished()) {
            return Stage::Done(Selection::Ended(method, frontier));
        }
        let is_spent = self.limit.check_cost(news.tally.nodes as f64).is_err()
            || self.spent() >= self.budget.most_work;
        if news.is_finished() || is_spent {
            return Stage::Done(Selection::Ended(Method::Cdcl, news.clone()));
        }
        let evidence = match (&self.evidence, self.trust) {
            (None, _) if done == Work::ZERO && self.opening() > Work::ZERO => {
                return Stage::Opening(self.opening());
            }
            (None, _) => return Stage::Glance,
            (Some(_), Some((method, work))) if method != Method::Cdcl => {
                return Stage::Trust(method, work);
            }
            (Some(evidence), _) => evidence,
        };
        let owed = evidence.cdcl_budget().min(self.budget.most_cdcl);
        let tree = |hedge| Stage::Done(Selection::Tree(Box::new(evidence.best().clone()), hedge));
        match evidence.next_trial() {
            _ if done < owed => {
                Stage::Turn((2.0 * done).max(FIRST_TURN).min(owed.max(done + FIRST_TURN / 4.0)))
            }
            _ if done < evidence.cdcl_budget() => tree(HedgePlan::CDCL_FIRST),
            Some(trial) if done < self.budget.most_cdcl => Stage::Trial(trial),
            _ => tree(evidence.hedge()),
        }
    }

    /// What CDCL gets before any tree is looked at.
    fn opening(&self) -> Work {
        let large = LARGE_OPENING + self.formula.literal_count() as f64 * OPENING_A_LITERAL;
        let large = if PlainCdcl::is_large(self.formula) { large } else { Work::ZERO };
        match self.trust {
            Some((Method::Cdcl, trusted)) => trusted.max(large),
            Some((_, trusted)) if trusted > Work::ZERO => Work::ZERO,
            _ => large,
        }
        .min(self.budget.most_cdcl)
    }

    /// The answer of a finder or a sample that has come across a model.
    fn found_model(&self) -> Option<(Method, Frontier)> {
        let answer = |method, model: &Model| {
            let mut frontier = model.clone().into_frontier();
            frontier.tally.nodes = self.cdcl.frontier.tally.nodes + 1;
            (method, frontier)
        };
        let finder = self.evidence.as_ref().and_then(Evidence::finder);
        let sampled = finder
            .and_then(|sampler| Some(answer(sampler.context.method(), sampler.model.as_ref()?)));
        sampled.or_else(|| Some(answer(Method::Cdcl, self.model_finders.as_ref()?.model()?)))
    }

    fn open(&mut self, work: Work) -> Result<(), Error> {
        let work = work.min(self.budget.most_work);
        self.cdcl.try_local_search();
        self.cdcl.run_until(work.min(SCOUTING))?;
        if work > SCOUTING {
            self.finder();
        }
        self.cdcl.run_until(work)
    }

    fn try_trust(&mut self, method: Method, work: Work) -> Result<Option<Selection<'a>>, Error> {
        self.trust = None;
        let Some(evidence) = &mut self.evidence else { return Ok(None) };
        let tree = |sampler: &TreeSampler<'a>| {
            Selection::Tree(
                Box::new(sampler.clone()),
                HedgePlan::new(0.0, sampler.mean().work.max(work / TRUST)),
            )
        };
        Ok(evidence.within_trust(method, work)?.map(tree))
    }

    /// CDCL in place of this thread, and the trials of the trees on another if there is one.
    fn take_turn(&mut self, work: Work) -> Result<(), Error> {
        let owed = self.evidence.as_ref().map_or(Work::ZERO, Evidence::cdcl_budget);
        if work > SCOUTING && owed > 30.0 * work {
            self.finder();
        }
        let (work, Self { limit, cdcl, evidence, .. }) = (work.min(self.budget.most_work), self);
        let run = || {
            let ran = cdcl.run_until(work);
            if ran.is_err() || cdcl.frontier.is_finished() {
                limit.halt();
            }
            ran
        };
        let keep_up = || {
            limit
                .check()
                .and_then(|()| evidence.iter_mut().try_for_each(|evidence| evidence.keep_up(work)))
        };
        let (ran, tried) = rayon::join(run, keep_up);
        if let Some(evidence) = evidence {
            evidence.has_groups = cdcl.has_groups;
        }
        ran.and(tried)
    }

    fn finder(&mut self) {
        let spare = rayon::current_num_threads() - 1;
        if self.model_finders.is_none() && !self.cdcl.frontier.is_finished() {
            self.model_finders = Some(ModelFinders::start(self.formula, spare, &self.limit));
        }
    }
}
