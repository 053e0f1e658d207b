//! The choice of a method, as a state machine.

use mcfs_cnf::Formula;
use mcfs_core::solve::Log;
use mcfs_core::{Error, Limit, Work};

use super::evidence::{Evidence, Trial};
use super::sampler::TreeSampler;
use crate::domain::{Unsat, work_of_nodes};
use crate::engines::Method;
use crate::search::{Frontier, Hint, Job, PlainCdcl};

const FIRST_TURN: Work = Work::millis(2.0);
/// A formula too large for look-ahead is left to CDCL for this, and a little more for each literal.
const LARGE_OPENING: Work = Work::seconds(5.0);
const OPENING_A_LITERAL: Work = Work::micros(40.0);

/// How long the trials may be.
#[derive(Clone, Copy)]
pub(crate) struct TrialBudget {
    /// Multiplies the shares.
    pub factor: f64,
    /// After this much CDCL, the better tree is taken whatever its size.
    pub most: Work,
}

impl TrialBudget {
    pub const FULL: Self = Self { factor: 1.0, most: Work::UNLIMITED };
}

pub(crate) enum Selection<'a> {
    /// A trial found the answer, or the limit came.
    Ended(Method, Frontier),
    Tree(Box<TreeSampler<'a>>),
}

/// What the selector does next. [`MethodSelector::stage`] has all the transitions.
enum Stage<'a> {
    /// A large formula gets local search, and then CDCL for a while.
    OpenLarge,
    /// A first look at look-ahead's tree.
    Glance,
    /// CDCL runs for this much, and the evidence keeps up with it.
    Turn(Work),
    /// CDCL has had its share, but this may still change the choice.
    Trial(Trial),
    Done(Selection<'a>),
}

pub(crate) struct MethodSelector<'a> {
    domain: &'a Unsat,
    formula: &'a Formula,
    log: Option<&'a Log>,
    limit: Limit,
    budget: TrialBudget,
    cdcl: Option<PlainCdcl>,
    /// The last news of it.
    news: Frontier,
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
        let (limit, news) = (limit.child(), Frontier::of(vec![Job::root(Hint::default())]));
        Self { domain, formula, log, limit, budget, cdcl: None, news, evidence: None }
    }

    /// Runs trials until the choice is made. After the evidence has changed, it may be called again.
    pub fn select(&mut self) -> Result<Selection<'a>, Error> {
        loop {
            let outcome = match self.stage() {
                Stage::OpenLarge => self.open_large(),
                Stage::Glance => {
                    Evidence::new(self.domain, self.formula, &self.limit, self.budget.factor)
                        .map(|evidence| self.evidence = Some(evidence))
                }
                Stage::Turn(turn) => self.take_turn(turn),
                Stage::Trial(trial) => {
                    self.evidence.iter_mut().try_for_each(|evidence| evidence.run(trial))
                }
                Stage::Done(selection @ Selection::Ended(..)) => return Ok(selection),
                Stage::Done(tree) => {
                    return self.cdcl.take().map_or(Ok(()), PlainCdcl::give_up).map(|()| tree);
                }
            };
            match outcome {
                Err(Error::Stopped) => self.limit.halt(),
                outcome => outcome?,
            }
        }
    }

    /// Whether the tree was taken only because CDCL alone may not run for longer.
    pub fn is_cut_short(&self) -> bool {
        self.evidence.as_ref().is_some_and(|evidence| evidence.cdcl_budget() > self.budget.most)
    }

    fn stage(&self) -> Stage<'a> {
        let (done, ended) =
            (self.done(), |method, frontier| Stage::Done(Selection::Ended(method, frontier)));
        let finder =
            self.evidence.as_ref().and_then(Evidence::finder).filter(|_| !self.news.is_finished());
        if let Some(TreeSampler { model: Some(model), context, .. }) = finder {
            let mut frontier = model.clone().into_frontier();
            frontier.tally.nodes = self.news.tally.nodes + 1;
            return ended(context.method(), frontier);
        }
        if self.news.is_finished() || self.limit.check_cost(self.news.tally.nodes as f64).is_err() {
            return ended(Method::Cdcl, self.news.clone());
        }
        let evidence = match &self.evidence {
            None if self.cdcl.is_none() && PlainCdcl::is_large(self.formula) => {
                return Stage::OpenLarge;
            }
            None => return Stage::Glance,
            Some(evidence) => evidence,
        };
        let owed = evidence.cdcl_budget().min(self.budget.most) - done;
        match evidence.next_trial().filter(|_| done < self.budget.most) {
            _ if owed > Work::ZERO => Stage::Turn(done.max(FIRST_TURN).min(owed)),
            Some(trial) => Stage::Trial(trial),
            None => Stage::Done(Selection::Tree(Box::new(evidence.best().clone()))),
        }
    }

    fn done(&self) -> Work {
        self.cdcl.as_ref().map_or(Work::ZERO, PlainCdcl::work)
    }

    /// CDCL on this thread, and the trials of the trees on another if there is one.
    fn take_turn(&mut self, turn: Work) -> Result<(), Error> {
        let done = self.done() + turn;
        let Self { formula, log, ref limit, ref mut cdcl, ref mut news, ref mut evidence, .. } =
            *self;
        let mut tried = Ok(());
        let ran = rayon::in_place_scope(|scope| {
            let keep_up =
                |evidence: &mut Evidence| limit.check().and_then(|()| evidence.keep_up(done));
            scope.spawn({
                let tried = &mut tried;
                move |_| *tried = evidence.iter_mut().try_for_each(keep_up)
            });
            let cdcl = cdcl.get_or_insert_with(|| PlainCdcl::new(formula, log, limit));
            *news = cdcl.run(turn.max(FIRST_TURN / 4.0)).inspect_err(|_| limit.halt())?;
            if news.is_finished() {
                limit.halt();
            }
            Ok(())
        });
        ran.and(tried)
    }

    fn open_large(&mut self) -> Result<(), Error> {
        if let Some(found) = PlainCdcl::try_local_search(self.formula, &self.limit) {
            self.news = found;
            return Ok(());
        }
        let work = LARGE_OPENING + self.formula.literal_count() as f64 * OPENING_A_LITERAL;
        let cdcl = self.cdcl.insert(PlainCdcl::new(self.formula, self.log, &self.limit));
        self.news =
            cdcl.run(work.min(self.budget.most).min(work_of_nodes(self.limit.max_cost())))?;
        Ok(())
    }
}
