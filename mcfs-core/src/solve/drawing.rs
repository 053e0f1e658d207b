//! The top of a tree as a Graphviz drawing, with the size of each subtree.

use rayon::prelude::*;

use crate::domain::{Brancher, Cursor, Domain, Step, expand, is_opaque, measure_from};
use crate::error::Error;
use crate::limit::Limit;
use crate::random::seeded;

/// How many levels of branching are drawn.
const LEVELS: u32 = 4;

/// What the edge of a step says, and what it adds to the name of the node below.
pub type EdgeLabel = fn(Step) -> (String, String);

struct Node {
    size: f64,
    /// Whether the brancher decided here. `None` where nothing is drawn below.
    is_decided: Option<bool>,
    children: Vec<(Step, Node)>,
}

/// The top four levels of the tree that `brancher` builds, in Graphviz's DOT language. A node shows
/// the cost of its subtree, and is blue where the brancher decided.
///
/// Measuring the subtrees searches the whole tree, on rayon's threads.
///
/// # Errors
/// [`Error::Solution`] if the tree has one, and whatever the brancher fails with.
pub fn draw_tree<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    root: &D::State,
    label: EdgeLabel,
    limit: &Limit,
) -> Result<String, Error> {
    let top = grow(domain, brancher, (root, &Cursor::ROOT), limit)?;
    let mut lines = vec![
        "digraph proof {".to_owned(),
        "  graph [ordering=out, nodesep=0.15];".to_owned(),
        "  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\"];".to_owned(),
        "  edge [fontname=\"sans-serif\"];".to_owned(),
    ];
    describe(&top, "n", label, &mut lines);
    Ok(lines.join("\n") + "\n}\n")
}

fn grow<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    (state, cursor): (&D::State, &Cursor),
    limit: &Limit,
) -> Result<Node, Error> {
    let expansion = if cursor.depth() == LEVELS || domain.is_leaf(state) {
        None
    } else {
        expand(domain, Some(brancher), state, cursor, is_opaque(domain), &mut seeded(0))?
    };
    let Some(expansion) = expansion else {
        let size = measure_from(domain, brancher, (state, cursor.clone()), 0, limit)?.cost;
        return Ok(Node { size, is_decided: None, children: Vec::new() });
    };
    let child = |(child, state)| {
        Ok((
            Step::new(expansion.action, child as u32),
            grow(domain, brancher, (state, &expansion.below), limit)?,
        ))
    };
    let children = expansion.children.par_iter().enumerate().map(child);
    let children = children.collect::<Result<Vec<_>, Error>>()?;
    let size = domain.cost(state) + children.iter().map(|(_, child)| child.size).sum::<f64>();
    Ok(Node { size, is_decided: Some(expansion.is_decided), children })
}

fn describe(node: &Node, id: &str, label: EdgeLabel, lines: &mut Vec<String>) {
    let colour = match node.is_decided {
        Some(true) => "lightskyblue",
        Some(false) => "gray90",
        None => "white",
    };
    let size = with_commas(node.size as u64);
    lines.push(format!("  {id} [label=\"{size}\", fillcolor={colour}];"));
    for (step, child) in &node.children {
        let (text, suffix) = label(*step);
        lines.push(format!("  {id} -> {id}{suffix} [label={:?}];", format!(" {text}")));
        describe(child, &format!("{id}{suffix}"), label, lines);
    }
}

fn with_commas(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", with_commas(thousands), number % 1000),
    }
}
