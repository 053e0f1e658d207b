//! How much work a node gets, and how clauses are weighed, from the knobs.

use super::clauses::Clauses;
use crate::engines::knobs::Knobs;
use crate::engines::scorer::Features;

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
    pub negative_weight: f32,
    /// Whether a node with no more variables than are probed weighs after probing.
    pub weighs_late: bool,
    /// The input's number of variables.
    pub span: u32,
    /// `None` branches on the largest product of the two probes' scores.
    pub judge: Option<Judge>,
    /// Whether to use AVX-512. It speeds up scoring, but lowers the clock for everything else.
    pub wide_vectors: bool,
}

/// How the scorer gets its features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Judge {
    pub reads_clauses: bool,
    pub implied_weight: f32,
    pub floor: f32,
    /// Whether anything reads what the probes imply, which takes time to add up.
    pub tallies: bool,
    pub weights: Features,
}

impl Judge {
    pub fn new(knobs: &Knobs) -> Self {
        let Knobs { implied_weight, floor, scorer: weights, .. } = *knobs;
        let reads_clauses = knobs.reads_clauses >= 0.5;
        let is_fitted = weights
            .iter()
            .zip(&Knobs::DEFAULT.scorer)
            .any(|(own, usual)| own.total_cmp(usual).is_ne());
        Self {
            reads_clauses,
            tallies: is_fitted || !reads_clauses || implied_weight > 0.0,
            implied_weight: implied_weight.max(0.0),
            floor,
            weights,
        }
    }
}

impl Effort {
    /// The effort that `knobs` ask for, or else the original solver's.
    pub fn new(knobs: Option<&Knobs>, clauses: &Clauses, variables: usize, span: u32) -> Self {
        let original = Self::original(clauses, variables);
        let Some(knobs) = knobs else { return original };
        let probed = knobs.probed.round() as usize;
        Self {
            rounds: knobs.rounds.round() as u8,
            inherits: knobs.inherits >= 0.5,
            // Sixteenths keep the sums of weights exact.
            binary_weight: (knobs.binary_weight * 16.0).round() / 16.0,
            shortening: knobs.shortening,
            ceiling: knobs.ceiling,
            scored: probed.min(knobs.scored.round() as usize),
            probed,
            negative_weight: knobs.negative_weight,
            weighs_late: knobs.weighs_late >= 0.5,
            // The default needs none of the features, and is quicker without.
            judge: Some(Judge::new(knobs)).filter(|&own| own != Judge::new(&Knobs::DEFAULT)),
            span,
            ..original
        }
    }

    /// The rows that models of format version 1 were trained over. They must not change.
    fn original(clauses: &Clauses, variables: usize) -> Self {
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
        negative_weight: 1.0,
        weighs_late: false,
        judge: None,
        span: 1,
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
