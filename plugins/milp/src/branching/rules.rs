//! The field's classic rules.

use mcfs_core::Action;

use super::score::{Score, best};
use crate::tree::{Column, Node, NodeStatus, Problem, Tree};

/// Strong branching tries this many columns, which the default score picks.
const CANDIDATES: usize = 8;
/// In a product of two gains, neither counts as less.
const LEAST_GAIN: f64 = 1e-6;

pub(crate) fn most_fractional(node: &Node) -> Action {
    best(node.fractional().map(|column| (column.index, -(column.fraction() - 0.5).abs())))
}

pub(crate) fn pseudocost(tree: &Tree, node: &Node) -> Action {
    let score = |column: &Column| {
        let [down, up] = tree.pseudocosts()[column.index as usize];
        (column.index, product([down * column.fraction(), up * (1.0 - column.fraction())]))
    };
    best(node.fractional().map(score))
}

/// The column whose two children raise the bound most, with those children.
pub(crate) fn strong_branching(problem: &Problem, node: &Node) -> (Action, [Node; 2]) {
    let mut candidates = Score::default().of(problem, node);
    candidates.sort_by(|one, other| other.1.total_cmp(&one.1));
    let gains = |children: &[Node; 2]| {
        product(children.each_ref().map(|child| match child.status {
            NodeStatus::Pruned => node.cutoff.min(f64::from(f32::MAX)) - node.bound,
            _ => child.bound - node.bound,
        }))
    };
    let mut tried = candidates
        .iter()
        .take(CANDIDATES)
        .map(|&(action, _)| (action, node.children(problem, action)));
    let first = tried.next().unwrap_or_else(|| (0, [node.clone(), node.clone()]));
    tried.fold(first, |best, next| if gains(&next.1) > gains(&best.1) { next } else { best })
}

fn product([down, up]: [f64; 2]) -> f64 {
    down.max(LEAST_GAIN) * up.max(LEAST_GAIN)
}
