//! Subproblems that stand for whole trees: of about one size, and drawn in proportion to their work.
//!
//! Estimates of whole trees would be cheaper to compare, but they usually understate a lopsided
//! tree, and a tuner then learns to build such trees.

use std::rc::Rc;

use mcfs_core::estimate::{Strata, StratifiedSample};
use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Limit, Rng, derive_seed, seeded};
use mcfs_eval::{AnyDomain, Instance};
use rayon::prelude::*;

/// How many nodes of a level the search for one subproblem keeps.
const WIDTH: usize = 4;
/// A subproblem has from a quarter of the size that is asked for to this many times it.
const SLACK: f64 = 3.0;
const ATTEMPTS: usize = 3;

/// A subproblem, with its work under the settings that drew it.
#[derive(Clone)]
pub struct Part {
    pub instance: Instance,
    pub work: f64,
}

/// Some subproblems, and the work of drawing them.
#[derive(Default)]
pub struct Pool {
    pub parts: Vec<Part>,
    pub spent: f64,
}

/// A node that a survey has split.
struct Split {
    instance: Instance,
    work: f64,
    open: Vec<Instance>,
    /// The parent, and this node's place among its open children.
    above: Option<(Rc<Split>, usize)>,
}

/// What a few paths through a tree tell of it.
pub struct WorkSample {
    /// An unbiased estimate of its work.
    pub total: f64,
    pub spent: f64,
    /// One node, drawn in proportion to its work.
    drawn: Option<Rc<Split>>,
}

impl WorkSample {
    /// Goes down the tree of an adopted `root` with at most `width` nodes a level.
    pub fn of(
        domain: &dyn AnyDomain,
        root: &Instance,
        width: usize,
        rng: &mut Rng,
        limit: &Limit,
    ) -> Result<Self, Error> {
        let mut survey = Self { total: 0.0, spent: 0.0, drawn: None };
        let mut sample = StratifiedSample::new((root.clone(), None), Strata::ByDepth, width);
        let (mut cheapest, mut level, mut dropped) = (0.0, None, 0);
        while let Some(parent) = sample.pop(rng) {
            limit.check()?;
            let ((instance, above), parent) = parent.take();
            if level.replace(parent.depth) != Some(parent.depth) {
                // The nodes that were dropped were made too, and are taken for cheap ones.
                survey.spent += (sample.dropped() - dropped) as f64 * cheapest;
                (cheapest, dropped) = (f64::INFINITY, sample.dropped());
            }
            let (work, open) = domain.split(&instance, rng.random())?;
            cheapest = cheapest.min(work);
            let split = Rc::new(Split { instance, work, open, above });
            let children = split.open.iter().cloned().enumerate();
            let children = children.map(|(index, child)| (child, Some((Rc::clone(&split), index))));
            sample.push_children(&parent, children.collect(), |_| 1.0, rng);
            (survey.total, survey.spent) =
                (survey.total + parent.weight * work, survey.spent + work);
            if survey.drawn.is_none() || rng.random::<f64>() * survey.total < parent.weight * work {
                survey.drawn = Some(split);
            }
        }
        Ok(survey)
    }
}

/// The least size of a useful subproblem of `roots`.
pub fn least_work(domain: &dyn AnyDomain, roots: &[Instance]) -> f64 {
    mcfs_eval::mean(roots.iter().map(|root| domain.least_work(root))).unwrap_or(0.0)
}

/// The work of an adopted instance, unless that is above `cap`.
pub fn work_within(
    domain: &dyn AnyDomain,
    instance: &Instance,
    cap: f64,
    limit: &Limit,
) -> Result<Option<f64>, Error> {
    match domain.work(instance, 0, &limit.clone().with_max_cost(cap)) {
        Err(Error::Stopped) => limit.check().map(|()| None),
        work => work.map(Some),
    }
}

impl Pool {
    /// Up to `count` subproblems of about `size`, from the trees that `domain` builds on `roots`,
    /// which take turns. A root below that size is taken whole, and once.
    pub fn draw(
        domain: &dyn AnyDomain,
        roots: &[Instance],
        (count, size): (usize, f64),
        seed: u64,
        limit: &Limit,
    ) -> Result<Self, Error> {
        let draw = |index: usize| {
            let root = &roots[(index + (seed >> 33) as usize) % roots.len()];
            let mut climb = Climb { domain, size, limit, spent: 0.0 };
            let found = climb.draw(root, &mut seeded(derive_seed(seed, index as u64)));
            // An instance with a solution has no whole tree to learn from.
            let found = found.or_else(|error| {
                if matches!(error, Error::Solution) { Ok(None) } else { Err(error) }
            })?;
            let is_new = |(_, is_whole): &(Part, bool)| !is_whole || index < roots.len();
            Ok((found.filter(is_new).map(|(part, _)| part), climb.spent))
        };
        let count = if roots.is_empty() { 0 } else { count };
        let drawn: Vec<_> = (0..count).into_par_iter().map(draw).collect::<Result<_, Error>>()?;
        let spent = drawn.iter().map(|(_, spent)| spent).sum();
        Ok(Self { parts: drawn.into_iter().filter_map(|(part, _)| part).collect(), spent })
    }
}

impl Part {
    /// The work of `domain` on this part, cut off at `cap` times the part's own.
    pub fn work_of(&self, domain: &dyn AnyDomain, cap: f64, limit: &Limit) -> Result<f64, Error> {
        let (adopted, cap) = (domain.adopt(&self.instance)?, cap * self.work);
        Ok(work_within(domain, &adopted, cap, limit)?.unwrap_or(cap))
    }
}

/// The way from a drawn node up to the ancestor of the right size.
struct Climb<'a> {
    domain: &'a dyn AnyDomain,
    size: f64,
    limit: &'a Limit,
    spent: f64,
}

impl Climb<'_> {
    /// A subproblem of `root`, and whether it is all of it.
    fn draw(&mut self, root: &Instance, rng: &mut Rng) -> Result<Option<(Part, bool)>, Error> {
        let mut top = self.domain.adopt(root)?;
        for attempt in 0..ATTEMPTS {
            let survey = WorkSample::of(self.domain, &top, WIDTH, rng, self.limit)?;
            self.spent += survey.spent;
            let (mut next, mut below) = (survey.drawn.map(|step| (step, usize::MAX)), None::<Part>);
            while let Some((step, known)) = next {
                let mut work = step.work + below.as_ref().map_or(0.0, |part| part.work);
                let mut others = step.open.iter().enumerate().filter(|&(index, _)| index != known);
                let too_large = loop {
                    let Some((_, child)) = others.next() else { break None };
                    let cap = SLACK * self.size - work;
                    let own = work_within(self.domain, child, cap, self.limit)?;
                    self.spent += own.unwrap_or(cap).max(0.0);
                    match own {
                        Some(own) => work += own,
                        None => break Some(child),
                    }
                };
                if let Some(child) = too_large {
                    if let Some(part) = below.filter(|part| part.work >= self.size / 4.0) {
                        return Ok(Some((part, false)));
                    }
                    top = child.clone();
                    break;
                }
                let is_whole = attempt == 0 && step.above.is_none();
                let instance = if is_whole { root } else { &step.instance };
                let part = Part { instance: instance.clone(), work };
                if work >= self.size * 0.7 || step.above.is_none() {
                    return Ok((work > 0.0).then_some((part, is_whole)));
                }
                (next, below) = (step.above.clone(), Some(part));
            }
        }
        Ok(None)
    }
}
