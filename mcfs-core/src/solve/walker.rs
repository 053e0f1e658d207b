//! The worker that every domain has: a depth-first walk through [`Domain::children`].

use super::context::{JobContext, Worker};
use super::job::{Frontier, Job, Tally};
use crate::domain::{Action, Brancher, Cursor, Domain, Step, expand, is_opaque, subsolve};
use crate::error::Error;
use crate::random::{derive_seed, seeded};

/// Cheap nodes are reported in batches of up to this many, each of about `BATCH_TIME`.
const LARGEST_BATCH: u64 = 4096;
const BATCH_TIME: std::time::Duration = std::time::Duration::from_millis(1);

/// The way to a solution, once one is found.
pub(super) type Solution = Option<Vec<Step>>;

pub(super) struct Walker<'a, D: Domain> {
    pub domain: &'a D,
    pub brancher: Option<&'a dyn Brancher<D>>,
    /// Equal roots, of which each thread takes its own.
    pub roots: &'a [D::State],
    /// Each node draws from a seed of its own, so a stochastic tree is the same in any order.
    pub seed: u64,
}

/// A branching on the current path.
struct Level<S> {
    action: Action,
    children: Vec<S>,
    /// The child on the path.
    child: usize,
    below: Cursor,
    /// The seed of the node that was split.
    seed: u64,
    /// The share of the whole tree that each child is taken to be.
    share: f64,
}

impl<S> Level<S> {
    fn step(&self) -> Step {
        Step::new(self.action, self.child as u32)
    }
}

/// A thread's last path. Its next job is usually a sibling of a node on it, and so needs no replay.
pub(super) struct PathCache<S>(Vec<Level<S>>);

impl<S> Default for PathCache<S> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<D: Domain> Walker<'_, D> {
    pub fn root(&self) -> &D::State {
        &self.roots[rayon::current_thread_index().unwrap_or(0) % self.roots.len()]
    }

    /// The state at the end of `levels`, its seed and its share of the tree.
    fn node<'s>(&'s self, levels: &'s [Level<D::State>]) -> (&'s D::State, u64, f64) {
        levels.last().map_or_else(
            || (self.root(), self.seed, 1.0),
            |last| {
                let turn = u64::from(last.action) << 32 | last.child as u64;
                (&last.children[last.child], derive_seed(last.seed, turn), last.share)
            },
        )
    }

    /// Makes `levels` follow `path`.
    fn replay(&self, levels: &mut Vec<Level<D::State>>, path: &[Step]) -> Result<(), Error> {
        let misfit = || Error::Invalid("a stored path is not in this instance's tree".into());
        for (depth, &Step { action, child }) in path.iter().enumerate() {
            if levels.get(depth).is_none_or(|level| level.action != action) {
                levels.truncate(depth);
                let (state, seed, share) = self.node(levels);
                if self.domain.is_leaf(state) || !self.domain.actions(state).contains(&action) {
                    return Err(misfit());
                }
                let children = self.domain.children(state, action, &mut seeded(seed));
                let share = share / children.len() as f64;
                levels.push(Level { action, children, child: 0, below: Cursor::ROOT, seed, share });
            }
            if levels[depth].child != child as usize {
                levels.truncate(depth + 1);
                levels[depth].child = child as usize;
            }
            if levels[depth].children.len() <= child as usize {
                return Err(misfit());
            }
        }
        levels.truncate(path.len());
        Ok(())
    }

    /// The state at the end of `path`.
    pub fn state_at(&self, path: &[Step]) -> Result<D::State, Error> {
        let mut levels = Vec::new();
        self.replay(&mut levels, path).map(|()| self.node(&levels).0.clone())
    }

    /// Enters the node at the end of `levels`. Gives its branching, if it has children.
    fn visit(
        &self,
        levels: &[Level<D::State>],
        cursor: Cursor,
        tally: &mut Tally,
        context: &JobContext,
    ) -> Result<Option<Level<D::State>>, Error> {
        let (domain, (state, seed, share)) = (self.domain, self.node(levels));
        if domain.is_leaf(state) {
            tally.nodes += 1;
            tally.share += share;
            return if domain.is_solution(state) { Err(Error::Solution) } else { Ok(None) };
        }
        let mut rng = seeded(seed);
        let Some(expansion) =
            expand(domain, self.brancher, state, cursor, is_opaque(domain), &mut rng)?
        else {
            tally.nodes += subsolve(domain, state, &mut rng, context.limit())?.round() as u64;
            tally.share += share;
            return Ok(None);
        };
        tally.nodes += 1;
        tally.decisions += u64::from(expansion.is_decided);
        let (action, children, below) = (expansion.action, expansion.children, expansion.below);
        if children.is_empty() {
            tally.share += share;
            return Ok(None);
        }
        let share = share / children.len() as f64;
        Ok(Some(Level { action, children, child: 0, below, seed, share }))
    }
}

impl<D: Domain> Worker for Walker<'_, D> {
    type Hint = ();
    type Finding = Solution;
    type Memory = PathCache<D::State>;

    fn run(
        &self,
        job: &Job<()>,
        PathCache(levels): &mut Self::Memory,
        context: &mut JobContext<'_>,
    ) -> Result<Frontier<(), Solution>, Error> {
        self.replay(levels, &job.path)?;
        let (top, mut left, mut batch) = (levels.len(), Frontier::default(), Batch::new());
        loop {
            let cursor = levels[top..].last().map_or(job.cursor, |last| last.below);
            match self.visit(levels, cursor, &mut batch.tally, context) {
                Ok(Some(level)) => levels.push(level),
                Ok(None) if to_next_sibling(levels, top) => {}
                Ok(None) => break,
                Err(Error::Solution) => {
                    left.finding = Some(levels.iter().map(Level::step).collect());
                    break;
                }
                Err(Error::Stopped) => {
                    context.limit().halt();
                    left.open = rest(job, levels);
                    break;
                }
                Err(error) => return Err(error),
            }
            if batch.report(context)? && context.should_hand_back() {
                left.open = rest(job, levels);
                break;
            }
        }
        context.report(batch.tally).map(|()| left)
    }

    fn difficulty(&self, job: &Job<()>) -> f64 {
        let open = self.state_at(&job.path).ok().filter(|state| !self.domain.is_leaf(state));
        open.map_or(0.0, |state| self.domain.difficulty(&state))
    }
}

/// Moves on from a finished node. False if nothing is left below depth `top`.
fn to_next_sibling<S>(levels: &mut Vec<Level<S>>, top: usize) -> bool {
    while let Some(last) = levels[top..].last_mut() {
        if last.child + 1 < last.children.len() {
            last.child += 1;
            return true;
        }
        levels.pop();
    }
    false
}

/// The node at the end of `levels`, and the siblings that wait on the way to it from `job`.
fn rest<S>(job: &Job<()>, levels: &[Level<S>]) -> Vec<Job<()>> {
    let path: Vec<Step> = levels.iter().map(Level::step).collect();
    let (mut jobs, mut cursor) = (Vec::new(), job.cursor);
    for (depth, level) in levels.iter().enumerate().skip(job.path.len()) {
        for child in (level.child + 1..level.children.len()).rev() {
            let step = Step::new(level.action, child as u32);
            jobs.push(Job::new([&path[..depth], &[step]].concat(), level.below, ()));
        }
        cursor = level.below;
    }
    jobs.push(Job::new(path, cursor, ()));
    jobs
}

/// Nodes that are not reported yet. A batch grows while nodes are cheap, whatever the domain.
struct Batch {
    tally: Tally,
    size: u64,
    start: std::time::Instant,
}

impl Batch {
    fn new() -> Self {
        Self { tally: Tally::default(), size: 1, start: std::time::Instant::now() }
    }

    /// Reports it if it is full, and says so.
    fn report(&mut self, context: &mut JobContext) -> Result<bool, Error> {
        if self.tally.nodes < self.size {
            return Ok(false);
        }
        let is_quick = self.start.elapsed() < BATCH_TIME;
        let size = if is_quick { 2 * self.size } else { self.size / 2 }.clamp(1, LARGEST_BATCH);
        let full = std::mem::replace(self, Self { size, ..Self::new() });
        context.report(full.tally).map(|()| true)
    }
}
