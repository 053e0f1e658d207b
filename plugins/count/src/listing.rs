//! A formula's models as the leaves of a tree, which the framework's own walk lists.
//!
//! It branches by the counter's rules, which lose no model, on one component after the other. Each state that is
//! no leaf has a model, so the time between two lines is that of some calls of CDCL.

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit, Propagator};
use mcfs_core::solve::{Instance, Solver};
use mcfs_core::{
    Action, Brancher, Decision, Domain, Error, Goal, Limit, Rng, Solution, Subsolver, derive_seed,
};

use crate::component::{Component, sorted_projection};
use crate::domain::Count;
use crate::state::State;
use crate::{heuristics, probing};

pub(crate) struct Listing<'a> {
    formula: &'a Formula,
    shown: Vec<u32>,
    limit: Limit,
}

/// The values of the shown variables so far, and the components that still have shown variables.
#[derive(Clone)]
pub(crate) struct Partial {
    values: Vec<Option<bool>>,
    components: Vec<Arc<Component>>,
}

/// `None` has no model.
type Node = Option<Partial>;

impl<'a> Listing<'a> {
    pub fn new(formula: &'a Formula, shown: &[u32], limit: &Limit) -> Result<Self, Error> {
        let shown = sorted_projection(formula, Some(shown))?.unwrap_or_default();
        Ok(Self { formula, shown, limit: limit.clone() })
    }

    /// Gives `run` the solver of this tree that has the policy and the resources of `solver`.
    pub fn under<T>(&self, solver: &Solver<Count>, run: impl FnOnce(&Solver<Self>) -> T) -> T {
        let brancher = solver.brancher.map(OnComponent);
        let mut own = Solver::new(self)
            .goal(Goal::List)
            .seed(solver.seed)
            .resources(solver.resources.clone());
        if let Some(brancher) = &brancher {
            own = own.brancher(brancher);
        }
        if let Some(search) = solver.asked_search() {
            own = own.search(search.clone());
        }
        run(&own)
    }

    /// `partial` with the `literals` of `component`, and with the `parts` that they leave of it.
    fn extended(
        &self,
        mut partial: Partial,
        (component, literals): (&Component, &[Lit]),
        parts: Vec<Arc<Component>>,
    ) -> Result<Node, Error> {
        for literal in literals {
            if let Ok(place) =
                self.shown.binary_search(&component.variables[literal.variable() as usize].name)
            {
                partial.values[place] = Some(!literal.is_negative());
            }
        }
        for mut part in parts {
            if !Arc::make_mut(&mut part).find_model(&self.limit)? {
                return Ok(None);
            }
            if !part.is_hidden() {
                partial.components.push(part);
            }
        }
        Ok(Some(partial))
    }

    fn child(&self, parent: &Partial, variable: Action, value: bool) -> Result<Node, Error> {
        let mut partial = parent.clone();
        let Some(component) = partial.components.pop() else {
            partial.values[self.shown.partition_point(|&own| own < variable)] = Some(value);
            return Ok(Some(partial));
        };
        let mut propagator = component.propagator();
        let literal = Lit::new(component.find(variable).unwrap_or_default(), !value);
        match component.side(&mut propagator, literal, &self.limit)? {
            Some(rest) => self.extended(partial, (&component, propagator.trail()), rest.components),
            None => Ok(None),
        }
    }

    /// A shown variable that has no value yet.
    fn open_variable(&self, partial: &Partial) -> Option<Action> {
        partial.values.iter().position(Option::is_none).map(|place| self.shown[place])
    }
}

/// The component that is branched on next, as a state of the counter's tree.
fn next_component(node: &Node) -> Option<State> {
    Some(State(Some(Arc::clone(node.as_ref()?.components.last()?)), None))
}

impl Domain for Listing<'_> {
    type State = Node;

    fn name(&self) -> &'static str {
        "count"
    }

    fn is_leaf(&self, node: &Node) -> bool {
        node.as_ref().is_none_or(|partial| self.open_variable(partial).is_none())
    }

    fn is_solution(&self, node: &Node) -> bool {
        node.is_some() && self.is_leaf(node)
    }

    fn actions(&self, node: &Node) -> Vec<Action> {
        match next_component(node) {
            Some(state) => Count::default().actions(&state),
            None => vec![self.choose(node)],
        }
    }

    /// There are none at the limit.
    fn children(&self, node: &Node, variable: Action, _: &mut Rng) -> Vec<Node> {
        let sides = node
            .iter()
            .flat_map(|partial| [true, false].map(|value| self.child(partial, variable, value)));
        sides.collect::<Result<_, _>>().unwrap_or_default()
    }

    fn key(&self, node: &Node) -> u64 {
        let values = node.iter().flat_map(|partial| &partial.values);
        values.map(|value| value.map_or(2, u64::from)).fold(0, derive_seed)
    }

    fn difficulty(&self, node: &Node) -> f64 {
        node.iter().flat_map(|partial| &partial.values).filter(|value| value.is_none()).count()
            as f64
    }

    fn solution(&self, node: &Node) -> Option<Solution> {
        let literal = |(&variable, value): (&u32, &Option<bool>)| {
            Lit::new(variable, *value != Some(true)).to_dimacs()
        };
        Some(Solution::Literals(
            self.shown.iter().zip(&node.as_ref()?.values).map(literal).collect(),
        ))
    }

    fn goals(&self) -> &'static [Goal] {
        &[Goal::List]
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<Node>> {
        Some(self)
    }
}

impl Subsolver<Node> for Listing<'_> {
    fn name(&self) -> &'static str {
        "occurrences"
    }

    fn choose(&self, node: &Node) -> Action {
        match next_component(node) {
            Some(state) => state.choose(heuristics::occurrences),
            None => {
                node.as_ref().and_then(|partial| self.open_variable(partial)).unwrap_or_default()
            }
        }
    }
}

impl Instance<Self> for Listing<'_> {
    fn root(&self, _: &Self, limit: &Limit) -> Result<Node, Error> {
        let Some(rest) = Component::root(self.formula, Some(&self.shown), limit)? else {
            return Ok(None);
        };
        // The same deductions again, for their values.
        let whole = Component::whole(self.formula, Some(&self.shown));
        let Some(mut propagator) = Propagator::new(&whole.formula) else { return Ok(None) };
        probing::probe_all(&mut propagator, limit)?;
        let nothing = Partial { values: vec![None; self.shown.len()], components: Vec::new() };
        self.extended(nothing, (&whole, propagator.trail()), rest.components)
    }

    fn fingerprint(&self) -> Result<u64, Error> {
        let clause = |clause: &[Lit]| {
            clause.iter().map(|literal| literal.index() as u64).fold(1, derive_seed)
        };
        let shown = self.shown.iter().map(|&variable| u64::from(variable));
        Ok(self.formula.clauses().map(clause).chain(shown).fold(0, derive_seed))
    }
}

/// A policy of the counter's tree decides within the next component.
struct OnComponent<'a>(&'a dyn Brancher<Count>);

impl Brancher<Listing<'_>> for OnComponent<'_> {
    fn decide(&self, _: &Listing, node: &Node, depth: u32) -> Result<Option<Decision>, Error> {
        next_component(node)
            .map_or(Ok(None), |state| self.0.decide(&Count::default(), &state, depth))
    }
}
