//! The two ways to solve a program.

/// What searches for the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Our branch and bound, which has no cuts.
    Tree,
    /// HiGHS's own MIP solver.
    Highs,
}

impl Method {
    pub(crate) const ALL: [Self; 2] = [Self::Tree, Self::Highs];

    /// The name that `--subsolver` takes, and that a model records.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tree => "tree",
            Self::Highs => "highs",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|method| method.name() == name)
    }
}
