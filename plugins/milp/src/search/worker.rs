//! One job of the search: a branching at one open node.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use mcfs_core::solve::{Frontier, Job, JobContext, Tally, Worker};
use mcfs_core::{Action, Cursor, Error, Step, Work};
use serde::{Deserialize, Serialize};

use super::heuristics::Heuristics;
use super::incumbent::{Found, Incumbent};
use crate::program::Program;
use crate::tree::{Node, NodeStatus, Restriction, Tree};

/// Open nodes keep their LP solutions within this much memory. The others are solved again from the root's.
const KEPT_BYTES: usize = 1 << 30;

pub(crate) type SearchFrontier = Frontier<OpenNode, Found>;

/// Branches at an open node.
pub(crate) type Branch<'a> = dyn Fn(&Arc<Node>, &Cursor) -> Result<Branching, Error> + Sync + 'a;

pub(crate) struct Branching {
    pub action: Action,
    pub children: Vec<Arc<Node>>,
    pub below: Cursor,
    /// Whether a policy chose, rather than the subsolver.
    pub is_decided: bool,
}

/// A job's path doesn't say at which value a general integer was split, so the job has its bounds.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct OpenNode {
    restrictions: Vec<Restriction>,
    pub bound: f64,
    /// The best objective when the job was made, for a process that has not seen that solution.
    incumbent: Option<f64>,
    #[serde(skip)]
    kept: Option<Arc<Kept>>,
}

/// The frontier of a search that has no tree yet, and has `found` this.
pub(crate) fn unsearched(found: Found) -> SearchFrontier {
    let root = OpenNode { restrictions: Vec::new(), bound: f64::MIN, incumbent: None, kept: None };
    let mut frontier = Frontier::of(vec![Job::root(root)]);
    frontier.finding = found;
    frontier
}

/// A node that counts towards [`KEPT_BYTES`] for as long as it lives.
struct Kept {
    node: Arc<Node>,
    total: Arc<AtomicUsize>,
}

impl Drop for Kept {
    fn drop(&mut self) {
        self.total.fetch_sub(self.node.bytes(), Relaxed);
    }
}

pub(crate) struct Search<'a> {
    pub program: &'a Program,
    pub tree: &'a Tree,
    pub incumbent: &'a Incumbent,
    branch: &'a Branch<'a>,
    heuristics: Heuristics,
    kept_bytes: Arc<AtomicUsize>,
    has_failed: AtomicBool,
}

impl<'a> Search<'a> {
    pub fn new(
        program: &'a Program,
        tree: &'a Tree,
        incumbent: &'a Incumbent,
        branch: &'a Branch<'a>,
    ) -> Self {
        let (heuristics, kept_bytes, has_failed) = Default::default();
        Self { program, tree, incumbent, branch, heuristics, kept_bytes, has_failed }
    }

    /// The whole tree. Its root must not have failed.
    pub fn start(&self) -> SearchFrontier {
        let root = self.open_node(Vec::new(), &Arc::new(self.tree.root.clone()));
        let mut frontier = Frontier::of(vec![Job::root(root)]);
        (frontier.tally, frontier.finding) = (Tally::of_nodes(1), self.incumbent.found());
        frontier.tally.add_work(self.tree.root.work);
        frontier.open.retain(|_| self.tree.root.status != NodeStatus::Pruned);
        frontier
    }

    /// Whether it has met a node that it can neither solve nor prune. That node's parent stays open.
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    /// Keeps it from looking for solutions, or lets it again.
    pub fn hold_heuristics(&self, is_held: bool) {
        self.heuristics.is_held.store(is_held, Relaxed);
    }

    pub fn cutoff(&self) -> f64 {
        self.tree.problem.cutoff(self.incumbent.objective())
    }

    /// Brings the incumbent up to date with `frontier`, which other processes may have worked on.
    pub fn take_in(&self, frontier: &SearchFrontier) -> Result<(), Error> {
        if !self.incumbent.adopt(self.program, &frontier.finding) {
            return Err(Error::Invalid("the stored solution is none of this program".into()));
        }
        self.incumbent.raise_bound(
            frontier.open.iter().map(|job| job.hint.bound).fold(self.cutoff(), f64::min),
        );
        Ok(())
    }

    /// Offers these values of the presolved columns. False if the input refuses them.
    fn offer(&self, values: &[f64]) -> bool {
        let original = self.tree.problem.presolved.postsolve(values);
        original.is_some_and(|own| self.incumbent.offer(self.program, own, Some(values)).is_ok())
    }

    /// Whether `node` must be branched on. [`Error::Stopped`] if that can't be told.
    fn is_open(&self, node: &Node) -> Result<bool, Error> {
        match node.status {
            NodeStatus::Open => {
                if let Some(values) = &node.candidate {
                    self.offer(values);
                }
                Ok(node.bound <= self.cutoff())
            }
            NodeStatus::Pruned => Ok(false),
            NodeStatus::Integral if self.offer(&node.rounded(&self.tree.problem)) => Ok(false),
            NodeStatus::Integral | NodeStatus::Failed => {
                self.tree.problem.limit.check()?;
                self.has_failed.store(true, Relaxed);
                Err(Error::Stopped)
            }
        }
    }

    fn open_node(&self, restrictions: Vec<Restriction>, node: &Arc<Node>) -> OpenNode {
        let kept = (self.kept_bytes.load(Relaxed) < KEPT_BYTES).then(|| {
            self.kept_bytes.fetch_add(node.bytes(), Relaxed);
            Arc::new(Kept { node: Arc::clone(node), total: Arc::clone(&self.kept_bytes) })
        });
        let incumbent = Some(self.incumbent.objective()).filter(|objective| objective.is_finite());
        OpenNode { restrictions, bound: node.bound, incumbent, kept }
    }

    /// The job's children that are open.
    fn expand(
        &self,
        job: &Job<OpenNode>,
        tally: &mut Tally,
        context: &JobContext,
    ) -> Result<Vec<Job<OpenNode>>, Error> {
        let (problem, OpenNode { restrictions, kept, .. }) = (&self.tree.problem, &job.hint);
        let mut node = kept.as_ref().map_or_else(
            || {
                let node = self.tree.root.below(problem, restrictions, self.cutoff());
                tally.add_work(node.work);
                Arc::new(node)
            },
            |kept| Arc::clone(&kept.node),
        );
        if self.is_open(&node)? {
            let offer = |values: &[f64]| {
                self.offer(values);
            };
            tally.add_work(self.heuristics.run_if_due(
                problem,
                &node,
                self.incumbent,
                &offer,
                context.limit(),
            ));
        }
        if self.cutoff() < node.cutoff {
            node = Arc::new(node.cut_off(self.cutoff()));
        }
        if !self.is_open(&node)? {
            return Ok(Vec::new());
        }
        let Branching { action, children, below, is_decided } = (self.branch)(&node, &job.cursor)?;
        let work: Work = children.iter().map(|child| child.work).sum();
        self.heuristics.earn(work);
        tally.add_work(work);
        (tally.nodes, tally.decisions) = (children.len() as u64, is_decided.into());
        let mut open = Vec::new();
        for ((child, restriction), place) in children.iter().zip(node.branches(action)).zip(0..) {
            if self.is_open(child)? {
                let hint = self.open_node([restrictions, &[restriction][..]].concat(), child);
                open.push(Job::new(
                    [&job.path, &[Step::new(action, place)][..]].concat(),
                    below.clone(),
                    hint,
                ));
            }
        }
        Ok(open)
    }
}

impl Worker for Search<'_> {
    type Hint = OpenNode;
    type Finding = Found;
    type Memory = ();

    fn run(
        &self,
        job: &Job<OpenNode>,
        (): &mut (),
        context: &mut JobContext<'_>,
    ) -> Result<SearchFrontier, Error> {
        let (mut left, mut tally) = (Frontier::default(), Tally::default());
        job.hint.incumbent.inspect(|&objective| self.incumbent.hear_of(objective));
        if job.hint.bound <= self.cutoff() {
            left.open = self.expand(job, &mut tally, context)?;
        }
        let share = 0.5_f64.powi(job.path.len() as i32);
        tally.share = share - share / 2.0 * left.open.len() as f64;
        // Whatever this job has pruned by must be stored with it, even if another job found that.
        left.finding = self.incumbent.found();
        if let Some(bound) = context.least_bound() {
            self.incumbent.raise_bound(bound.min(self.cutoff()));
        }
        context.report(tally).map(|()| left)
    }

    fn difficulty(&self, job: &Job<OpenNode>) -> f64 {
        -job.hint.bound
    }

    fn bound(&self, job: &Job<OpenNode>) -> Option<f64> {
        Some(job.hint.bound)
    }
}
