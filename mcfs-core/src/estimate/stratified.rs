//! The one weighted sampler: Chen's heuristic sampling, of which Knuth's path is the simplest case.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::random::Rng;

/// So many decisions count for as much as the whole fall in difficulty does. Difficulty alone
/// misjudges a circuit, where a decision on an input halves the tree however little it propagates.
const DEPTH_SCALE: f64 = 30.0;
/// A guess at how much the logarithm of a subtree's size falls from the root to a leaf.
const GROWTH: f64 = 10.0;

/// Which nodes a [`StratifiedSample`] takes to be alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strata {
    /// Those of one depth.
    ByDepth,
    /// Those of about one depth and one difficulty, which alone would make this many strata. The
    /// rare paths that hold most of a lopsided tree are then never lost.
    ByDifficulty(usize),
    /// Those of one depth, where each node's difficulty is a prediction of its subtree's cost. A node's
    /// chance follows the share of the whole tree that it stands for, so the sample narrows as more
    /// and more of that is [settled](StratifiedSample::settle).
    ByValue,
}

/// An open node that stands for `weight` nodes of the tree.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WeightedNode<N> {
    /// The caller's node.
    pub node: N,
    /// The inverse of its probability of being in the sample.
    pub weight: f64,
    /// The number of decisions above it.
    pub depth: u32,
    difficulty: f64,
}

/// A queue of open nodes that lets only a few of each stratum through, and raises their weights to
/// make up for the rest. Any sum over the nodes that come out, by weight, is unbiased.
///
/// ```
/// use mcfs_core::estimate::{Strata, StratifiedSample};
///
/// // A node is the height of a full binary tree.
/// let mut rng = mcfs_core::seeded(0);
/// let mut sample = StratifiedSample::new(40_u32, Strata::ByDepth, 1);
/// let mut nodes = 1.0;
/// while let Some(parent) = sample.pop(&mut rng) {
///     nodes += 2.0 * parent.weight;
///     let open = if parent.node > 1 { vec![parent.node - 1; 2] } else { vec![] };
///     sample.push_children(&parent, open, |_| 1.0, &mut rng);
/// }
/// assert_eq!(nodes, 2_f64.powi(41) - 1.0);
/// ```
#[derive(Debug)]
pub struct StratifiedSample<N> {
    strata: Strata,
    width: usize,
    /// By rank: the highest is opened next.
    waiting: BTreeMap<i64, Vec<WeightedNode<N>>>,
    /// The rest of the stratum that is being handed out, the next node last.
    current: Vec<WeightedNode<N>>,
    dropped: usize,
    settled: f64,
}

impl<N> StratifiedSample<N> {
    /// A sample of the tree below `root` that keeps `width` nodes of a stratum.
    pub fn new(root: N, strata: Strata, width: usize) -> Self {
        let current = vec![WeightedNode { node: root, weight: 1.0, depth: 0, difficulty: 1.0 }];
        let (width, waiting) = (width.max(1), BTreeMap::new());
        Self { strata, width, waiting, current, dropped: 0, settled: 0.0 }
    }

    /// The next node to split, whose open children then go to [`push_children`](Self::push_children).
    pub fn pop(&mut self, rng: &mut Rng) -> Option<WeightedNode<N>> {
        while self.current.is_empty() {
            let (_, mut stratum) = self.waiting.pop_last()?;
            let before = stratum.len();
            if before > self.width || self.strata == Strata::ByValue {
                self.resample(&mut stratum, rng);
            }
            self.dropped += before - stratum.len();
            stratum.reverse();
            self.current = stratum;
        }
        self.current.pop()
    }

    /// Adds the `open` children of `parent`. Their `difficulty` is a share of the root's, from 0 to 1.
    /// For [`Strata::ByValue`] it is any positive cost, and [`Strata::ByDepth`] doesn't ask for it.
    pub fn push_children<P>(
        &mut self,
        parent: &WeightedNode<P>,
        mut open: Vec<N>,
        difficulty: impl Fn(&N) -> f64,
        rng: &mut Rng,
    ) {
        let (weight, depth) = (parent.weight, parent.depth + 1);
        if self.strata == Strata::ByDepth {
            // In a fixed order, evenly spaced picks would fall on the same side of every parent.
            open.shuffle(rng);
        }
        for node in open {
            let (difficulty, rank) = match self.strata {
                Strata::ByDepth => (0.0, -f64::from(depth)),
                Strata::ByValue => (difficulty(&node), -f64::from(depth)),
                Strata::ByDifficulty(count) => {
                    let difficulty = difficulty(&node).clamp(0.0, 1.0);
                    (difficulty, (difficulty - f64::from(depth) / DEPTH_SCALE) * count as f64)
                }
            };
            let stratum = self.waiting.entry(rank.floor() as i64).or_default();
            stratum.push(WeightedNode { node, weight, depth, difficulty });
        }
    }

    /// Adds a weighted `cost` that lies above the open nodes, and gives the sum of those so far.
    pub fn settle(&mut self, cost: f64) -> f64 {
        self.settled += cost;
        self.settled
    }

    /// How many nodes were left out so far. With none, sums over the sample are exact.
    pub fn dropped(&self) -> usize {
        self.dropped
    }

    /// Systematic resampling: lays the nodes end to end, each as long as the work that it seems to
    /// stand for, and keeps those at evenly spaced points.
    fn resample(&self, stratum: &mut Vec<WeightedNode<N>>, rng: &mut Rng) {
        if self.strata != Strata::ByDepth {
            stratum.shuffle(rng);
            stratum.sort_by(|one, other| one.difficulty.total_cmp(&other.difficulty));
        }
        let has_values = self.strata == Strata::ByValue;
        let mass = |open: &WeightedNode<N>| {
            open.weight
                * if has_values { open.difficulty } else { (GROWTH * open.difficulty).exp() }
        };
        let spacing = if has_values {
            (self.settled + stratum.iter().map(mass).sum::<f64>()) / self.width as f64
        } else {
            spacing(stratum.iter().map(mass).collect(), self.width)
        };
        let mut position = rng.random::<f64>();
        stratum.retain_mut(|open| {
            let chance = (mass(open) / spacing).min(1.0);
            open.weight /= chance;
            position += chance;
            let is_hit = position >= 1.0;
            position = position.fract();
            is_hit
        });
    }
}

/// The distance between `points` on these masses, where one that would get several takes only one.
fn spacing(mut masses: Vec<f64>, points: usize) -> f64 {
    masses.sort_by(f64::total_cmp);
    let mut spacing = masses.iter().sum::<f64>() / points as f64;
    for points in (1..points).rev() {
        if masses.pop_if(|largest| *largest >= spacing).is_none() {
            break;
        }
        spacing = masses.iter().sum::<f64>() / points as f64;
    }
    spacing
}

impl<N> WeightedNode<N> {
    /// The node, and the rest of this, which [`StratifiedSample::push_children`] needs.
    pub fn take(self) -> (N, WeightedNode<()>) {
        let Self { node, weight, depth, difficulty } = self;
        (node, WeightedNode { node: (), weight, depth, difficulty })
    }
}
