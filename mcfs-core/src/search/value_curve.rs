//! A value function that needs no training: what a subtree costs, by the difficulty of its root.

/// The points of a curve, each at a quantile of the sampled nodes' difficulties.
const KNOTS: usize = 10;
/// Before any sample, the logarithm of the cost is taken to grow by this much up to the root.
const GROWTH: f64 = 10.0;
/// Keeps sums of values finite, however far a difficulty is beyond the curve.
const LARGEST_LOG_COST: f64 = 200.0;

/// A node that a probe has split.
pub(super) struct Branching {
    pub difficulty: f64,
    /// How many nodes of the tree it stands for.
    pub weight: f64,
    /// Its own cost, and that of its children that are leaves.
    pub cost: f64,
    /// The difficulties of its other children.
    pub children: Vec<f64>,
}

/// Rises with the difficulty, and its logarithm is straight between its knots.
#[derive(Clone, Debug)]
pub(super) struct ValueCurve {
    /// Difficulties and logarithms of costs. Both rise, and there is at least one.
    knots: Vec<(f64, f64)>,
}

impl ValueCurve {
    /// A guess for a tree whose root has this `difficulty`.
    pub fn guess(difficulty: f64) -> Self {
        Self { knots: vec![(-1.0, 0.0), (difficulty.max(0.0), GROWTH)] }
    }

    pub fn value(&self, difficulty: f64) -> f64 {
        self.along(difficulty, |knot| knot).min(LARGEST_LOG_COST).exp()
    }

    /// The cost of the smallest subtrees.
    pub fn least(&self) -> f64 {
        self.knots[0].1.exp()
    }

    /// The difficulty of the root that it was fitted on.
    pub fn top(&self) -> f64 {
        self.knots[self.knots.len() - 1].0
    }

    /// The curve of the tree that `sample` is of, whose first node is the root.
    ///
    /// A knot is a cut through the tree at one difficulty: the cost below the cut, over the number of
    /// subtrees that it leaves. That is a ratio of two sums, so unlike a recurrence from the leaves
    /// up it can't run away on a lopsided tree.
    pub fn refitted(&self, sample: &[Branching]) -> Self {
        let mut levels: Vec<f64> = sample.iter().map(|node| node.difficulty).collect();
        let Some(&root) = levels.first() else { return self.clone() };
        levels.sort_by(f64::total_cmp);
        let top = (root, cost_below(sample, f64::INFINITY).max(f64::MIN_POSITIVE).ln());
        let quantile = |index| levels[levels.len() * (2 * index + 1) / (2 * KNOTS + 1)];
        let rises = |low: (f64, f64), high: (f64, f64)| low.0 < high.0 && low.1 < high.1;
        let mut knots: Vec<(f64, f64)> = Vec::new();
        for knot in (0..KNOTS).filter_map(|index| self.knot(sample, quantile(index))) {
            if knots.last().is_none_or(|&last| rises(last, knot)) && rises(knot, top) {
                knots.push(knot);
            }
        }
        knots.push(top);
        Self { knots }
    }

    /// The knot of the cut at `level`. It lies at the difficulty that has the subtrees' mean value.
    fn knot(&self, sample: &[Branching], level: f64) -> Option<(f64, f64)> {
        let (mut subtrees, mut values) = (0.0, 0.0);
        for parent in sample.iter().filter(|node| node.difficulty > level) {
            for &child in parent.children.iter().filter(|&&child| child <= level) {
                subtrees += parent.weight;
                values += parent.weight * self.value(child);
            }
        }
        let log_cost = (cost_below(sample, level) / subtrees).ln();
        let difficulty = self.along((values / subtrees).ln(), |(x, y)| (y, x)).min(level);
        log_cost.is_finite().then_some((difficulty, log_cost))
    }

    /// The curve at `x`, or its inverse if `seen` swaps the axes. Below the first knot it is flat.
    fn along(&self, x: f64, seen: impl Fn((f64, f64)) -> (f64, f64)) -> f64 {
        let above = self.knots.partition_point(|&knot| seen(knot).0 < x).min(self.knots.len() - 1);
        let high = seen(self.knots[above]);
        let Some(low) = above.checked_sub(1).map(|below| seen(self.knots[below])) else {
            return high.1;
        };
        low.1 + (high.1 - low.1) * (x - low.0) / (high.0 - low.0)
    }
}

fn cost_below(sample: &[Branching], level: f64) -> f64 {
    let below = sample.iter().filter(|node| node.difficulty <= level);
    below.map(|node| node.weight * node.cost).sum()
}

#[test]
fn the_curve_of_a_full_binary_tree_gives_its_sizes() {
    let level = |height: i32| Branching {
        difficulty: height.into(),
        weight: 2_f64.powi(30 - height),
        cost: if height == 1 { 3.0 } else { 1.0 },
        children: vec![f64::from(height - 1); if height == 1 { 0 } else { 2 }],
    };
    let sample: Vec<_> = (1..=30).rev().map(level).collect();
    let curve = ValueCurve::guess(30.0).refitted(&sample);
    for height in [4, 11, 23, 30, 34] {
        let ratio = curve.value(height.into()) / (2_f64.powi(height + 1) - 1.0);
        assert!((ratio - 1.0).abs() < 0.03, "{height}: {ratio}");
    }
}
