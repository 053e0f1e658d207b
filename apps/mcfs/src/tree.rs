//! The top of a proof tree as a Graphviz drawing, with the size of each subtree.

use indicatif::HumanCount;
use mcfs_core::{
    Brancher, Decision, Domain, Error, Limit, Subsolver, default_action, measure, seeded,
};
use mcfs_unsat::{State, Unsat};
use rayon::prelude::*;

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

/// The drawing of the tree that `brancher` builds. Measuring the subtrees searches it again.
pub fn draw(
    unsat: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    root: &State,
    limit: &Limit,
) -> Result<String, Error> {
    let top = grow(unsat, Below { brancher: Some(brancher), depth: 0 }, root, limit)?;
    let mut lines = vec![
        "digraph proof {".to_owned(),
        "  graph [ordering=out, nodesep=0.15];".to_owned(),
        "  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\"];".to_owned(),
        "  edge [fontname=\"sans-serif\"];".to_owned(),
    ];
    describe(&top, "n", &mut lines);
    Ok(lines.join("\n") + "\n}\n")
}

/// The policy as a subtree at `depth` sees it: absent once it has handed over.
#[derive(Clone, Copy)]
struct Below<'a> {
    brancher: Option<&'a dyn Brancher<Unsat>>,
    depth: u32,
}

impl Brancher<Unsat> for Below<'_> {
    fn decide(&self, unsat: &Unsat, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        self.brancher.map_or(Ok(None), |brancher| brancher.decide(unsat, state, self.depth + depth))
    }
}

fn grow(unsat: &Unsat, policy: Below<'_>, state: &State, limit: &Limit) -> Result<Node, Error> {
    let whole = || Ok(Node { size: measure(unsat, &policy, state, 0, limit)?.cost, split: None });
    if policy.depth == LEVELS || unsat.is_leaf(state) {
        return whole();
    }
    let decision = policy.decide(unsat, state, 0)?;
    if decision.is_none() && unsat.subsolver().is_some_and(Subsolver::is_opaque) {
        return whole();
    }
    let action = decision.map_or_else(|| default_action(unsat, state), |decision| decision.action);
    let goes_on = decision.is_some_and(|decision| !decision.is_last);
    let below = Below { brancher: policy.brancher.filter(|_| goes_on), depth: policy.depth + 1 };
    let children = unsat.children(state, action, &mut seeded(0));
    let children = children.par_iter().map(|child| grow(unsat, below, child, limit));
    let children = children.collect::<Result<Vec<_>, _>>()?;
    let size = unsat.cost(state) + children.iter().map(|child| child.size).sum::<f64>();
    let split = Split { variable: action + 1, by_policy: decision.is_some(), children };
    Ok(Node { size, split: Some(split) })
}

fn describe(node: &Node, id: &str, lines: &mut Vec<String>) {
    let colour = match &node.split {
        Some(split) if split.by_policy => "lightskyblue",
        Some(_) => "gray90",
        None => "white",
    };
    let size = HumanCount(node.size as u64);
    lines.push(format!("  {id} [label=\"{size}\", fillcolor={colour}];"));
    let Some(split) = &node.split else { return };
    for (child, (suffix, sign)) in split.children.iter().zip([('t', ""), ('f', "-")]) {
        lines.push(format!("  {id} -> {id}{suffix} [label=\" {sign}{}\"];", split.variable));
        describe(child, &format!("{id}{suffix}"), lines);
    }
}
