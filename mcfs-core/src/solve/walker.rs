//! The worker that every domain has: a depth-first walk through [`Domain::children`].

use std::io::Write;

use super::context::{JobContext, Order, Worker};
use super::found::{Best, Found};
use super::incumbent::Incumbent;
use super::job::{Frontier, Job, Tally};
use crate::domain::{
    Action, Brancher, Cursor, Domain, Goal, GoalTree, Solution, Step, branch, expand, is_opaque,
    subsolve,
};
use crate::error::Error;
use crate::estimate::{Sampler, Survey};
use crate::limit::Limit;
use crate::random::{derive_seed, seeded};
use crate::work::Work;

/// Cheap nodes are reported in batches of up to this many, each of about `BATCH_TIME`.
const LARGEST_BATCH: u64 = 4096;
const BATCH_TIME: std::time::Duration = std::time::Duration::from_millis(1);
/// The work of one sample for the time left, once the first narrow ones are taken.
const SAMPLE: Work = Work::millis(50.0);

/// A job's hint is its bound, as one to minimize, in a search that optimizes.
pub(super) type WalkerFrontier = Frontier<Option<f64>, Found>;

pub(super) struct Walker<'a, 'd, D: Domain> {
    pub tree: &'a GoalTree<'d, D>,
    pub brancher: &'a dyn Brancher<GoalTree<'d, D>>,
    pub incumbent: &'a Incumbent,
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

impl<D: Domain> Walker<'_, '_, D> {
    pub fn root(&self) -> &D::State {
        &self.roots[rayon::current_thread_index().unwrap_or(0) % self.roots.len()]
    }

    /// The state at the end of `levels`, and its share of the tree.
    #[inline]
    fn node<'s>(&'s self, levels: &'s [Level<D::State>]) -> (&'s D::State, f64) {
        match levels.last() {
            Some(last) => (&last.children[last.child], last.share),
            None => (self.root(), 1.0),
        }
    }

    #[inline]
    fn seed_of(&self, levels: &[Level<D::State>]) -> u64 {
        let Some(last) = levels.last() else { return self.seed };
        derive_seed(last.seed, u64::from(last.action) << 32 | last.child as u64)
    }

    /// Makes `levels` follow `path`, whatever the incumbent has pruned since.
    fn replay(&self, levels: &mut Vec<Level<D::State>>, path: &[Step]) -> Result<(), Error> {
        let misfit = || Error::Invalid("a stored path is not in this instance's tree".into());
        let domain = self.tree.domain();
        for (depth, &Step { action, child }) in path.iter().enumerate() {
            if levels.get(depth).is_none_or(|level| level.action != action) {
                levels.truncate(depth);
                let ((state, share), seed) = (self.node(levels), self.seed_of(levels));
                if domain.is_leaf(state) || !domain.actions(state).contains(&action) {
                    return Err(misfit());
                }
                let children = domain.children(state, action, &mut seeded(seed));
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

    pub fn state_at(&self, path: &[Step]) -> Result<D::State, Error> {
        let mut levels = Vec::new();
        self.replay(&mut levels, path)?;
        Ok(self.node(&levels).0.clone())
    }

    /// Prunes by a solution that was found elsewhere, if there is one, and by the start.
    pub fn adopt(&self, best: Option<&Best>) -> Result<(), Error> {
        if let Some(best) = best {
            let solution = shown(self.tree.domain(), &self.state_at(&best.path)?, &best.path);
            self.incumbent.offer(best.clone(), solution);
        }
        self.tighten();
        Ok(())
    }

    fn tighten(&self) {
        self.tree.tighten(self.tree.signed(self.incumbent.cutoff()));
    }

    /// Takes the least bound of the open jobs as proved.
    pub fn raise_bound_to(&self, frontier: &WalkerFrontier) {
        let bounds = frontier.open.iter().map(|job| self.bound(job).unwrap_or(f64::MIN));
        self.incumbent.raise_bound(bounds.fold(f64::INFINITY, f64::min));
        if let Some(of_root) = self.hint_of(self.root(), None) {
            self.incumbent.prove(of_root);
        }
    }

    /// The hint of a job that begins at `state`, below a job with the hint `above`.
    fn hint_of(&self, state: &D::State, above: Option<f64>) -> Option<f64> {
        let domain = self.tree.domain();
        let objective = domain.objective().filter(|_| self.tree.goal() == Goal::Optimize)?;
        let own = match (domain.is_leaf(state), domain.is_solution(state)) {
            (false, _) => self.tree.signed(objective.bound(state)),
            (true, true) => self.tree.signed(objective.value(state)),
            (true, false) => f64::MAX,
        };
        // JSON has no infinity.
        Some(own.max(above.unwrap_or(f64::MIN)).min(f64::MAX))
    }

    /// Does what the goal asks with the solution at the end of `levels`.
    fn reach_solution(
        &self,
        levels: &[Level<D::State>],
        count: &mut u64,
        context: &mut JobContext,
    ) -> Result<(), Error> {
        let (domain, state) = (self.tree.domain(), self.node(levels).0);
        let value = domain.objective().map(|own| (own.value(state), own.sense()));
        if value.is_some_and(|(value, _)| !self.tree.admits(value)) {
            return Ok(());
        }
        let path = || levels.iter().map(Level::step).collect();
        let words = || domain.solution(state).unwrap_or_else(|| Solution::Path(path()));
        match (self.tree.goal(), value) {
            (Goal::Optimize, Some((value, sense))) => {
                self.incumbent.offer(Best { signed: sense.signed(value), path: path() }, words());
                self.tighten();
            }
            (Goal::Find | Goal::Optimize, _) => return Err(Error::Solution),
            (Goal::Count, _) => *count += 1,
            (Goal::List, _) => {
                *count += 1;
                writeln!(context.output(), "v {}", words()).map_err(Error::plugin)?;
            }
        }
        Ok(())
    }

    /// Enters the node at the end of `levels`. Gives its branching, if it has children.
    #[inline]
    fn visit(
        &self,
        levels: &[Level<D::State>],
        cursor: &Cursor,
        (tally, count): (&mut Tally, &mut u64),
        context: &mut JobContext,
    ) -> Result<Option<Level<D::State>>, Error> {
        let (tree, domain, (state, share)) = (self.tree, self.tree.domain(), self.node(levels));
        let is_leaf = domain.is_leaf(state);
        if is_leaf || tree.prunes(state) {
            tally.nodes += 1;
            tally.share += share;
            if is_leaf && domain.is_solution(state) {
                self.reach_solution(levels, count, context)?;
            }
            return Ok(None);
        }
        let seed = self.seed_of(levels);
        let (mut rng, hands_over) = (seeded(seed), tree.goal() == Goal::Find && is_opaque(domain));
        let (action, children, below) = if !cursor.asks() && !hands_over {
            let (action, children) = branch(domain, state, &mut rng);
            (action, children, cursor.below())
        } else if let Some(made) =
            expand(tree, Some(self.brancher), state, cursor, hands_over, &mut rng)?
        {
            tally.decisions += u64::from(made.is_decided);
            (made.action, made.children, made.below)
        } else {
            tally.nodes += subsolve(domain, state, &mut rng, context.limit())?.round() as u64;
            tally.share += share;
            return Ok(None);
        };
        if children.is_empty() {
            // A domain that heeds the limit while it makes children gives none once that is reached.
            context.limit().check()?;
            tally.share += share;
        }
        tally.nodes += 1;
        let share = share / children.len() as f64;
        Ok((!children.is_empty()).then_some(Level {
            action,
            children,
            child: 0,
            below,
            seed,
            share,
        }))
    }

    /// The node at the end of `levels`, and the siblings that wait on the way to it from `job`.
    fn rest(&self, job: &Job<Option<f64>>, levels: &[Level<D::State>]) -> Vec<Job<Option<f64>>> {
        let path: Vec<Step> = levels.iter().map(Level::step).collect();
        let (mut jobs, mut cursor) = (Vec::new(), &job.cursor);
        for (depth, level) in levels.iter().enumerate().skip(job.path.len()) {
            for child in (level.child + 1..level.children.len()).rev() {
                let path = [&path[..depth], &[Step::new(level.action, child as u32)]].concat();
                jobs.push(Job::new(
                    path,
                    level.below.clone(),
                    self.hint_of(&level.children[child], job.hint),
                ));
            }
            cursor = &level.below;
        }
        jobs.push(Job::new(path, cursor.clone(), self.hint_of(self.node(levels).0, job.hint)));
        jobs
    }
}

impl<D: Domain> Worker for Walker<'_, '_, D> {
    type Hint = Option<f64>;
    type Finding = Found;
    type Memory = PathCache<D::State>;

    fn run(
        &self,
        job: &Job<Option<f64>>,
        PathCache(levels): &mut Self::Memory,
        context: &mut JobContext<'_>,
    ) -> Result<WalkerFrontier, Error> {
        self.replay(levels, &job.path)
            .or_else(|misfit| context.limit().check().and(Err(misfit)))?;
        if let Some(bound) = context.least_bound() {
            self.incumbent.raise_bound(bound);
        }
        let (top, mut left, mut batch) = (levels.len(), Frontier::default(), Batch::new());
        let mut count = 0;
        loop {
            let cursor = levels[top..].last().map_or(&job.cursor, |last| &last.below);
            match self.visit(levels, cursor, (&mut batch.tally, &mut count), context) {
                Ok(Some(level)) => levels.push(level),
                Ok(None) if to_next_sibling(levels, top) => {}
                Ok(None) => break,
                Err(Error::Solution) => {
                    left.finding = Found::Solution(levels.iter().map(Level::step).collect());
                    break;
                }
                Err(Error::Stopped) => {
                    context.limit().halt();
                    left.open = self.rest(job, levels);
                    break;
                }
                Err(error) => return Err(error),
            }
            if batch.is_full() && batch.report(context)? {
                left.open = self.rest(job, levels);
                break;
            }
        }
        if count > 0 {
            left.finding = Found::Count { count };
        } else if self.tree.goal() == Goal::Optimize {
            // It may have pruned by another job's solution, which must be stored no later than this job is.
            left.finding = self.incumbent.best().map_or(Found::Nothing, Found::Best);
        }
        context.report(batch.tally)?;
        Ok(left)
    }

    fn difficulty(&self, job: &Job<Option<f64>>) -> f64 {
        let open = self.state_at(&job.path).ok().filter(|state| !self.tree.is_leaf(state));
        open.map_or(0.0, |state| self.tree.difficulty(&state))
    }

    fn bound(&self, job: &Job<Option<f64>>) -> Option<f64> {
        if job.path.is_empty() { self.hint_of(self.root(), None) } else { job.hint }
    }

    fn order(&self) -> Order {
        Order::DepthFirst
    }
}

/// What an answer shows of the solution at `state`, which is above it where an opaque subsolver has found it.
pub(super) fn shown<D: Domain>(domain: &D, state: &D::State, path: &[Step]) -> Solution {
    let words = if domain.is_solution(state) { domain.solution(state) } else { None };
    words.unwrap_or_else(|| Solution::Path(path.to_vec()))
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

    #[inline]
    fn is_full(&self) -> bool {
        self.tally.nodes >= self.size
    }

    /// Reports it, and says whether the job is wanted back.
    fn report(&mut self, context: &mut JobContext) -> Result<bool, Error> {
        let is_quick = self.start.elapsed() < BATCH_TIME;
        let size = if is_quick { 2 * self.size } else { self.size / 2 }.clamp(1, LARGEST_BATCH);
        let full = std::mem::replace(self, Self { size, ..Self::new() });
        context.report(full.tally).map(|()| context.should_hand_back())
    }
}

/// Each call takes one more sample of the walker's tree, and gives the mean of their nodes.
pub(super) fn sampler<D: Domain>(walker: &Walker<D>) -> impl FnMut(&Limit) -> Option<f64> + Send {
    let (mut sampler, mut rng) = (Sampler::default(), seeded(0));
    move |limit| {
        let (grid, brancher) = (sampler.grid_for(SAMPLE), Some(walker.brancher));
        let mut survey =
            Survey::of(walker.tree, brancher, walker.root(), grid, &mut rng, limit).ok()?;
        // The progress counts nodes, whatever they cost.
        survey.size.nodes = survey.nodes;
        sampler.charge(&survey, grid);
        sampler.push(survey.size, grid);
        survey.solution.is_none().then(|| sampler.samples.mean().nodes)
    }
}
