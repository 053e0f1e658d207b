//! A subproblem, in whichever engine suits its size.

use std::hash::{DefaultHasher, Hash, Hasher};

use mcfs_cnf::{Formula, Lit};

use crate::compact::Node;
use crate::large::Large;
use crate::trace::{Status, Trace};

/// A formula under some decisions, after unit propagation, pure literals and look-ahead.
#[derive(Clone)]
pub struct State(pub(crate) Engine);

#[derive(Clone)]
pub(crate) enum Engine {
    Compact(Box<Node>),
    Large(Box<Large>),
}

impl State {
    /// The root of the formula's tree.
    pub fn new(formula: &Formula) -> Self {
        Self::root(formula, &mut Trace::default())
    }

    pub(crate) fn root(formula: &Formula, trace: &mut Trace) -> Self {
        let Some(mut large) = Large::new(formula) else {
            return Self(Engine::Compact(Box::default()));
        };
        Self(large.settle(trace).map_or_else(|| Engine::Large(Box::new(large)), Engine::Compact))
    }

    pub(crate) fn child(&self, decision: Lit, trace: &mut Trace) -> Self {
        Self(match &self.0 {
            Engine::Compact(node) => Engine::Compact(node.child(decision, trace)),
            Engine::Large(large) => {
                let mut large = large.clone();
                large.descend(decision, trace).map_or(Engine::Large(large), Engine::Compact)
            }
        })
    }

    pub(crate) fn status(&self) -> Status {
        match &self.0 {
            Engine::Compact(node) => node.status,
            Engine::Large(large) => large.status,
        }
    }

    /// The free variables, in ascending order.
    pub(crate) fn variables(&self) -> Vec<u32> {
        match &self.0 {
            Engine::Compact(node) => node.variables(),
            Engine::Large(large) => large.variables(),
        }
    }

    /// The clauses that are still open, without their false literals.
    pub(crate) fn residual(&self) -> Formula {
        match &self.0 {
            Engine::Compact(node) => node.residual(),
            Engine::Large(large) => large.residual(),
        }
    }

    /// The true literals that no [`Trace`] on the way here has recorded.
    pub(crate) fn forced(&self) -> Vec<Lit> {
        match &self.0 {
            Engine::Compact(node) => node.forced().collect(),
            Engine::Large(large) => large.trail().to_vec(),
        }
    }

    /// One for the node, and `literal_cost` for each literal that it reads.
    pub(crate) fn cost(&self, literal_cost: f64) -> f64 {
        match &self.0 {
            Engine::Compact(node) => 1.0 + literal_cost * node.work() as f64,
            Engine::Large(_) => 1.0,
        }
    }

    /// Keys that also tell apart equal trees of unequal work meet less often.
    pub(crate) fn key(&self, with_work: bool) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.status().hash(&mut hasher);
        if with_work && let Engine::Compact(node) = &self.0 {
            node.hash_work(&mut hasher);
        }
        match (&self.0, self.status()) {
            (_, Status::Refuted | Status::Satisfied) => {}
            (Engine::Compact(node), _) => node.hash(&mut hasher),
            (Engine::Large(large), _) => large.trail().hash(&mut hasher),
        }
        hasher.finish()
    }

    pub(crate) fn recycle(self) {
        if let Engine::Compact(node) = self.0 {
            node.recycle();
        }
    }
}

/// The two decisions on `variable`, in the order in which they are searched.
pub(crate) fn branches(variable: u32) -> [Lit; 2] {
    [Lit::new(variable, false), Lit::new(variable, true)]
}
