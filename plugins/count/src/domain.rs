//! Counting as a tree MDP.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::{
    Action, Cursor, Domain, Error, Generator, Limit, Observer, Reader, Rng, Rule, Subsolver,
    derive_seed,
};

use crate::component::{Component, Remainder};
use crate::heuristics;
use crate::instances::Instances;
use crate::observation::Features;
use crate::search::Search;

/// The model-counting domain.
///
/// An action is a shown variable. Its children are the components that each of its signs leaves,
/// or one leaf for a sign that leaves none. Every child is counted out, even beside one that has
/// no model, so that no subtree depends on its siblings.
#[derive(Clone, Debug, Default)]
pub struct Count {
    cache_bytes: usize,
}

/// A component of a formula, or a leaf. Clones share their clauses.
#[derive(Clone, Debug)]
pub struct State(pub(crate) Option<Arc<Component>>);

impl Count {
    /// The same domain, whose subsolver has a component cache of at most `bytes`. Each call starts
    /// with an empty one, so subproblems stay independent.
    pub fn with_cache(bytes: usize) -> Self {
        Self { cache_bytes: bytes }
    }
}

impl State {
    /// The root of the tree that counts the models of `formula`, projected as in
    /// [`Counter::count`](crate::Counter::count).
    ///
    /// # Errors
    /// If the projection names a variable that the formula lacks.
    pub fn new(formula: &Formula, projection: Option<&[u32]>) -> Result<Self, Error> {
        let root = Component::root(formula, projection, &Limit::default())?;
        Ok(Self(root.and_then(|mut root| root.components.pop())))
    }

    /// The component to branch on, unless this is a leaf.
    pub(crate) fn open(&self) -> Option<&Component> {
        self.0.as_deref().filter(|component| !component.is_hidden())
    }

    fn choose(&self, heuristic: heuristics::Heuristic) -> Action {
        self.open().map_or(0, |component| {
            component.variables[heuristic(component, &mut component.propagator()) as usize].name
        })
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
                children.push(State(None));
            }
            children.extend(components.into_iter().map(Some).map(State));
        }
        children
    }

    fn key(&self, state: &State) -> u64 {
        let signature = state.open().map(Component::signature).unwrap_or_default();
        let word = |bytes: &[u8]| bytes.iter().fold(1, |word, &byte| word << 8 | u64::from(byte));
        signature.chunks(7).map(word).fold(0, derive_seed)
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

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(&Instances)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&Instances)
    }
}

impl Subsolver<State> for Count {
    fn name(&self) -> &'static str {
        "centrality"
    }

    fn choose(&self, state: &State) -> Action {
        state.choose(heuristics::centrality)
    }

    fn solve(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        let search = Search::new(None, limit, self.cache_bytes, false);
        let whole = Remainder { free: 0, components: state.0.iter().cloned().collect() };
        Some(search.product(Some(whole), Cursor::ROOT).map(|_| search.nodes() as f64))
    }

    fn is_opaque(&self) -> bool {
        self.cache_bytes > 0
    }
}
