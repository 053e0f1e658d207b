//! Counting as a tree MDP.

use mcfs_core::solve::OwnSolver;
use mcfs_core::{
    Action, Cursor, Domain, Error, Goal, Knob, Limit, Observer, Rng, Rule, Settings, Subsolver,
    Tunable, Work, toml,
};

use crate::cache;
use crate::component::{Component, Remainder};
use crate::engine::{self, Counted, KNOBS, Options};
use crate::heuristics;
use crate::observation::Features;
use crate::search::Search;
use crate::shape;
use crate::state::State;

/// What `--subsolver` calls the engine.
const CACHED: &str = "cached";
/// The microseconds that a node outside the engine takes for each literal of its component.
const LITERAL_WORK: f64 = 0.1;
/// In a subproblem of fewer microseconds, the cache hardly matters.
const LEAST_WORK: f64 = 2e3;

/// The model-counting domain.
///
/// An action is a shown variable. Its children are the components that each of its signs leaves,
/// or one leaf for a sign that leaves none. Every child is counted out, even beside one that has
/// no model, so that no subtree depends on its siblings. For the same reason it has no cache: either saving
/// would bias Knuth's estimates.
#[derive(Clone, Debug)]
pub struct Count {
    cache_bytes: usize,
    /// Whether the subsolver is the engine, which is what a counter runs.
    is_cached: bool,
    settings: Settings,
    /// The memory of a whole count's cache.
    pub(crate) engine_cache_bytes: usize,
    /// Whether it reads a file whose header overstates its clauses.
    pub(crate) is_relaxed: bool,
}

impl Default for Count {
    fn default() -> Self {
        Self {
            cache_bytes: 0,
            is_cached: false,
            settings: Settings::default(),
            engine_cache_bytes: cache::DEFAULT_BYTES,
            is_relaxed: false,
        }
    }
}

impl Count {
    /// The same domain, in which a whole count has a component cache of at most `bytes`. With 0 it builds just
    /// the domain's tree, on any number of threads.
    #[must_use]
    pub fn counting_within(self, bytes: usize) -> Self {
        Self { engine_cache_bytes: bytes, ..self }
    }

    /// The same domain, whose subsolver has a component cache of at most `bytes`. Each call starts
    /// with an empty one, so subproblems stay independent.
    pub fn with_cache(bytes: usize) -> Self {
        Self { cache_bytes: bytes, ..Self::default() }
    }

    fn run_engine(
        &self,
        state: &State,
        limit: &Limit,
        most_work: Work,
    ) -> Result<(u64, Work), Error> {
        let Some(component) = state.open() else { return Ok((1, Work::micros(1.0))) };
        let (knobs, cache_bytes) = (shape::knobs(&self.settings, || state.1), cache::DEFAULT_BYTES);
        let options = Options { knobs, cache_bytes, limit, most_work };
        let Counted { count, nodes, work } = engine::count(&component.problem(), options);
        count.and(if work > most_work { Err(Error::Stopped) } else { Ok((nodes, work)) })
    }
}

impl Domain for Count {
    type State = State;

    fn name(&self) -> &'static str {
        "count"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.open().is_none()
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        let variables = state.0.iter().flat_map(|component| &component.variables);
        variables.filter(|variable| variable.is_shown).map(|variable| variable.name).collect()
    }

    fn children(&self, state: &State, action: Action, _: &mut Rng) -> Vec<State> {
        let sides = state.open().and_then(|component| {
            let variable = component.find(action)?;
            component.branch(component.propagator(), variable, &Limit::default()).ok()
        });
        let mut children = Vec::new();
        for side in sides.into_iter().flatten() {
            let components = side.map(|side| side.components).unwrap_or_default();
            if components.is_empty() {
                children.push(State(None, state.1));
            }
            children.extend(components.into_iter().map(|own| State(Some(own), state.1)));
        }
        children
    }

    fn key(&self, state: &State) -> u64 {
        let signature = state.open().map(Component::signature).unwrap_or_default();
        mcfs_core::solve::fingerprint(&signature)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        vec![
            Rule::new("decomposition", |state| state.choose(heuristics::decomposition)),
            Rule::new("occurrences", |state| state.choose(heuristics::occurrences)),
        ]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(&Features)
    }

    fn goals(&self) -> &'static [Goal] {
        &[Goal::Count, Goal::List]
    }

    fn own_solver(&self) -> Option<&dyn OwnSolver<Self>> {
        Some(self)
    }

    fn tunable(&self) -> Option<&dyn Tunable<Self>> {
        Some(self)
    }

    fn configured(&self, settings: &toml::Table) -> Result<Option<Self>, Error> {
        let mut domain = self.clone();
        for (key, value) in settings {
            match (key.as_str(), value) {
                ("command", toml::Value::String(name)) if name == CACHED => domain.is_cached = true,
                ("command", toml::Value::String(name)) if name == Subsolver::name(self) => {}
                ("relaxed", toml::Value::Boolean(is_relaxed)) => domain.is_relaxed = *is_relaxed,
                ("cache_mb", &toml::Value::Integer(megabytes @ 0..)) => {
                    domain.engine_cache_bytes = (megabytes as usize).saturating_mul(1 << 20);
                }
                ("cache_mb", _) => {
                    return Err(Error::Invalid("`cache_mb` must be a whole number from 0".into()));
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(domain))
    }
}

/// The tuner draws its subproblems from the tree without a cache, and counts them with one.
impl Tunable<Self> for Count {
    fn knobs(&self) -> Vec<Knob> {
        KNOBS.to_vec()
    }

    fn tuned(&self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self.clone() }
    }

    fn work(&self, state: &State) -> f64 {
        1.0 + state.open().map_or(0.0, |own| LITERAL_WORK * own.formula.literal_count() as f64)
    }

    fn tree_work(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        let unbounded = limit.clone().with_max_cost(f64::INFINITY);
        Some(
            self.run_engine(state, &unbounded, Work::micros(limit.max_cost()))
                .map(|(_, work)| work.as_micros()),
        )
    }

    fn least_work(&self, _: &State) -> f64 {
        LEAST_WORK
    }

    fn starts(&self, root: &State) -> Vec<Settings> {
        let mut usual =
            KNOBS.iter().fold(Settings::default(), |own, knob| own.with(knob.name, knob.default));
        usual.shape = root.1.map(|shape| shape.name().to_owned());
        let at = |priority| usual.clone().with("priority", priority);
        vec![usual.clone(), at(0.5), at(16.0), at(1.0).with("activity", 20.0)]
    }
}

impl Subsolver<State> for Count {
    fn name(&self) -> &'static str {
        "centrality"
    }

    fn choose(&self, state: &State) -> Action {
        // It builds the smallest trees on colourings, though the other rules take less time a node.
        state.choose(heuristics::centrality)
    }

    fn solve(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        if self.is_cached {
            return Some(
                self.run_engine(state, limit, Work::UNLIMITED).map(|(nodes, _)| nodes as f64),
            );
        }
        let search = Search::new(None, limit, self.cache_bytes, false);
        let whole = Remainder { free: 0, components: state.0.iter().cloned().collect() };
        Some(search.product(Some(whole), &Cursor::ROOT).map(|_| search.nodes() as f64))
    }

    fn is_opaque(&self) -> bool {
        self.cache_bytes > 0 || self.is_cached
    }

    fn baseline(&self) -> &str {
        if self.is_cached { CACHED } else { Subsolver::name(self) }
    }
}
