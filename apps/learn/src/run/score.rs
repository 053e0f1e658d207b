//! The trees of one policy on the validation instances.

use mcfs_core::estimate::Gain;
use mcfs_eval::{Ratio, mean, paired_ratio};
use serde::{Deserialize, Serialize};

/// One policy's tree on one instance.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Tree {
    pub nodes: f64,
    pub calls: f64,
    /// Whether it was given up at `nodes`.
    pub capped: bool,
}

/// A policy's tree on each of the baseline's instances, or `None` where time ran out.
#[derive(Clone, Serialize, Deserialize)]
pub struct Score(pub Vec<Option<Tree>>);

/// The subsolver's trees, measured once. They settle which instances validation uses, and how.
#[derive(Clone, Serialize, Deserialize)]
pub struct Baseline {
    /// Whether the instances are self-play's files, for want of others.
    pub on_training_files: bool,
    /// Whether sizes are Knuth estimates.
    pub estimated: bool,
    pub indices: Vec<u64>,
    pub score: Score,
    /// What one network call costs, in nodes.
    pub call_cost: f64,
    pub seconds: f64,
}

impl Baseline {
    /// How many times less than this `score` costs, its calls included, where both have a tree.
    pub fn gain_of(&self, score: &Score) -> Option<Gain> {
        let costs = |(own, other): (&Option<Tree>, &Option<Tree>)| {
            Some(((*own)?.nodes, other.map(|tree| tree.nodes + self.call_cost * tree.calls)?))
        };
        Gain::of(&self.score.0.iter().zip(&score.0).filter_map(costs).collect::<Vec<_>>())
    }
}

impl Score {
    /// How many times fewer nodes this has than `other`, where both have a tree.
    pub fn gain_over(&self, other: &Self) -> Option<Ratio> {
        let nodes = |(theirs, ours): (&Option<Tree>, &Option<Tree>)| {
            Some(((*theirs)?.nodes, (*ours)?.nodes))
        };
        paired_ratio(&other.0.iter().zip(&self.0).filter_map(nodes).collect::<Vec<_>>())
    }

    fn beats(&self, other: &Self) -> bool {
        self.gain_over(other).is_some_and(|gain| gain.of_means > 1.0)
    }

    /// Whether this beats `best` on enough of its instances. Those that time cuts off tend to be
    /// a model's worst.
    fn replaces(&self, best: &Self) -> bool {
        2 * self.trees().count() >= best.trees().count() && self.beats(best)
    }

    /// Whether this replaces both the `baseline` and the `best` model so far.
    pub fn is_new_best(&self, baseline: &Self, best: Option<&Self>) -> bool {
        self.replaces(baseline) && best.is_none_or(|best| self.replaces(best))
    }

    pub fn trees(&self) -> impl Iterator<Item = &Tree> {
        self.0.iter().flatten()
    }

    pub fn mean_nodes(&self) -> f64 {
        mean(self.trees().map(|tree| tree.nodes)).unwrap_or_default()
    }
}

#[test]
fn a_win_on_few_instances_replaces_nothing() {
    let score = |nodes: f64, finished: usize| {
        let tree = Tree { nodes, calls: 0.0, capped: false };
        Score((0..6).map(|index| (index < finished).then_some(tree)).collect())
    };
    let best = score(100.0, 6);
    assert!(score(90.0, 3).replaces(&best));
    assert!(!score(90.0, 2).replaces(&best));
    assert!(!score(110.0, 6).replaces(&best));
    assert!(score(90.0, 3).is_new_best(&best, None));
    assert!(!score(90.0, 1).is_new_best(&best, None));
}
