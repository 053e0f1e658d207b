//! A node of the counting tree.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::{Action, Error, Limit};

use crate::component::Component;
use crate::heuristics;
use crate::shape::Shape;

/// A component of a formula, or a leaf. Clones share their clauses.
#[derive(Clone, Debug)]
pub struct State(
    pub(crate) Option<Arc<Component>>,
    /// The shape of the input, which its components may not have.
    pub(crate) Option<Shape>,
);

impl State {
    /// The root of the tree that counts the models of `formula`, projected as in
    /// [`CountInstance::projected`](crate::CountInstance::projected).
    ///
    /// # Errors
    /// If the projection names a variable that the formula lacks.
    pub fn new(formula: &Formula, projection: Option<&[u32]>) -> Result<Self, Error> {
        let root = Component::root(formula, projection, &Limit::default())?;
        let shape = Shape::of(&Component::whole(formula, None).formula, &Limit::default())?;
        Ok(Self(root.and_then(|mut root| root.components.pop()), Some(shape)))
    }

    /// The component to branch on, unless this is a leaf.
    pub(crate) fn open(&self) -> Option<&Component> {
        self.0.as_deref().filter(|component| !component.is_hidden())
    }

    pub(crate) fn choose(&self, heuristic: heuristics::Heuristic) -> Action {
        self.open().map_or(0, |component| {
            component.variables[heuristic(component, &mut component.propagator()) as usize].name
        })
    }
}
