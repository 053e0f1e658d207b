//! Knuth estimates against the exact size.
//!
//! A few probes miss the rare paths that hold most of a lopsided tree, and then their own spread
//! says too little. So the spread is also worked out from the whole tree.

use std::time::Duration;

use super::budget::{Deadline, LARGEST_TREE, MOST_NODES};
use super::{Violation, is_close};
use crate::estimate::mean_and_error;
use crate::search::Simulator;
use crate::{Domain, Error, Limit, SearchSettings, Subsolver, default_action, seeded};

/// One path, the rollout's default, and every node of a level.
const WIDTHS: [usize; 3] = [1, 8, LARGEST_TREE];
const FEWEST_DRAWS: usize = 48;
const MOST_DRAWS: usize = 1024;
const STANDARD_ERRORS: f64 = 5.0;
/// Keeps the squares finite in a tree that is thousands of levels deep.
const LARGEST_WEIGHT: f64 = 1e100;

/// Probes of every width must be right on average.
pub(super) fn check_probes<D: Domain>(
    domain: &D,
    root: &D::State,
    time: Duration,
) -> Result<(), Violation> {
    if domain.is_leaf(root) || domain.subsolver().is_some_and(Subsolver::is_opaque) {
        return Ok(());
    }
    let first = whole_tree(domain, root, 0)?;
    let walks = if first.is_random { draws(first.nodes) } else { 1 };
    let trees = seeds(walks, time / 4).map(|seed| whole_tree(domain, root, seed));
    let trees = trees.collect::<Result<Vec<_>, _>>()?;
    let walks = trees.len();
    if trees.iter().any(|tree| tree.has_solution) {
        return Ok(());
    }
    let average = |of: fn(&WholeTree) -> f64| trees.iter().map(of).sum::<f64>() / walks as f64;
    let exact = average(|tree| tree.cost);
    let path_variance = average(|tree| tree.mean_square) - exact * exact;
    let walk_share = if first.is_random { 1.0 / walks as f64 } else { 0.0 };

    let (settings, limit) = (SearchSettings::default(), Limit::default());
    for width in WIDTHS {
        let is_exact = width == LARGEST_TREE && !first.is_random;
        let count = if is_exact { 2 } else { draws(first.nodes.min(width * first.height)) };
        let probe =
            |seed| Simulator::new(domain, None, &settings, seed, &limit).probe(root, 0, width);
        let probes = match seeds(count, time / 4).map(probe).collect::<Result<Vec<_>, _>>() {
            Err(Error::Solution) => return Ok(()),
            probes => probes?,
        };
        let ((mean, error), count) = (mean_and_error(&probes), probes.len());
        // Wider probes vary less than single paths, so the same allowance serves them.
        let variance = if is_exact { 0.0 } else { path_variance.max(error * error * count as f64) };
        let allowed = STANDARD_ERRORS * (variance * (1.0 / count as f64 + walk_share)).sqrt();
        require!(
            is_close(mean, exact) || (mean - exact).abs() <= allowed,
            "Knuth estimates give {mean} at width {width}, but the tree costs {exact}: does a node \
             depend on which others were visited?"
        );
    }
    Ok(())
}

/// Up to `count` seeds: two, and then as many as there is `time` for.
fn seeds(count: u64, time: Duration) -> impl Iterator<Item = u64> {
    let deadline = Deadline::after(time);
    (0..count).take_while(move |&seed| seed < 2 || !deadline.has_passed())
}

/// How many draws of about `nodes` each there is time for.
fn draws(nodes: usize) -> u64 {
    (MOST_NODES / nodes.max(1)).clamp(FEWEST_DRAWS, MOST_DRAWS) as u64
}

/// The subsolver's whole tree, as probes see it.
#[derive(Default)]
struct WholeTree {
    cost: f64,
    /// The expected square of the estimate from one path.
    mean_square: f64,
    nodes: usize,
    height: usize,
    has_solution: bool,
    is_random: bool,
}

fn whole_tree<D: Domain>(domain: &D, root: &D::State, seed: u64) -> Result<WholeTree, Violation> {
    let (mut tree, mut rng) = (WholeTree { nodes: 1, ..WholeTree::default() }, seeded(seed));
    // A path reaches a state with probability 1 / weight, having added up `above` on its way.
    let mut open = vec![(root.clone(), 1, 1.0, 0.0)];
    while let Some((state, level, weight, above)) = open.pop() {
        let mut settled = domain.cost(&state);
        let mut children = domain.children(&state, default_action(domain, &state), &mut rng);
        tree.nodes += children.len();
        require!(
            tree.nodes <= LARGEST_TREE,
            "the subsolver's tree doesn't end within {LARGEST_TREE} nodes under seed {seed}: if it \
             is finite, give smaller roots"
        );
        for leaf in children.extract_if(.., |child| domain.is_leaf(child)) {
            settled += domain.cost(&leaf);
            tree.has_solution |= domain.is_solution(&leaf);
        }
        tree.cost += settled;
        tree.mean_square += settled * (weight * settled + 2.0 * above);
        tree.height = tree.height.max(level);
        let above = above + weight * settled;
        let weight = (weight * children.len() as f64).min(LARGEST_WEIGHT);
        open.extend(children.into_iter().map(|child| (child, level + 1, weight, above)));
    }
    tree.is_random = rng != seeded(seed);
    Ok(tree)
}
