//! What a search while solving has found.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Action, Brancher, Decision, Domain, Error, Evaluator, Rng, Work};

/// The branches that an [`OnlineSearch`](crate::OnlineSearch) chose, by the [keys](Domain::key) of their
/// states. It is plain data, so a checkpoint can keep it. The default chooses nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TreeTop {
    /// Of the nodes whose action it changed, and of all above them.
    pub(super) actions: BTreeMap<u64, Action>,
    pub(super) report: SearchReport,
}

/// What a search while solving cost and changed. `Display` says it in a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchReport {
    /// The nodes at which it compared actions.
    pub searched: u64,
    /// Those at which it left the action that would have been taken.
    pub changed: u64,
    /// Its work. In a domain that counts none, a unit of cost stands for a microsecond.
    pub work: Work,
    /// That work as a share of the tree's, as it was estimated before the search.
    pub share: f64,
    /// How many times less the tree seems to cost now.
    pub gain: f64,
    /// Whether it would have gone on, but for the [most work](crate::SearchBudget::most_work) that it was allowed.
    pub is_cut_short: bool,
}

impl Default for SearchReport {
    fn default() -> Self {
        Self {
            searched: 0,
            changed: 0,
            work: Work::ZERO,
            share: 0.0,
            gain: 1.0,
            is_cut_short: false,
        }
    }
}

impl fmt::Display for SearchReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { searched, changed, share, gain, .. } = *self;
        let nodes = if searched == 1 { "node" } else { "nodes" };
        let branches = if changed == 1 { "branch" } else { "branches" };
        write!(out, "took {:.1}% of the estimated tree's work", 100.0 * share)?;
        match (searched, changed) {
            (0, _) => write!(out, ", and found no subtree that could pay for a search"),
            (_, 0) => write!(out, ", searched {searched} {nodes} and changed no branch"),
            _ => write!(
                out,
                ", searched {searched} {nodes} and changed {changed} {branches}: the tree seems {gain:.2} times smaller"
            ),
        }
    }
}

impl TreeTop {
    /// What the search cost and changed.
    pub fn report(&self) -> SearchReport {
        self.report
    }

    /// Whether it leaves the tree as it is.
    pub fn is_empty(&self) -> bool {
        self.actions.is_empty()
    }

    pub(crate) fn chooses_as(&self, other: &Self) -> bool {
        self.actions == other.actions
    }

    /// The same report of a search whose result is not used.
    #[must_use]
    pub fn discarded(self) -> Self {
        Self {
            actions: BTreeMap::new(),
            report: SearchReport { changed: 0, gain: 1.0, ..self.report },
        }
    }

    /// Its action at the state whose `key` this gives, if it has one. An empty top asks for no key.
    pub fn action(&self, key: impl FnOnce() -> u64) -> Option<Action> {
        if self.is_empty() { None } else { self.actions.get(&key()).copied() }
    }

    /// The policy that follows it, and from where it ends `brancher`, or else the subsolver.
    pub fn above<'a, D: Domain>(
        &'a self,
        brancher: Option<&'a dyn Brancher<D>>,
    ) -> impl Brancher<D> + 'a {
        Above { top: self, below: brancher }
    }
}

struct Above<'a, D: Domain> {
    top: &'a TreeTop,
    below: Option<&'a dyn Brancher<D>>,
}

impl<D: Domain> Above<'_, D> {
    /// A solver's state may have moved on since the search, as under a better incumbent.
    fn action(&self, domain: &D, state: &D::State) -> Option<Action> {
        self.top
            .action(|| domain.key(state))
            .filter(|action| domain.actions(state).contains(action))
    }
}

impl<D: Domain> Brancher<D> for Above<'_, D> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        match self.action(domain, state) {
            Some(action) => Ok(Some(Decision::new(action, false))),
            None => self.below.map_or(Ok(None), |below| below.decide(domain, state, depth)),
        }
    }

    fn branch(
        &self,
        domain: &D,
        state: &D::State,
        depth: u32,
        rng: &mut Rng,
    ) -> Result<Option<(Decision, Vec<D::State>)>, Error> {
        match self.action(domain, state) {
            Some(action) => {
                Ok(Some((Decision::new(action, false), domain.children(state, action, rng))))
            }
            None => self.below.map_or(Ok(None), |below| below.branch(domain, state, depth, rng)),
        }
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        self.below?.network()
    }
}
