//! What all the simulations of one search while solving share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::search::guide::{Guide, ProbeScale};
use crate::search::simulator::Simulator;
use crate::{Brancher, Domain, Error, Limit, Recipe, Work};

/// What a probe's own steps add to each node that it makes: so many microseconds, or in a domain that
/// counts no work, and whose nodes may be very cheap, a factor.
const STEP_WORK: f64 = 0.3;
const UNCOUNTED_FACTOR: f64 = 3.0;

/// The bounds of one [search](crate::OnlineSearch::run), beside its share.
#[derive(Clone)]
#[non_exhaustive]
pub struct SearchBudget<'a> {
    /// When to give up. Its largest cost is not used.
    pub limit: Limit,
    /// The most work of the search, however large the tree is.
    pub most_work: Work,
    /// The work of the solve, if that is not the tree's: as where another solver finishes its subtrees.
    pub solve_work: Option<Work>,
    /// Is told the search's work so far, on the thread that has just added to it. An error ends the search.
    pub review: Option<&'a (dyn Fn(Work) -> Result<(), Error> + Sync + 'a)>,
}

impl SearchBudget<'_> {
    /// No bound but `limit`.
    pub fn new(limit: &Limit) -> Self {
        Self { limit: limit.clone(), most_work: Work::UNLIMITED, solve_work: None, review: None }
    }
}

pub(super) struct Shared<'a, D: Domain> {
    pub domain: &'a D,
    pub brancher: Option<&'a dyn Brancher<D>>,
    pub recipe: &'a Recipe,
    pub budget: &'a SearchBudget<'a>,
    /// The budget's, which a review may halt too.
    pub limit: Limit,
    pub guide: Option<Arc<Guide>>,
    /// Whole microseconds, so that the order of adding changes nothing.
    spent: AtomicU64,
}

impl<'a, D: Domain> Shared<'a, D> {
    pub fn new(
        domain: &'a D,
        brancher: Option<&'a dyn Brancher<D>>,
        recipe: &'a Recipe,
        budget: &'a SearchBudget<'a>,
    ) -> Self {
        let limit = budget.limit.child().with_max_cost(f64::INFINITY);
        Self { domain, brancher, recipe, budget, limit, guide: None, spent: AtomicU64::new(0) }
    }

    pub fn simulator<'w>(
        &'w self,
        seed: u64,
        probe_scale: ProbeScale,
        limit: &'w Limit,
    ) -> Simulator<'w, D> {
        let network = self.brancher.and_then(Brancher::network);
        Simulator::new(self.domain, network, &self.recipe.search, seed, limit)
            .priced_by_work(self.guide.clone(), probe_scale)
    }

    /// What `simulator` has taken so far, in the units of its costs.
    pub fn price(&self, simulator: &Simulator<D>) -> f64 {
        let nodes = simulator.statistics.nodes as f64;
        match self.domain.tunable() {
            Some(_) => simulator.spent + STEP_WORK * nodes,
            // Even nodes that cost nothing must use up a budget.
            None => UNCOUNTED_FACTOR * simulator.spent.max(f64::EPSILON * nodes),
        }
    }

    /// Adds to the search's work, and gives that `price` back.
    pub fn charge(&self, price: f64) -> Result<f64, Error> {
        let micros = price.ceil() as u64;
        let spent =
            Work::micros(self.spent.fetch_add(micros, Relaxed).saturating_add(micros) as f64);
        let reviewed = self.budget.review.map_or(Ok(()), |review| review(spent));
        reviewed.inspect_err(|_| self.limit.halt()).map(|()| price)
    }

    pub fn spent(&self) -> f64 {
        self.spent.load(Relaxed) as f64
    }
}
