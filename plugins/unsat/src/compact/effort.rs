//! How much work a node gets, and how clauses are weighed, chosen from the formula's shape.

use super::clauses::Clauses;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// Rounds of recursive weights at each node.
    pub rounds: u8,
    /// Whether the rounds start from the parent's weights, or from equal ones.
    pub inherits: bool,
    /// What a binary clause weighs against a ternary one.
    pub binary_weight: f32,
    /// How many times more a long clause weighs for each literal that it loses.
    pub shortening: f32,
    /// The largest weight, as a multiple of the mean.
    pub ceiling: f32,
    /// How many variables compete for the branch.
    pub scored: usize,
    /// How many variables are probed for failed literals: at most 63. Twice as many take longer
    /// than the nodes that they save.
    pub probed: usize,
    /// How many variables are probed and scored for a network to see.
    pub surveyed: usize,
    /// Whether to use AVX-512. It speeds up scoring, but lowers the clock for everything else.
    pub wide_vectors: bool,
}

impl Effort {
    pub fn for_shape(clauses: &Clauses, variables: usize) -> Self {
        let pairs = |group: &[_]| group.len() * (group.len() - 1) / 2;
        let binary = clauses.binaries.len() + clauses.groups.iter().map(pairs).sum::<usize>();
        let (ternary, long) = (clauses.ternaries.len(), clauses.long.iter().count());
        if binary > 4 * (ternary + long) {
            Self::CHOICES
        } else if ternary + long > 3 * variables {
            Self::DENSE
        } else {
            Self::SPARSE
        }
    }

    /// Many clauses a variable. Weights change little from node to node and nearly settle the
    /// branch by themselves, while wide probing finds many failed literals.
    const DENSE: Self = Self {
        rounds: 1,
        inherits: true,
        binary_weight: 6.0,
        shortening: 5.0,
        ceiling: 16.0,
        scored: 8,
        probed: 63,
        surveyed: 31,
        wide_vectors: false,
    };

    /// Few clauses a variable. Inherited weights pile up on one corner of such a formula.
    const SPARSE: Self = Self {
        inherits: false,
        binary_weight: 2.0,
        scored: 31,
        probed: 31,
        surveyed: 63,
        wide_vectors: true,
        ..Self::DENSE
    };

    /// A few clauses that offer choices, and many binary ones that exclude pairs of them.
    const CHOICES: Self =
        Self { binary_weight: 0.25, shortening: 1.375, scored: 31, surveyed: 127, ..Self::DENSE };

    /// The weight of a clause of `length` literals against a binary one. It never reaches zero.
    #[inline(always)]
    pub fn length_weight(&self, length: usize) -> f32 {
        (2..length.min(24)).fold(1.0, |weight, _| weight * self.shortening).recip()
    }
}
