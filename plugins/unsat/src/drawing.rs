//! The top of a proof tree as a Graphviz drawing, with the size of each subtree.

use mcfs_core::{
    Brancher, Cursor, Decision, Domain, Error, Limit, Subsolver, default_action, measure, seeded,
};
use rayon::prelude::*;

use crate::{State, Unsat};

/// How many levels of branching are drawn.
const LEVELS: u32 = 4;

struct Node {
    size: f64,
    split: Option<Split>,
}

struct Split {
    /// As DIMACS numbers it.
    variable: u32,
    by_policy: bool,
    /// The true branch, then the false one.
    children: Vec<Node>,
}

/// The top four levels of the tree that `brancher` builds, in Graphviz's DOT language. A node shows
/// the cost of its subtree, and is blue where the brancher decided. An edge shows a DIMACS literal.
///
/// Measuring the subtrees searches the whole tree, on rayon's threads.
///
/// # Errors
/// As [`measure`], so [`Error::Solution`] if `root` is satisfiable.
pub fn draw_tree(
    unsat: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    root: &State,
    limit: &Limit,
) -> Result<String, Error> {
    let top = grow(unsat, Below { brancher, cursor: Cursor::ROOT }, root, limit)?;
    let mut lines = vec![
        "digraph proof {".to_owned(),
        "  graph [ordering=out, nodesep=0.15];".to_owned(),
        "  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\"];".to_owned(),
        "  edge [fontname=\"sans-serif\"];".to_owned(),
    ];
    describe(&top, "n", &mut lines);
    Ok(lines.join("\n") + "\n}\n")
}

/// The policy as the subtree at `cursor` sees it.
#[derive(Clone, Copy)]
struct Below<'a> {
    brancher: &'a dyn Brancher<Unsat>,
    cursor: Cursor,
}

impl Brancher<Unsat> for Below<'_> {
    fn decide(&self, unsat: &Unsat, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        if !self.cursor.asks() {
            return Ok(None);
        }
        self.brancher.decide(unsat, state, self.cursor.depth() + depth)
    }
}

fn grow(unsat: &Unsat, policy: Below<'_>, state: &State, limit: &Limit) -> Result<Node, Error> {
    let whole = || Ok(Node { size: measure(unsat, &policy, state, 0, limit)?.cost, split: None });
    let Below { brancher, cursor } = policy;
    if cursor.depth() == LEVELS || unsat.is_leaf(state) {
        return whole();
    }
    let (decided, cursor) = cursor.advance(|depth| brancher.decide(unsat, state, depth))?;
    if decided.is_none() && unsat.subsolver().is_some_and(Subsolver::is_opaque) {
        return whole();
    }
    let action = decided.unwrap_or_else(|| default_action(unsat, state));
    let below = Below { brancher, cursor };
    let children = unsat.children(state, action, &mut seeded(0));
    let children = children.par_iter().map(|child| grow(unsat, below, child, limit));
    let children = children.collect::<Result<Vec<_>, _>>()?;
    let size = unsat.cost(state) + children.iter().map(|child| child.size).sum::<f64>();
    let split = Split { variable: action + 1, by_policy: decided.is_some(), children };
    Ok(Node { size, split: Some(split) })
}

fn describe(node: &Node, id: &str, lines: &mut Vec<String>) {
    let colour = match &node.split {
        Some(split) if split.by_policy => "lightskyblue",
        Some(_) => "gray90",
        None => "white",
    };
    let size = with_commas(node.size as u64);
    lines.push(format!("  {id} [label=\"{size}\", fillcolor={colour}];"));
    let Some(split) = &node.split else { return };
    for (child, (suffix, sign)) in split.children.iter().zip([('t', ""), ('f', "-")]) {
        lines.push(format!("  {id} -> {id}{suffix} [label=\" {sign}{}\"];", split.variable));
        describe(child, &format!("{id}{suffix}"), lines);
    }
}

fn with_commas(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", with_commas(thousands), number % 1000),
    }
}
