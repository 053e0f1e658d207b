//! The core's jobs and frontier, with what a formula's search puts in them.

use std::sync::Arc;

use mcfs_cnf::Lit;
use mcfs_core::{Settings, solve};
use serde::{Deserialize, Serialize};

use super::cube_size::CubeSize;

pub(crate) type Job = solve::Job<Hint>;
pub(crate) type Frontier = solve::Frontier<Hint, Option<Model>>;

/// What a job carries beside its path.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Hint {
    #[serde(rename = "cutoff")]
    pub cube_size: CubeSize,
    /// The depths on its path at which an online tuner gave new settings. A stored search has none.
    #[serde(skip)]
    pub retunings: Vec<(usize, Arc<Settings>)>,
    /// Whether an outside subsolver has found a model above but not printed it. It is not called again.
    #[serde(skip)]
    pub is_satisfiable: bool,
}

impl From<CubeSize> for Hint {
    fn from(cube_size: CubeSize) -> Self {
        Self { cube_size, ..Self::default() }
    }
}

/// True literals, stored as DIMACS numbers. Any other variable is false.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Vec<i32>", try_from = "Vec<i32>")]
pub(crate) struct Model(pub Vec<Lit>);

impl From<Model> for Vec<i32> {
    fn from(model: Model) -> Self {
        model.0.into_iter().map(Lit::to_dimacs).collect()
    }
}

impl TryFrom<Vec<i32>> for Model {
    type Error = &'static str;

    fn try_from(numbers: Vec<i32>) -> Result<Self, Self::Error> {
        let literals: Option<_> = numbers.into_iter().map(Lit::from_dimacs).collect();
        literals.map(Self).ok_or("a number that is no literal")
    }
}

impl Model {
    /// The value of each of so many `variables`.
    pub fn values(&self, variables: u32) -> Vec<bool> {
        let mut values = vec![false; variables as usize];
        for literal in self.0.iter().filter(|literal| literal.variable() < variables) {
            values[literal.variable() as usize] = !literal.is_negative();
        }
        values
    }

    /// The frontier of a search that this has ended.
    pub fn into_frontier(self) -> Frontier {
        let mut frontier = Frontier::default();
        frontier.finding = Some(self);
        frontier
    }
}

/// The share of a tree that a node of this depth is taken to be.
#[inline]
pub(super) fn half_to_the(depth: u32) -> f64 {
    const ONE_EXPONENT: u64 = 1023;
    f64::from_bits(ONE_EXPONENT.saturating_sub(depth.into()) << (f64::MANTISSA_DIGITS - 1))
}
