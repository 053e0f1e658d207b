//! A branching policy, free of any domain's types.

use std::sync::Arc;

use mcfs_core::solve::Resources;
use mcfs_core::{
    Brancher, Decision, Domain, Error, Evaluator, GoalTree, Learned, Limit, Monitor, OnlineSearch,
    OnlineTuner, Reach, Rule, Ruled, SearchBudget, Settings, Silent, Strong, Subsolver, TreeTop,
    Uniform, toml,
};
use mcfs_net::Model;

use crate::instance::Instance;

/// What decides the top of a tree: a rule, chance or a model.
#[derive(Clone)]
pub struct Policy {
    kind: Kind,
    /// After so many decisions it leaves the rest to the subsolver.
    depth: Option<u32>,
    /// For how many levels a network's last scores go on deciding.
    reuse: u32,
    settings: Option<Settings>,
    search: Option<OnlineSearch>,
    pub(crate) tuner: Option<Arc<dyn OnlineTuner<Instance> + Send>>,
    seed: u64,
    monitor: Arc<dyn Monitor>,
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// Nothing is named, so the solver chooses for itself.
    Plain,
    /// The built-in subsolver's own choices, which decide only if they have a depth.
    Subsolver,
    Uniform,
    Strong(Strong),
    /// With its settings.
    Rule(String, toml::Table),
    Learned(Arc<dyn Evaluator>, Reach),
}

impl Policy {
    /// The baseline's name in a domain with no subsolver.
    pub(crate) const FIRST: &str = "first";
    pub(crate) const UNIFORM: &str = "uniform";
    pub(crate) const STRONG: &str = "strong";
    /// The name of forest search over the subsolver.
    pub const SEARCH: &str = "search";

    pub(crate) fn new(kind: Kind, depth: Option<u32>) -> Self {
        Self {
            kind,
            depth,
            reuse: 0,
            settings: None,
            search: None,
            tuner: None,
            seed: 0,
            monitor: Arc::new(Silent),
        }
    }

    /// The subsolver alone.
    pub fn baseline() -> Self {
        Self::new(Kind::Subsolver, None)
    }

    /// What a user gets who names none: the solver chooses its method, and tunes and searches where that pays.
    pub fn plain() -> Self {
        Self::new(Kind::Plain, None)
    }

    /// Whether it is a rule's, which leaves the solver no choice. A model's settings say that themselves.
    pub(crate) fn is_fixed(&self) -> bool {
        self.settings.is_none() && !matches!(self.kind, Kind::Plain)
    }

    /// `model` down to `depth`, or else as its training chose, over the subsolver's settings that it
    /// was trained with.
    pub fn of_model(model: &Model, depth: Option<u32>) -> Self {
        let (reach, reuse) =
            depth.map_or((model.reach(), model.reuse()), |own| (Reach::Depth(own), 0));
        Self::learned(Arc::new(model.clone()), reach).reusing(reuse).over(model.settings().clone())
    }

    /// Has the scores of a network's last call on a path decide for so many more `levels`.
    #[must_use]
    pub fn reusing(self, levels: u32) -> Self {
        Self { reuse: levels, ..self }
    }

    /// Whether it has a network, whether or not that is ever called.
    pub fn is_model(&self) -> bool {
        matches!(self.kind, Kind::Learned(..))
    }

    /// Runs over the subsolver under `settings`.
    #[must_use]
    pub fn over(self, settings: Settings) -> Self {
        Self { settings: Some(settings), ..self }
    }

    /// Seeds the choices of a random policy.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets forest search choose the first branches of each instance, above this policy.
    #[must_use]
    pub fn searching(self, search: OnlineSearch) -> Self {
        Self { search: Some(search), ..self }
    }

    /// Lets a solver that can do so ask `tuner` for better settings. Use a new one for each instance.
    #[must_use]
    pub fn tuned_by(self, tuner: impl OnlineTuner<Instance> + Send + 'static) -> Self {
        Self { tuner: Some(Arc::new(tuner)), ..self }
    }

    /// That search, if it has one. Its [brancher](Self::brancher) is what decides below.
    pub fn search(&self) -> Option<&OnlineSearch> {
        self.search.as_ref()
    }

    /// What that search finds at `root`, on this thread alone.
    pub(crate) fn top<D: Domain>(
        &self,
        domain: &D,
        below: &dyn Brancher<D>,
        root: &D::State,
        limit: &Limit,
    ) -> Result<TreeTop, Error> {
        let Some(search) = &self.search else { return Ok(TreeTop::default()) };
        if domain.subsolver().is_some_and(Subsolver::is_opaque) {
            return Err(Error::Invalid(
                "forest search can't probe the tree of this subsolver".into(),
            ));
        }
        Resources::default()
            .install(|| search.run(domain, Some(below), root, &SearchBudget::new(limit)))
    }

    /// The subsolver's settings that it runs over, if it has any of its own.
    pub fn settings(&self) -> Option<&Settings> {
        self.settings.as_ref()
    }

    /// The choices of any `evaluator`, as far as `reach`.
    pub fn learned(evaluator: Arc<dyn Evaluator>, reach: Reach) -> Self {
        let depth = if let Reach::Depth(depth) = reach { Some(depth) } else { None };
        Self::new(Kind::Learned(evaluator, reach), depth)
    }

    /// Has `evaluator` stand in for this policy's network, if it has one: say, the same on a GPU.
    #[must_use]
    pub fn evaluated_by(mut self, evaluator: Arc<dyn Evaluator>) -> Self {
        if let Kind::Learned(own, _) = &mut self.kind {
            *own = evaluator;
        }
        self
    }

    /// Warns `monitor` of an instance that is too large for the network.
    #[must_use]
    pub fn monitor(self, monitor: Arc<dyn Monitor>) -> Self {
        Self { monitor, ..self }
    }

    /// The number of its decisions on every path, if that was given.
    pub fn depth(&self) -> Option<u32> {
        self.depth
    }

    /// Whether it ever decides, or leaves the whole tree to the subsolver.
    pub fn decides(&self) -> bool {
        match (&self.kind, self.depth) {
            (_, Some(depth)) => depth > 0,
            (Kind::Plain | Kind::Subsolver | Kind::Learned(_, Reach::Never), None) => false,
            _ => true,
        }
    }

    /// The policy at work on `domain`.
    ///
    /// # Errors
    /// If it names a rule that the domain lacks.
    pub fn brancher<D: Domain>(&self, domain: &D) -> Result<Box<dyn Brancher<D> + '_>, Error> {
        self.brancher_among(domain, &domain.rules())
    }

    pub(crate) fn brancher_among<D: Domain>(
        &self,
        domain: &D,
        rules: &[Rule<D::State>],
    ) -> Result<Box<dyn Brancher<D> + '_>, Error> {
        let depth = self.depth.unwrap_or(u32::MAX);
        Ok(match &self.kind {
            Kind::Plain | Kind::Subsolver => Box::new(Ruled::subsolver(self.depth.unwrap_or(0))),
            Kind::Uniform => Box::new(Uniform::new(self.seed).to_depth(depth)),
            Kind::Strong(strong) => Box::new(strong.to_depth(depth)),
            Kind::Learned(evaluator, reach) => {
                // A guard's paths can't tell the costs of an outside program.
                let is_outside = domain.subsolver().is_some_and(Subsolver::is_opaque)
                    && self.settings.as_ref().is_some_and(|own| own.values.is_empty());
                let reach = match *reach {
                    Reach::Guarded(cost) if is_outside => Reach::CutOff(cost),
                    reach => reach,
                };
                Box::new(WithWarning(
                    Learned::new(&**evaluator, reach).reusing(self.reuse),
                    &*self.monitor,
                ))
            }
            Kind::Rule(name, settings) => {
                let rule = rules.iter().find(|rule| rule.name == name).ok_or_else(|| {
                    Error::unknown("policy", name, rules.iter().map(|rule| rule.name))
                })?;
                Box::new(Ruled::new(&rule.configured(settings)?).to_depth(depth))
            }
        })
    }
}

/// A learned policy that says when an instance is too large for it.
struct WithWarning<'a>(Learned<'a>, &'a dyn Monitor);

impl WithWarning<'_> {
    fn decision<D: Domain>(
        &self,
        domain: &D,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        let decision = self.0.decide(domain, state, depth)?;
        let was_wanted = Brancher::<D>::network(&self.0).is_some();
        if depth == 0 && was_wanted && decision.is_none() && !fits_network(domain, state) {
            self.1.warn("the instance is too large for the network: the subsolver takes it");
        }
        Ok(decision)
    }
}

impl<D: Domain> Brancher<D> for WithWarning<'_> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        self.decision(domain, state, depth)
    }

    fn decide_in(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        self.decision(tree, state, depth)
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        Brancher::<D>::network(&self.0)
    }
}

/// Whether `root` is small enough for a network, or needs none.
pub(crate) fn fits_network<D: Domain>(domain: &D, root: &D::State) -> bool {
    domain.is_leaf(root) || domain.observer().is_some_and(|sight| sight.observe(root).is_some())
}
