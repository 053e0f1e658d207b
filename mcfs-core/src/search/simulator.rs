//! The domain, its subsolver and the network, with the work counted and the answers cached.

use std::sync::Arc;

use super::guide::{Guide, ProbeScale};
use super::store::{Memo, Reservoir};
use crate::domain::{NetworkView, branch, is_opaque, subsolve, subsolver_work};
use crate::{
    Action, Domain, Error, Evaluator, Limit, Observation, Prediction, Rng, Sample, SearchSettings,
    Statistics, Tunable, derive_seed, seeded,
};

/// The share of the memory limit that each of the simulator's three caches may take.
const CACHE_SHARE: f64 = 1.0 / 12.0;
/// Predictions are held to this power of two and its inverse, so that sums of them stay finite.
const LARGEST_LOG2_COST: f64 = 100.0;
/// The width of the probes that judge sizes.
const SIZE_WIDTH: usize = 4;

pub(crate) struct Simulator<'a, D: Domain> {
    pub(super) domain: &'a D,
    pub(super) evaluator: Option<&'a dyn Evaluator>,
    pub(super) settings: &'a SearchSettings,
    limit: &'a Limit,
    /// Drives the search's own draws.
    pub(super) rng: Rng,
    /// Drives the domain's transitions. Work that leaves it as it was involved no chance, so its
    /// result may be cached.
    pub(super) chance: Rng,
    pub(super) statistics: Statistics,
    pub(super) exact: Memo<u64, f64>,
    predicted: Memo<u64, f64>,
    pub(super) sizes: Memo<u64, f64>,
    /// States with their depth and cost, for the value head.
    measured: Reservoir<(D::State, u32, f64)>,
    /// Counts a node's work, where that is its cost in place of the domain's own.
    timer: Option<&'a dyn Tunable<D>>,
    /// Online, the cost of all the nodes that were made, and with a timer the work of the network's calls.
    pub(super) spent: f64,
    /// The state that is being searched.
    pub(super) search_root: Option<D::State>,
    pub(super) guide: Option<Arc<Guide>>,
    /// Whether it serves a search while solving, which counts what it spends and shares one guide.
    pub(super) is_online: bool,
    pub(super) probe_scale: ProbeScale,
    /// Whether sizes come from guided probes.
    pub(super) guides_sizes: bool,
}

/// The children of a decision.
pub(super) struct Split<S> {
    /// The cost of the node itself and of the children that are leaves.
    pub settled: f64,
    /// The other children.
    pub open: Vec<S>,
}

impl<'a, D: Domain> Simulator<'a, D> {
    pub fn new(
        domain: &'a D,
        evaluator: Option<&'a dyn Evaluator>,
        settings: &'a SearchSettings,
        seed: u64,
        limit: &'a Limit,
    ) -> Self {
        let bytes = (settings.memory_mb * 1e6 * CACHE_SHARE) as usize;
        Self {
            domain,
            evaluator,
            settings,
            limit,
            rng: seeded(derive_seed(seed, 0)),
            chance: seeded(derive_seed(seed, 1)),
            statistics: Statistics::default(),
            exact: Memo::new(bytes),
            predicted: Memo::new(bytes),
            sizes: Memo::new(bytes),
            measured: Reservoir::new(settings.value_samples, derive_seed(seed, 2)),
            timer: None,
            spent: 0.0,
            search_root: None,
            guide: None,
            is_online: false,
            probe_scale: ProbeScale::PLAIN,
            guides_sizes: false,
        }
    }

    /// The same for a search that saves time: a node costs its work, if the domain counts that.
    pub(super) fn priced_by_work(self, guide: Option<Arc<Guide>>, probe_scale: ProbeScale) -> Self {
        Self { timer: self.domain.tunable(), guide, is_online: true, probe_scale, ..self }
    }

    fn cost(&self, state: &D::State) -> f64 {
        self.timer.map_or_else(|| self.domain.cost(state), |timer| timer.work(state))
    }

    fn work(&self) -> f64 {
        self.timer
            .map_or(self.statistics.nodes as f64 + self.statistics.subsolver_cost, |_| self.spent)
    }

    pub(super) fn check_limit(&self) -> Result<(), Error> {
        self.limit.check_cost(self.work())
    }

    pub(super) fn is_opaque(&self) -> bool {
        is_opaque(self.domain)
    }

    /// The cost of `state` if it is a leaf.
    pub(super) fn leaf_cost(&self, state: &D::State) -> Result<Option<f64>, Error> {
        if !self.domain.is_leaf(state) {
            Ok(None)
        } else if self.domain.is_solution(state) {
            Err(Error::Solution)
        } else {
            Ok(Some(self.cost(state)))
        }
    }

    pub(super) fn actions(&self, state: &D::State) -> Result<Vec<Action>, Error> {
        let actions = self.domain.actions(state);
        if actions.is_empty() {
            return Err(Error::Invalid("a state that is no leaf has no action".into()));
        }
        Ok(actions)
    }

    pub(super) fn split(
        &mut self,
        state: &D::State,
        action: Action,
    ) -> Result<Split<D::State>, Error> {
        let children = self.domain.children(state, action, &mut self.chance);
        self.sort_out(state, children)
    }

    /// Whether probes follow the network.
    pub(super) fn is_on_policy(&self) -> bool {
        self.settings.on_policy && self.evaluator.is_some()
    }

    /// The same, where the policy that probes follow says.
    pub(super) fn split_by_default(&mut self, state: &D::State) -> Result<Split<D::State>, Error> {
        if self.is_on_policy() {
            let action = self.policy_prior(state)?.favourite;
            return self.split(state, action);
        }
        let (_, children) = branch(self.domain, state, &mut self.chance);
        self.sort_out(state, children)
    }

    fn sort_out(
        &mut self,
        state: &D::State,
        mut open: Vec<D::State>,
    ) -> Result<Split<D::State>, Error> {
        self.statistics.nodes += open.len() as u64;
        if self.is_online {
            self.spent += open.iter().map(|child| self.cost(child)).sum::<f64>();
        }
        let mut settled = self.cost(state);
        for leaf in open.extract_if(.., |child| self.domain.is_leaf(child)) {
            if self.domain.is_solution(&leaf) {
                return Err(Error::Solution);
            }
            settled += self.cost(&leaf);
        }
        Ok(Split { settled, open })
    }

    /// What the network sees of a state with these `actions`, or what one will.
    pub(super) fn view(
        &self,
        state: &D::State,
        actions: &[Action],
    ) -> Result<Option<NetworkView>, Error> {
        let shortlist = self.evaluator.map_or(self.settings.shortlist, Evaluator::shortlist);
        NetworkView::of(self.domain, state, actions, shortlist)
    }

    fn observe(&self, state: &D::State) -> Result<Option<Observation>, Error> {
        Ok(self.view(state, &self.domain.actions(state))?.map(|view| view.observation))
    }

    pub(super) fn evaluate(
        &mut self,
        observation: &Observation,
    ) -> Result<Option<Prediction>, Error> {
        let Some(evaluator) = self.evaluator else { return Ok(None) };
        self.statistics.network_calls += 1;
        self.spent += self.timer.map_or(0.0, |_| evaluator.work(observation).as_micros());
        let prediction = evaluator.evaluate(observation)?;
        if !prediction.logits.iter().chain([&prediction.log2_cost]).all(|number| number.is_finite())
        {
            return Err(Error::Invalid("the network gave a number that is not finite".into()));
        }
        Ok(Some(prediction))
    }

    pub(super) fn predict(&mut self, state: &D::State) -> Result<Option<f64>, Error> {
        let key = self.domain.key(state);
        if let Some(cost) = self.predicted.get(&key) {
            return Ok(Some(cost));
        }
        let Some(observation) = self.evaluator.map_or(Ok(None), |_| self.observe(state))? else {
            return Ok(None);
        };
        let cost = self.evaluate(&observation)?.map(|prediction| {
            f64::from(prediction.log2_cost).clamp(-LARGEST_LOG2_COST, LARGEST_LOG2_COST).exp2()
        });
        Ok(cost.inspect(|&cost| self.predicted.insert(key, cost)))
    }

    pub(super) fn cached(&mut self, key: u64) -> Option<f64> {
        self.exact.get(&key).inspect(|_| self.statistics.cache_hits += 1)
    }

    /// The cost of the subsolver's tree. The value head may learn from it.
    pub(super) fn solve(&mut self, state: &D::State, depth: u32) -> Result<f64, Error> {
        let calls = self.statistics.subsolver_calls;
        let cost = self.solve_within(state, f64::INFINITY)?.ok_or(Error::Stopped)?;
        if self.statistics.subsolver_calls > calls {
            self.offer_value(state, depth, cost);
        }
        Ok(cost)
    }

    pub(super) fn solve_within(
        &mut self,
        state: &D::State,
        cap: f64,
    ) -> Result<Option<f64>, Error> {
        let key = self.domain.key(state);
        if let Some(cost) = self.cached(key) {
            return Ok(Some(cost));
        }
        let budget = self.limit.max_cost() - self.work();
        let limit = self.limit.clone().with_max_cost(budget.min(cap));
        let chance = self.chance.clone();
        self.statistics.subsolver_calls += 1;
        let result = match self.timer {
            Some(timer) => subsolver_work(self.domain, timer, state, &mut self.chance, &limit),
            None => subsolve(self.domain, state, &mut self.chance, &limit),
        };
        let is_certain = self.chance == chance;
        match result {
            Ok(cost) => {
                self.statistics.subsolver_cost += cost;
                self.spent += cost;
                if is_certain {
                    self.exact.insert(key, cost);
                }
                // Keeping only the lucky draws of a random tree would bias the estimate.
                Ok((is_certain || cap.is_infinite()).then_some(cost))
            }
            Err(Error::Stopped) if cap < budget => {
                self.statistics.subsolver_cost += cap;
                self.spent += cap;
                self.check_limit().map(|()| None)
            }
            Err(error) => Err(error),
        }
    }

    /// A rough and positive cost of the subsolver's tree, the same throughout the episode.
    pub(super) fn size(&mut self, state: &D::State, depth: u32) -> Result<f64, Error> {
        let key = self.domain.key(state);
        if let Some(size) = self.sizes.get(&key) {
            return Ok(size);
        }
        let size = if self.guides_sizes {
            self.guided_size(state, SIZE_WIDTH)
        } else {
            self.probe(state, depth, SIZE_WIDTH)
        };
        let size = size?.max(1e-9);
        self.sizes.insert(key, size);
        Ok(size)
    }

    /// Only measured or probed costs are offered, so the value head never learns from its own predictions.
    pub(super) fn offer_value(&mut self, state: &D::State, depth: u32, cost: f64) {
        self.measured.offer(|| (state.clone(), depth, cost));
    }

    /// The samples for the value head, and the work done.
    pub(super) fn finish(mut self) -> (Vec<Sample>, Statistics) {
        let measured = self.measured.take();
        let samples = measured.into_iter().filter_map(|(state, depth, cost)| {
            Some(Sample::new(self.observe(&state).ok()??, depth, Vec::new(), Some(log2(cost)?)))
        });
        (samples.collect(), self.statistics)
    }
}

/// A cost as the value head's target.
pub(super) fn log2(cost: f64) -> Option<f32> {
    Some(cost.log2() as f32).filter(|target| target.is_finite())
}
