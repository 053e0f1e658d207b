//! A branching policy, free of any domain's types.

use std::sync::Arc;

use mcfs_core::{
    Brancher, Decision, Domain, Error, Evaluator, Learned, OnlineSearch, Reach, Ruled, Settings,
    Subsolver, Uniform,
};
use mcfs_net::Model;

use mcfs_core::solve::Resources;
use mcfs_core::{Allowance, Limit, Monitor, Silent, TreeTop};

/// What decides the top of a tree: a rule, chance or a model.
#[derive(Clone)]
pub struct Policy {
    kind: Kind,
    settings: Option<Settings>,
    search: Option<OnlineSearch>,
    seed: u64,
    monitor: Arc<dyn Monitor>,
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// The built-in subsolver's own choices for this many levels.
    Subsolver(u32),
    Uniform(u32),
    Rule(String, u32),
    Learned(Arc<dyn Evaluator>, Reach),
}

impl Policy {
    /// The baseline's name in a domain with no subsolver.
    pub(crate) const FIRST: &str = "first";
    pub(crate) const UNIFORM: &str = "uniform";
    /// The name of forest search over the subsolver.
    pub const SEARCH: &str = "search";

    pub(crate) fn new(kind: Kind) -> Self {
        Self { kind, settings: None, search: None, seed: 0, monitor: Arc::new(Silent) }
    }

    /// The subsolver alone.
    pub fn baseline() -> Self {
        Self::new(Kind::Subsolver(0))
    }

    /// `model` down to `depth`, or else to its own cut-off, over the subsolver's settings that it
    /// was trained with.
    pub fn of_model(model: &Model, depth: Option<u32>) -> Self {
        let reach = depth.map_or(Self::reach_of(model.settings(), model.cut_off()), Reach::Depth);
        Self::learned(Arc::new(model.clone()), reach).over(model.settings().clone())
    }

    /// How far a network with this cut-off decides. It is [guarded](Reach::Guarded), unless it is over
    /// the original `settings`: those are a first-version model's, whose cut-off was chosen with no guard.
    pub fn reach_of(settings: &Settings, cut_off: f64) -> Reach {
        if settings.original && settings.values.is_empty() {
            Reach::CutOff(cut_off)
        } else {
            Reach::Guarded(cut_off)
        }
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

    /// That search, if it has one. Its [brancher](Self::brancher) is what decides below.
    pub fn search(&self) -> Option<&OnlineSearch> {
        self.search.as_ref()
    }

    /// What that search finds at `root`, on this thread alone.
    pub(crate) fn top<D: Domain>(
        &self,
        domain: &D,
        root: &D::State,
        limit: &Limit,
    ) -> Result<TreeTop, Error> {
        let Some(search) = &self.search else { return Ok(TreeTop::default()) };
        if let Some(subsolver) = domain.subsolver().filter(|own| own.is_opaque()) {
            return Err(Error::Invalid(format!(
                "forest search can't probe the tree of `{}` here",
                subsolver.baseline()
            )));
        }
        Resources::default().install(|| {
            search.run(domain, Some(&*self.brancher(domain)?), root, &Allowance::new(limit))
        })
    }

    /// The subsolver's settings that it runs over, if it has any of its own.
    pub fn settings(&self) -> Option<&Settings> {
        self.settings.as_ref()
    }

    /// The domain under this policy's settings, if it has any that `domain` takes.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a setting that the domain lacks, or one out of range.
    pub fn tune<D: Domain>(&self, domain: &D) -> Result<Option<D>, Error> {
        let (Some(settings), Some(knobs)) = (&self.settings, domain.tunable()) else {
            return Ok(None);
        };
        settings.check(&knobs.knobs()).map(|()| Some(knobs.tuned(settings)))
    }

    /// The choices of any `evaluator`, as far as `reach`.
    pub fn learned(evaluator: Arc<dyn Evaluator>, reach: Reach) -> Self {
        Self::new(Kind::Learned(evaluator, reach))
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

    /// The depth at which it hands over to the subsolver, unless a cut-off decides that.
    /// `u32::MAX` is never.
    pub fn depth(&self) -> Option<u32> {
        match self.kind {
            Kind::Subsolver(depth)
            | Kind::Uniform(depth)
            | Kind::Rule(_, depth)
            | Kind::Learned(_, Reach::Depth(depth)) => Some(depth),
            Kind::Learned(..) => None,
        }
    }

    /// Whether it ever decides, or leaves the whole tree to the subsolver.
    pub fn decides(&self) -> bool {
        let is_idle = matches!(
            self.kind,
            Kind::Learned(_, Reach::Guarded(cost) | Reach::CutOff(cost)) if cost >= Reach::NEVER
        );
        !is_idle && self.depth() != Some(0)
    }

    /// The names of the built-in policies of `domain`, its subsolver's first.
    pub(crate) fn names<D: Domain>(domain: &D) -> Vec<String> {
        let own = domain.subsolver().map_or(Self::FIRST, |subsolver| subsolver.name());
        let rules = domain.rules().into_iter().map(|rule| -> &str { rule.name });
        [own]
            .into_iter()
            .chain(rules)
            .chain([Self::UNIFORM, Self::SEARCH])
            .map(str::to_owned)
            .collect()
    }

    /// The policy at work on `domain`, which should be [tuned](Self::tune) for it.
    ///
    /// # Errors
    /// If it names a rule that the domain lacks.
    pub fn brancher<D: Domain>(&self, domain: &D) -> Result<Box<dyn Brancher<D> + '_>, Error> {
        Ok(match &self.kind {
            Kind::Subsolver(depth) => Box::new(Ruled::subsolver(*depth)),
            Kind::Uniform(depth) => Box::new(Uniform::new(self.seed).to_depth(*depth)),
            Kind::Learned(evaluator, reach) => {
                // A guard's paths can't tell the costs of an outside program.
                let is_outside = domain.subsolver().is_some_and(Subsolver::is_opaque)
                    && self.settings.as_ref().is_some_and(|own| own.values.is_empty());
                let reach = match *reach {
                    Reach::Guarded(cost) if is_outside => Reach::CutOff(cost),
                    reach => reach,
                };
                Box::new(WithWarning(Learned::new(&**evaluator, reach), &*self.monitor))
            }
            Kind::Rule(name, depth) => {
                let rules = domain.rules();
                let rule = rules.iter().find(|rule| rule.name == name).ok_or_else(|| {
                    Error::unknown("policy", name, rules.iter().map(|rule| rule.name))
                })?;
                Box::new(Ruled::new(rule).to_depth(*depth))
            }
        })
    }
}

/// A learned policy that says when an instance is too large for it.
struct WithWarning<'a>(Learned<'a>, &'a dyn Monitor);

impl<D: Domain> Brancher<D> for WithWarning<'_> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let decision = self.0.decide(domain, state, depth)?;
        if depth == 0 && decision.is_none() && !fits_network(domain, state) {
            self.1.warn("the instance is too large for the network: the subsolver takes it");
        }
        Ok(decision)
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        Brancher::<D>::network(&self.0)
    }
}

/// Whether `root` is small enough for a network, or needs none.
pub(crate) fn fits_network<D: Domain>(domain: &D, root: &D::State) -> bool {
    domain.is_leaf(root) || domain.observer().is_some_and(|sight| sight.observe(root).is_some())
}
