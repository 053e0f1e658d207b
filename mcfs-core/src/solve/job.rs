//! The pieces of a search, as plain data.

use std::ops::AddAssign;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::domain::{Cursor, Step};
use crate::work::Work;

/// The subtree below a path from the root.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job<H> {
    /// The way to its first node.
    pub path: Vec<Step>,
    /// Where a policy stands at that node.
    pub cursor: Cursor,
    /// What the worker that made the job tells the one that will run it.
    pub hint: H,
}

impl<H> Job<H> {
    /// A job with these fields.
    pub fn new(path: Vec<Step>, cursor: Cursor, hint: H) -> Self {
        Self { path, cursor, hint }
    }

    /// The whole tree.
    pub fn root(hint: H) -> Self {
        Self::new(Vec::new(), Cursor::ROOT, hint)
    }
}

/// What jobs find, such as a solution, a count or an incumbent. The default is nothing.
pub trait Finding: Clone + Default + Send + Serialize + DeserializeOwned {
    /// Takes in what another job has found. Jobs end in any order.
    fn merge(&mut self, other: Self);

    /// Whether it ends the search, though jobs are still open.
    fn is_final(&self) -> bool {
        false
    }
}

/// The first solution ends the search.
impl<T: Clone + Send + Serialize + DeserializeOwned> Finding for Option<T> {
    fn merge(&mut self, other: Self) {
        *self = self.take().or(other);
    }

    fn is_final(&self) -> bool {
        self.is_some()
    }
}

/// How much has been searched. Those of several jobs add up with `+=`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Tally {
    /// The nodes that were entered.
    pub nodes: u64,
    /// The decisions that a policy made.
    pub decisions: u64,
    /// The share of the whole tree that is finished, if all children of a node are taken to be alike.
    pub share: f64,
    /// Whole numbers, so that the order of adding changes nothing.
    nanoseconds: u64,
}

impl Tally {
    /// So many nodes, and nothing else.
    pub fn of_nodes(nodes: u64) -> Self {
        Self { nodes, ..Self::default() }
    }

    /// The work that was counted.
    pub fn work(&self) -> Work {
        Work::micros(self.nanoseconds as f64 / 1e3)
    }

    /// Counts more work.
    #[inline]
    pub fn add_work(&mut self, work: Work) {
        self.nanoseconds = self.nanoseconds.saturating_add((work.as_micros() * 1e3) as u64);
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.nodes = self.nodes.saturating_add(other.nodes);
        self.decisions = self.decisions.saturating_add(other.decisions);
        self.share += other.share;
        self.nanoseconds = self.nanoseconds.saturating_add(other.nanoseconds);
    }
}

/// Where a search stands: what is left, and what has been found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Frontier<H, F> {
    /// The jobs that are not finished, the nearest to the root first. The last is taken first.
    pub open: Vec<Job<H>>,
    /// The paths of the jobs that left others. They are kept only in a search with a [`Log`](super::Log),
    /// whose proof must conclude them in the end.
    pub split: Vec<Vec<Step>>,
    /// What it took so far.
    pub tally: Tally,
    /// What was found so far.
    pub finding: F,
}

impl<H, F: Finding> Default for Frontier<H, F> {
    fn default() -> Self {
        Self::of(Vec::new())
    }
}

impl<H, F: Finding> Frontier<H, F> {
    /// These jobs, with nothing done yet.
    pub fn of(open: Vec<Job<H>>) -> Self {
        Self { open, split: Vec::new(), tally: Tally::default(), finding: F::default() }
    }

    /// Whether nothing more needs to be searched.
    pub fn is_finished(&self) -> bool {
        self.open.is_empty() || self.finding.is_final()
    }

    /// Whether the whole tree has been searched, and nothing in it ended the search.
    pub fn is_exhausted(&self) -> bool {
        self.open.is_empty() && !self.finding.is_final()
    }

    /// Takes in another part of the same search.
    pub fn merge(&mut self, other: Self) {
        self.open.extend(other.open);
        self.split.extend(other.split);
        self.tally += other.tally;
        self.finding.merge(other.finding);
    }

    /// Notes that the job at `path` left this, if a proof will have to conclude it.
    pub(super) fn note_split(&mut self, path: Vec<Step>, has_log: bool) {
        if has_log && self.open.iter().any(|job| job.path != path) {
            self.split.push(path);
        }
    }
}
