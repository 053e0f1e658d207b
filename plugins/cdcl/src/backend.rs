//! What each engine offers. Its variables are numbered without gaps.

use mcfs_cnf::Lit;

/// What a call found out about the formula under its assumptions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// There is a [model](crate::Cdcl::model).
    Satisfiable,
    /// There is none. With the lemmas so far, unit propagation refutes the assumptions.
    Unsatisfiable,
    /// The budget ran out, or the solver was stopped.
    Unknown,
}

/// How far a solver has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Effort {
    /// The work of its search, without that of loading the formula.
    pub work: mcfs_core::Work,
    /// Its conflicts.
    pub conflicts: u64,
    /// The variables that it has fixed or eliminated.
    pub removed: u64,
}

/// Is asked during a search whether to give up.
pub(crate) type Watch = Box<dyn FnMut(Effort) -> bool>;

pub(crate) trait Backend {
    fn add(&mut self, clause: &[Lit]);

    /// Searches for about `budget` more work.
    fn solve(&mut self, assumptions: &[Lit], budget: f64) -> Verdict;

    /// A variable's value in the model that the last call found.
    fn value(&mut self, variable: u32) -> bool;

    /// The work of all calls, in microseconds.
    fn work(&self) -> f64;

    fn conflicts(&self) -> u64;
}
