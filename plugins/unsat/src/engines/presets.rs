//! The defaults of each shape, and other settings that are worth a try. All were chosen for time, on
//! generated formulas of several families each.

use crate::engines::knobs::Knobs;

/// Weights change little from node to node and nearly settle the branch by themselves, while wide
/// probing finds many failed literals.
pub(crate) const DENSE: Knobs = Knobs::DEFAULT;

/// Inherited weights pile up on one corner of such a formula.
pub(crate) const SPARSE: Knobs =
    Knobs { inherits: 0.0, binary_weight: 2.0, scored: 31.0, probed: 31.0, ..DENSE };

/// Only the compact engine knows at-most-one groups.
pub(crate) const GROUPED: Knobs =
    Knobs { binary_weight: 0.25, shortening: 1.375, scored: 31.0, ..DENSE };

/// A probe touches little of such a formula, so probes are made one by one.
pub(crate) const BINARY: Knobs = Knobs {
    sliced: 1.0,
    copy_below: 0.55,
    copy_calm: 20.0,
    copy_memory: 0.4,
    probes: 14.0,
    probe_share: 0.3,
    probe_again: 3.0,
    rank_negative: 0.05,
    rank_positive: 0.04,
    rank_weight: 0.25,
    score_floor: 0.1,
    score_implied: 0.02,
    score_weighted: 0.7,
    ..GROUPED
};

/// Few literals fail among long clauses, so only the best ranks are probed.
pub(crate) const LONG: Knobs = Knobs {
    sliced: 1.0,
    copy_below: 0.15,
    copy_calm: 2.0,
    copy_rounds: 2.0,
    copy_shortening: 2.0,
    probes: 2.5,
    probe_again: 3.0,
    rank_length: 2.0,
    rank_negative: 0.04,
    rank_positive: 0.04,
    rank_weight: 0.5,
    score_floor: 0.15,
    score_implied: 0.18,
    score_ternary: 0.12,
    score_weighted: -0.1,
    careful_above: 0.85,
    ..DENSE
};

/// Many cheap nodes that probe nothing.
const UNPROBED: Knobs = Knobs { probes: 0.8, ..LONG };

/// The same, with a rank that counts the long clauses at every node.
const COUNTED: Knobs =
    Knobs { rank_length: 5.0, rank_ternary: 0.2, rank_decay: 0.35, rank_weight: 0.05, ..UNPROBED };

/// Probes only what ties for the best rank, which counts longer clauses too.
const NARROW: Knobs = Knobs {
    probe_share: 0.85,
    rank_length: 5.0,
    rank_ternary: 0.5,
    rank_decay: 0.25,
    score_length: 4.0,
    score_implied: 0.25,
    copy_below: 0.3,
    copy_calm: 64.0,
    ..BINARY
};

/// Wide probing, where the weights alone nearly settle the branch.
const UNSCORED: Knobs = Knobs { reads_clauses: 0.0, scored: 3.0, floor: 0.1, ..SPARSE };

/// For a few dozen variables, where half of the nodes are leaves that need no weights.
const LATE: Knobs = Knobs { weighs_late: 1.0, ..UNSCORED };

pub(crate) const ALL: [Knobs; 10] =
    [DENSE, SPARSE, GROUPED, BINARY, LONG, UNPROBED, COUNTED, NARROW, UNSCORED, LATE];

/// Other splits above a clause-learning solver, which differ from `own` in what they count.
pub(crate) fn splits(own: Knobs) -> [Knobs; 4] {
    let fresh = Knobs { inherits: 0.0, rounds: 4.0, ..own };
    [
        Knobs { binary_weight: (5.0 * own.binary_weight).min(32.0), ..fresh },
        Knobs { binary_weight: own.binary_weight / 3.0, rounds: 1.0, ..fresh },
        Knobs { reads_clauses: 0.0, ..own },
        Knobs { implied_weight: 4.0, ceiling: 4.0, binary_weight: 2.0 * own.binary_weight, ..own },
    ]
}
