//! Probes that a value function steers into the large subtrees, and may end early.
//!
//! Most of a probe's noise comes from its lower half, where each of its nodes stands for thousands. That
//! half is much the same under any action at the top. So a value function prices it for all actions
//! alike, and what is left to sample is the part in which they differ.

use std::sync::Arc;

use super::guide::Guide;
use super::simulator::{Simulator, Split};
use super::value_curve::{Branching, ValueCurve};
use crate::estimate::{Strata, StratifiedSample, log_deviation};
use crate::{Action, Domain, Error};

/// The width of the first probe that a curve is fitted on. Each later one is so many times wider.
const FIRST_WIDTH: usize = 4;
const WIDENING: usize = 4;
/// The widest of them in an episode of self-play.
const EPISODE_WIDTH: usize = 16;
/// A size needs to be right, and not only comparable, so its probe goes further down than a rollout's.
const SIZE_REACH: f64 = 0.8;
/// The width and the reach of a plain probe of a search while solving.
pub(super) const PLAIN_WIDTH: usize = 4;
pub(super) const PLAIN_REACH: f64 = 0.55;
/// The network is tried against the curve on the ends of a probe of that reach and this width.
const TRIAL_WIDTH: usize = 16;

/// An open node of a probe.
struct Open<S> {
    state: S,
    difficulty: f64,
    value: f64,
}

/// What a probe came across.
struct Trace<S> {
    branchings: Vec<Branching>,
    ends: Vec<Open<S>>,
}

impl<D: Domain> Simulator<'_, D> {
    /// The subsolver's tree below `state`, as far down as `reach`. The width is for a state that holds half
    /// of the search's tree, and a smaller one gets less.
    pub fn guided_probe(
        &mut self,
        state: &D::State,
        width: usize,
        reach: f64,
    ) -> Result<f64, Error> {
        let (guide, root) = self.guide_and_root_value(state)?;
        let share = 2.0 * guide.curve.value(self.domain.difficulty(state)) / root;
        let width = self.probe_scale.width(width as f64 * share.min(1.0));
        let floor = guide.floor(root, self.probe_scale.reach(reach));
        self.statistics.probes += 1;
        self.descend(&guide, (state, None), width, floor, None)
    }

    /// The size of the subsolver's tree below `state`, outside any search.
    pub fn guided_size(&mut self, state: &D::State, width: usize) -> Result<f64, Error> {
        self.search_root = None;
        // Such a probe has the whole of its tree, and a rollout's only about half.
        self.guided_probe(state, 2 * width, SIZE_REACH)
    }

    /// An unbiased estimate of the tree that takes `action` at `state`, and then follows the subsolver.
    pub fn probe_action(
        &mut self,
        state: &D::State,
        action: Action,
        width: usize,
    ) -> Result<f64, Error> {
        let (guide, _) = self.guide_and_root_value(state)?;
        self.descend(&guide, (state, Some(action)), width, 0.0, None)
    }

    /// Fits the guide to the tree of `root` on wider and wider probes, each steered by the last fit.
    /// `goes_on` is told the last width, the next, and the tree's cost by the last probe. Gives the guide and that cost.
    pub(super) fn fit_guide(
        &mut self,
        root: &D::State,
        mut goes_on: impl FnMut(&Self, usize, usize, f64) -> bool,
    ) -> Result<(Arc<Guide>, f64), Error> {
        let curve = ValueCurve::guess(self.domain.difficulty(root));
        let (mut guide, mut width) = (Guide { curve, network_scale: None }, FIRST_WIDTH);
        loop {
            let mut trace = Trace { branchings: Vec::new(), ends: Vec::new() };
            let cost = self.descend(&guide, (root, None), width, 0.0, Some(&mut trace))?;
            // The first fit places its knots by the old curve, which may be far off.
            guide.curve = guide.curve.refitted(&trace.branchings).refitted(&trace.branchings);
            if !goes_on(self, width, WIDENING * width, cost) {
                return Ok((Arc::clone(self.guide.insert(Arc::new(guide))), cost));
            }
            width *= WIDENING;
        }
    }

    /// Has the network price the ends of probes, if on this instance that cuts their noise by more than
    /// its calls add to their price.
    pub fn try_network(&mut self, root: &D::State) -> Result<(), Error> {
        let (guide, value) = self.guide_and_root_value(root)?;
        let mut trace = Trace { branchings: Vec::new(), ends: Vec::new() };
        let (start, floor) = (self.spent, guide.floor(value, PLAIN_REACH));
        self.descend(&guide, (root, None), TRIAL_WIDTH, floor, Some(&mut trace))?;
        let (probing, mut calling) = (self.spent - start, 0.0);
        let (mut over_curve, mut over_network) = (Vec::new(), Vec::new());
        let stride = trace.ends.len().div_ceil(TRIAL_WIDTH).max(1);
        for end in trace.ends.iter().step_by(stride) {
            let start = self.spent;
            let Some(predicted) = self.predict(&end.state)? else { return Ok(()) };
            calling += stride as f64 * (self.spent - start);
            let cost = self.descend(&guide, (&end.state, None), TRIAL_WIDTH, 0.0, None)?;
            over_curve.push(cost / end.value);
            over_network.push(cost / predicted);
        }
        let noise = |ratios: &[f64]| log_deviation(ratios).powi(2);
        if noise(&over_network) * (probing + calling) < noise(&over_curve) * probing {
            let scale = over_network.iter().sum::<f64>() / over_network.len() as f64;
            self.guide = Some(Arc::new(Guide { network_scale: Some(scale), ..(*guide).clone() }));
        }
        Ok(())
    }

    /// The guide, and its value of the search's root, or else of `state`. An episode fits one when it
    /// first needs it, and again at a root that is beyond its curve.
    fn guide_and_root_value(&mut self, state: &D::State) -> Result<(Arc<Guide>, f64), Error> {
        let difficulty = self.domain.difficulty(self.search_root.as_ref().unwrap_or(state));
        let fits = |guide: &Arc<Guide>| self.is_online || difficulty <= guide.curve.top();
        let guide = if let Some(guide) = self.guide.clone().filter(fits) {
            guide
        } else {
            let root = self.search_root.clone().unwrap_or_else(|| state.clone());
            self.fit_guide(&root, |_, _, next, _| next <= EPISODE_WIDTH)?.0
        };
        let value = guide.curve.value(difficulty);
        Ok((guide, value))
    }

    /// Goes down from a state, by its first action if that is given, to the nodes whose value is below
    /// `floor`.
    fn descend(
        &mut self,
        guide: &Guide,
        (root, mut action): (&D::State, Option<Action>),
        width: usize,
        floor: f64,
        mut trace: Option<&mut Trace<D::State>>,
    ) -> Result<f64, Error> {
        let domain = self.domain;
        let open = |state| {
            let difficulty = domain.difficulty(&state);
            Open { state, difficulty, value: guide.curve.value(difficulty) }
        };
        let (root, mut checked) = (open(root.clone()), 0);
        if root.value < floor {
            return self.end_value(guide, &root);
        }
        let mut sample = StratifiedSample::new(root, Strata::ByValue, width);
        while let Some(parent) = sample.pop(&mut self.rng) {
            if parent.depth > std::mem::replace(&mut checked, parent.depth) {
                self.check_limit()?;
            }
            let Split { settled, open: children } = match action.take() {
                Some(action) => self.split(&parent.node.state, action)?,
                None => self.split_by_default(&parent.node.state)?,
            };
            let mut children: Vec<_> = children.into_iter().map(open).collect();
            if let Some(trace) = &mut trace {
                trace.branchings.push(Branching {
                    difficulty: parent.node.difficulty,
                    weight: parent.weight,
                    cost: settled,
                    children: children.iter().map(|child| child.difficulty).collect(),
                });
            }
            sample.settle(parent.weight * settled);
            for end in children.extract_if(.., |child| child.value < floor) {
                sample.settle(parent.weight * self.end_value(guide, &end)?);
                if let Some(trace) = &mut trace {
                    trace.ends.push(end);
                }
            }
            sample.push_children(&parent, children, |child| child.value, &mut self.rng);
        }
        Ok(sample.settle(0.0))
    }

    fn end_value(&mut self, guide: &Guide, end: &Open<D::State>) -> Result<f64, Error> {
        let Some(scale) = guide.network_scale else { return Ok(end.value) };
        Ok(self.predict(&end.state)?.map_or(end.value, |predicted| scale * predicted))
    }
}
