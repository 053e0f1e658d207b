//! What either engine reports about a node.

use mcfs_cnf::Lit;

/// Where a node stands after propagation and look-ahead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Status {
    /// The look-ahead would branch on this variable.
    Open(u32),
    #[default]
    Refuted,
    Satisfied,
}

/// A record of the step to a node. Each list is kept only if it is there.
#[derive(Default)]
pub(crate) struct Trace {
    /// For a proof: literals that each follow by unit propagation from the decisions and those
    /// before it. After them, unit propagation finds a refuted node's conflict.
    pub lemmas: Option<Vec<Lit>>,
    /// For a model: the literals that left the formula.
    pub assigned: Option<Vec<Lit>>,
}
