//! One stratified sample of a domain's tree, with the nodes that it met.

use std::time::Instant;

use super::samples::Size;
use super::stratified::{Strata, StratifiedSample};
use crate::domain::{Brancher, Cursor, Domain, Step, expand, is_opaque, subsolve};
use crate::error::Error;
use crate::limit::Limit;
use crate::random::Rng;
use crate::work::Work;

/// How closely a [`Survey`] looks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// How many strata the [difficulty](Domain::difficulty) alone would make.
    pub strata: usize,
    /// The nodes that it splits of each stratum.
    pub width: usize,
    /// A node of no more difficulty is not split.
    pub floor: f64,
}

impl Grid {
    /// The cheapest look there is.
    pub const GLANCE: Self = Self { strata: 4, ..Self::of_width(1) };

    /// The usual strata, down to the leaves.
    pub const fn of_width(width: usize) -> Self {
        Self { strata: 16, width, floor: 0.0 }
    }

    /// The same, down to nodes of this difficulty.
    #[must_use]
    pub const fn down_to(self, floor: f64) -> Self {
        Self { floor, ..self }
    }
}

/// An open node that a [`Survey`] met.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampledNode {
    /// The way to it from the root.
    pub path: Vec<Step>,
    /// What [`Domain::difficulty`] says of it.
    pub difficulty: f64,
    /// How many nodes it stands for.
    pub weight: f64,
    /// The work of its children, if it was split.
    pub work: Work,
}

/// An unbiased estimate of a tree, from a [`StratifiedSample`] of it.
///
/// Work is what the domain [counts](crate::Tunable::work). Where it counts none, it is the clock's time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// Of the tree above the floor.
    pub size: Size,
    /// The number of its nodes, whatever they cost.
    pub nodes: f64,
    /// How many decisions in that tree are the brancher's.
    pub decisions: f64,
    /// What the survey itself took.
    pub spent: Work,
    /// The nodes that it split.
    pub inner: Vec<SampledNode>,
    /// Those at the floor.
    pub frontier: Vec<SampledNode>,
    /// The way to a solution, if it came across one. It then stopped, and its estimate is void.
    pub solution: Option<Vec<Step>>,
}

struct Open<S> {
    state: S,
    cursor: Cursor,
    path: Vec<Step>,
    difficulty: f64,
}

impl Survey {
    /// Samples the tree of `brancher` over the subsolver. An opaque subsolver is called.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and any error of the brancher or the subsolver.
    pub fn of<D: Domain>(
        domain: &D,
        brancher: Option<&dyn Brancher<D>>,
        root: &D::State,
        grid: Grid,
        rng: &mut Rng,
        limit: &Limit,
    ) -> Result<Self, Error> {
        let work_of = |state| domain.tunable().map(|knobs| Work::micros(knobs.work(state)));
        let size = Size::new(domain.cost(root), work_of(root).unwrap_or_default(), 0.0);
        let mut survey = Self { size, nodes: 1.0, ..Self::default() };
        let Some(root) = survey.reach(domain, root.clone(), Cursor::ROOT, Vec::new(), 1.0, grid)
        else {
            return Ok(survey);
        };
        let span = root.difficulty + 1.0 - grid.floor;
        let share = |open: &Open<D::State>| (open.difficulty - grid.floor) / span;
        let mut sample = StratifiedSample::new(root, Strata::ByDifficulty(grid.strata), grid.width);
        while let Some(parent) = sample.pop(rng).filter(|_| survey.solution.is_none()) {
            limit.check()?;
            let (Open { state, cursor, path, difficulty }, parent) = parent.take();
            let (start, weight) = (Instant::now(), parent.weight);
            let expansion = expand(domain, brancher, &state, &cursor, is_opaque(domain), rng)?;
            let nodes = match &expansion {
                Some(expansion) => expansion.children.iter().map(|own| domain.cost(own)).sum(),
                None => subsolve(domain, &state, rng, limit)? - domain.cost(&state),
            };
            let time = start.elapsed();
            let work = match (&expansion, domain.tunable()) {
                (Some(expansion), Some(knobs)) => {
                    Work::micros(expansion.children.iter().map(|own| knobs.work(own)).sum())
                }
                _ => time.into(),
            };
            survey.size.add(weight, Size::new(nodes, work, time.as_secs_f64()));
            survey.spent += work;
            if let Some(expansion) = expansion {
                survey.nodes += weight * expansion.children.len() as f64;
                survey.decisions += if expansion.is_decided { weight } else { 0.0 };
                let reach = |(child, state)| {
                    let path = [&path[..], &[Step::new(expansion.action, child)]].concat();
                    survey.reach(domain, state, expansion.below.clone(), path, weight, grid)
                };
                let open = (0..).zip(expansion.children).filter_map(reach).collect();
                sample.push_children(&parent, open, share, rng);
            }
            survey.inner.push(SampledNode { path, difficulty, weight, work });
        }
        Ok(survey)
    }

    /// The node, unless it is a leaf or at the floor.
    fn reach<D: Domain>(
        &mut self,
        domain: &D,
        state: D::State,
        cursor: Cursor,
        path: Vec<Step>,
        weight: f64,
        grid: Grid,
    ) -> Option<Open<D::State>> {
        if domain.is_leaf(&state) {
            if domain.is_solution(&state) {
                self.solution.get_or_insert(path);
            }
            return None;
        }
        let difficulty = domain.difficulty(&state);
        if grid.floor > 0.0 && difficulty <= grid.floor {
            self.frontier.push(SampledNode { path, difficulty, weight, work: Work::ZERO });
            return None;
        }
        Some(Open { state, cursor, path, difficulty })
    }

    /// The way to a subtree that seems to take about `work`. Each has a chance in proportion to the
    /// work that it stands for.
    pub fn draw_subtree(&self, work: Work, rng: &mut Rng) -> Vec<Step> {
        let odds: Vec<f64> =
            self.inner.iter().map(|node| node.weight * node.work.as_micros()).collect();
        let Some(drawn) = self.inner.get(crate::random::draw_index(&odds, rng)) else {
            return Vec::new();
        };
        // For each node on the drawn path: its weight, and the work of what leaves the path there.
        let mut levels = vec![(1.0, Work::ZERO); drawn.path.len() + 1];
        for node in &self.inner {
            let shared = drawn.path.iter().zip(&node.path).take_while(|(a, b)| a == b).count();
            levels[shared].1 += node.weight * node.work;
            if shared == node.path.len() {
                levels[shared].0 = node.weight;
            }
        }
        let mut below = Work::ZERO;
        let depth = levels.iter().rposition(|&(weight, leaving)| {
            below += leaving;
            below / weight >= work
        });
        drawn.path[..depth.unwrap_or(0)].to_vec()
    }
}
