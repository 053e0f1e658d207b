//! Every number of the solver that can be tuned, each declared once.

use mcfs_core::{Knob, Scale, Settings};

/// How many features the scorer weighs: those of a probe's two signs, and four of the variable.
pub(crate) const FEATURES: usize = 2 * SIDE_FEATURES + 4;
pub(crate) const SIDE_FEATURES: usize = 8;

macro_rules! knobs {
    (
        $($(#[doc = $help:literal])+ $name:ident: $scale:ident $default:literal in $low:literal..=$high:literal,)*
        scorer: $($feature:literal $weight:literal,)*
    ) => {
        /// A value for each knob. Those that count something are rounded where they are used.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) struct Knobs {
            $($(#[doc = $help])+ pub $name: f32,)*
            /// What the scorer gives for each feature of a candidate.
            pub scorer: [f32; FEATURES],
        }

        pub(crate) const KNOBS: &[Knob] = &[
            $(Knob::new(stringify!($name), $default, $low, $high, Scale::$scale).with_help(concat!($($help),+)),)*
            $(Knob::new(concat!("scorer.", $feature), $weight, -3.0, 3.0, Scale::Fixed)
                .with_help("The weight of this feature of a candidate. Only a stored model changes it."),)*
        ];

        impl Knobs {
            pub const DEFAULT: Self = Self { $($name: $default,)* scorer: [$($weight,)*] };

            fn each(&mut self) -> impl Iterator<Item = (&'static Knob, &mut f32)> {
                KNOBS.iter().zip([$(&mut self.$name,)*].into_iter().chain(&mut self.scorer))
            }
        }
    };
}

knobs! {
    /// Whether the sliced engine searches, where the formula fits it, and not the compact one.
    sliced: Fixed 0.0 in 0.0..=1.0,

    /// Compact: rounds of recursive weights at each node.
    rounds: Linear 1.0 in 1.0..=4.0,
    /// Compact: whether they start from the parent's weights.
    inherits: Fixed 1.0 in 0.0..=1.0,
    /// Compact: what a binary clause weighs against a ternary one.
    binary_weight: Logarithmic 6.0 in 0.0625..=32.0,
    /// Compact: how many times more a long clause weighs for each literal that it loses.
    shortening: Logarithmic 5.0 in 1.0..=16.0,
    /// Compact: the largest weight, as a multiple of the mean.
    ceiling: Logarithmic 16.0 in 2.0..=64.0,
    /// Compact: how many variables are probed.
    probed: Logarithmic 63.0 in 4.0..=63.0,
    /// Compact: how many of those compete for the branch.
    scored: Logarithmic 8.0 in 1.0..=63.0,
    /// Compact: whether a node that can probe all its variables does so first, weighs only what that
    /// leaves, and branches on the weights alone.
    weighs_late: Fixed 0.0 in 0.0..=1.0,
    /// Compact: whether a probe's score reads the clauses that it shortens, which takes time.
    reads_clauses: Fixed 1.0 in 0.0..=1.0,
    /// Compact: what the weights of the literals that a probe implies count in its score.
    implied_weight: Linear 0.0 in -1.0..=4.0,
    /// Compact: what a score has to begin with.
    floor: Logarithmic 0.001 in 0.001..=30.0,
    /// Compact: a negative literal's weight is multiplied by this.
    negative_weight: Logarithmic 1.0 in 0.125..=8.0,

    /// Sliced: a formula is copied once no more than this share of its long clauses is open.
    copy_below: Logarithmic 0.4 in 0.05..=0.95,
    /// Sliced: but not at a node that set more literals than this, whose subtree will be small.
    copy_calm: Logarithmic 8.0 in 1.0..=512.0,
    /// Sliced: rounds of recursive weights at each copy.
    copy_rounds: Linear 1.0 in 1.0..=4.0,
    /// Sliced: how much of the last copy's weights they start from.
    copy_memory: Linear 0.5 in 0.0..=1.0,
    /// Sliced: what a listed binary clause weighs in them.
    copy_binary: Logarithmic 0.5 in 0.01..=16.0,
    /// Sliced: how many times more a clause weighs in them for each literal less.
    copy_shortening: Logarithmic 3.0 in 1.0..=12.0,
    /// Sliced: the longest clauses that count in a literal's rank.
    rank_length: Linear 3.0 in 2.0..=8.0,
    /// Sliced: what a ternary clause counts there, against a binary one.
    rank_ternary: Logarithmic 0.25 in 0.02..=1.0,
    /// Sliced: and each longer one, against the next shorter.
    rank_decay: Logarithmic 0.3 in 0.05..=1.0,
    /// Sliced: what a literal's weight from the last copy counts there.
    rank_weight: Logarithmic 0.2 in 0.005..=8.0,
    /// Sliced: what a positive literal has to begin with.
    rank_positive: Logarithmic 0.1 in 0.005..=16.0,
    /// Sliced: and a negative one.
    rank_negative: Logarithmic 0.1 in 0.005..=16.0,
    /// Sliced: how much more a variable in the middle of the file ranks than one at its ends.
    rank_middle: Linear 0.0 in -0.9..=3.0,
    /// Sliced: how many variables are probed. With one, none is: the rank decides.
    probes: Logarithmic 6.0 in 0.7..=120.0,
    /// Sliced: and only those with this share of the best rank.
    probe_share: Logarithmic 0.2 in 0.005..=0.95,
    /// Sliced: how many failed literals have a node rank and probe again.
    probe_again: Logarithmic 2.0 in 1.0..=32.0,
    /// Sliced: the longest shortened clauses that count in a probe's score.
    score_length: Linear 3.0 in 2.0..=8.0,
    /// Sliced: what a ternary clause counts there, against a binary one.
    score_ternary: Logarithmic 0.2 in 0.01..=1.0,
    /// Sliced: and each longer one, against the next shorter.
    score_decay: Logarithmic 0.3 in 0.05..=1.0,
    /// Sliced: how far a new binary clause counts by its literals' ranks, and not as one.
    score_weighted: Linear 0.5 in -0.5..=1.0,
    /// Sliced: what the ranks of the implied literals count there.
    score_implied: Logarithmic 0.05 in 0.002..=4.0,
    /// Sliced: what a score has to begin with.
    score_floor: Logarithmic 0.3 in 0.01..=32.0,
    /// Sliced: below a node with more than this share of the input's variables free, ranks and
    /// scores count long clauses too. Subproblems for tuning lie lower down, and can't judge it.
    careful_above: Fixed 1.0 in 0.0..=1.0,

    scorer:
    "true_score" 1.0, "true_rank" 0.0, "true_weight" 0.0, "true_implied" 0.0,
    "true_binaries" 0.0, "true_shortened" 0.0, "true_satisfied" 0.0, "true_resolved" 0.0,
    "false_score" 1.0, "false_rank" 0.0, "false_weight" 0.0, "false_implied" 0.0,
    "false_binaries" 0.0, "false_shortened" 0.0, "false_satisfied" 0.0, "false_resolved" 0.0,
    "sum" 0.0, "imbalance" 0.0, "place" 0.0, "middle" 0.0,
}

impl Knobs {
    /// These, but for the values in `settings`.
    pub fn under(mut self, settings: &Settings) -> Self {
        for (knob, value) in self.each() {
            let given = settings.values.get(knob.name).filter(|given| given.is_finite());
            *value = given.map_or(*value, |given| given.clamp(knob.low, knob.high) as f32);
        }
        self
    }

    /// For the few nodes at the top of a sliced tree. Short clauses are rare there and say little,
    /// while each branch decides much work.
    pub fn careful(self) -> Self {
        Self {
            rank_length: 8.0,
            rank_ternary: 0.4,
            rank_decay: 0.5,
            probes: self.probes.max(6.0),
            score_length: 8.0,
            score_ternary: 0.35,
            score_decay: 0.5,
            score_weighted: 0.0,
            score_implied: 0.02,
            ..self
        }
    }

    /// Every value, by its name.
    pub fn settings(mut self) -> Settings {
        self.each().fold(Settings::default(), |settings, (knob, value)| {
            // By way of its digits, so that 0.1 doesn't become 0.10000000149.
            settings.with(knob.name, value.to_string().parse().unwrap_or(knob.default))
        })
    }
}
