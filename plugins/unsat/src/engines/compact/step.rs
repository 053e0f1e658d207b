//! The step from a node to its child.

use std::cell::RefCell;

use mcfs_cnf::Lit;
use multiversion::multiversion;

use super::Local;
use super::effort::Effort;
use super::look::{Look, Scratch};
use super::node::{FORCED, IMPLIED, Node};
use super::reduce::{FALSE, TRUE, reduce};
use crate::engines::knobs::Knobs;
use crate::engines::trace::{Status, Trace};

/// One thread's working memory. No result depends on what it holds.
pub(crate) struct Workspace {
    pub(super) scratch: Scratch,
    is_true: Vec<u8>,
    kept: Vec<Local>,
    #[expect(clippy::vec_box, reason = "nodes move in and out of states without being copied")]
    spare: Vec<Box<Node>>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::new(Workspace {
        scratch: Scratch::new(),
        is_true: Vec::new(),
        kept: Vec::new(),
        spare: Vec::new(),
    });
}

impl Workspace {
    pub(super) fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        WORKSPACE.with_borrow_mut(work)
    }
}

impl Node {
    /// The root of an [input](Self::input).
    pub fn root(self, knobs: Option<&Knobs>, trace: &mut Trace) -> Box<Self> {
        let input = self.weighed(knobs);
        Workspace::with(|workspace| {
            workspace.is_true.clone_from(&input.flags);
            dispatch(&input, workspace, trace)
        })
    }

    /// An input with its weights, and no look-ahead.
    pub fn weighed(mut self, knobs: Option<&Knobs>) -> Self {
        let variables = self.names.len();
        self.effort = Effort::new(knobs, &self.clauses, variables, self.effort.span);
        self.flags = vec![0; 2 * variables];
        self.weights = vec![1.0; 2 * variables];
        Workspace::with(|workspace| workspace.scratch.warm_up(&mut self));
        self
    }

    /// The node below this one in which `decision`, a free literal, is true.
    pub fn child(&self, decision: Lit, trace: &mut Trace) -> Box<Self> {
        Workspace::with(|workspace| {
            if self.status == Status::Open(decision.variable()) {
                self.select(IMPLIED[usize::from(decision.is_negative())], &mut workspace.is_true);
                return dispatch(self, workspace, trace);
            }
            self.select(FORCED, &mut workspace.is_true);
            if let Some(literal) = self.local(decision) {
                workspace.is_true[usize::from(literal)] = 1;
            }
            if self.clauses.propagate(&mut workspace.is_true) {
                dispatch(self, workspace, trace)
            } else {
                Box::new(Self { status: Status::Refuted, ..Self::default() })
            }
        })
    }

    /// Keeps the node's memory for this thread's next node, so that a search doesn't allocate.
    pub fn recycle(self: Box<Self>) {
        const MAX_SPARE: usize = 64;
        Workspace::with(|workspace| {
            if workspace.spare.len() < MAX_SPARE {
                workspace.spare.push(self);
            }
        });
    }

    fn select(&self, flag: u8, is_true: &mut Vec<u8>) {
        is_true.clear();
        is_true.extend(self.flags.iter().map(|flags| u8::from(flags & flag != 0)));
    }

    fn local(&self, literal: Lit) -> Option<Local> {
        let variable = self.names.binary_search(&literal.variable()).ok()?;
        Some(2 * variable as Local + Local::from(literal.is_negative()))
    }

    /// Becomes `parent` under `workspace.is_true`, which unit propagation leaves as it is.
    #[inline(always)]
    fn inherit(&mut self, parent: &Self, workspace: &mut Workspace, trace: &mut Trace) {
        let Scratch { renaming, weights, .. } = &mut workspace.scratch;
        self.names.resize(parent.names.len(), 0);
        let mut count = 0;
        let signs = workspace.is_true.as_chunks().0.iter().zip(parent.weights.as_chunks().0);
        let renamed = renaming.as_chunks_mut::<2>().0.iter_mut().zip(&parent.names);
        for ((&[positive, negative], &[up, down]), (renamed, &name)) in signs.zip(renamed) {
            let free = u32::from(positive | negative == 0);
            let mark = |own: u8, other: u8| u32::from(own) * TRUE + u32::from(other) * FALSE;
            let literal = 2 * count as u32;
            renamed[0] = free * literal + mark(positive, negative);
            renamed[1] = free * (literal + 1) + mark(negative, positive);
            self.names[count] = name;
            weights[usize::from(literal as Local)] = up;
            weights[usize::from(literal as Local | 1)] = down;
            count += free as usize;
        }
        self.names.truncate(count);
        (self.effort, self.passes) = (parent.effort, 0);
        self.flags.clear();
        self.flags.resize(2 * count, 0);
        reduce(&parent.clauses, renaming, &mut self.clauses, &mut workspace.kept);
        if let Some(assigned) = &mut trace.assigned {
            let literals = (0..).zip(&workspace.is_true).filter(|&(_, &value)| value != 0);
            assigned.extend(literals.map(|(literal, _)| parent.global(literal)));
        }
    }
}

/// The whole step, compiled once for each instruction set. All give the same node.
fn dispatch(parent: &Node, workspace: &mut Workspace, trace: &mut Trace) -> Box<Node> {
    if parent.effort.wide_vectors {
        expand_with_avx512(parent, workspace, trace)
    } else {
        expand_with_avx2(parent, workspace, trace)
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq+bmi1+bmi2+popcnt"))]
fn expand_with_avx512(parent: &Node, workspace: &mut Workspace, trace: &mut Trace) -> Box<Node> {
    if multiversion::target::target_cfg_f!(target_feature = "avx512f") {
        expand(parent, workspace, trace)
    } else {
        expand_with_avx2(parent, workspace, trace)
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn expand_with_avx2(parent: &Node, workspace: &mut Workspace, trace: &mut Trace) -> Box<Node> {
    expand(parent, workspace, trace)
}

/// The node that `workspace.is_true` makes of `parent`.
#[inline(always)]
fn expand(parent: &Node, workspace: &mut Workspace, trace: &mut Trace) -> Box<Node> {
    let mut earlier: Option<Box<Node>> = None;
    loop {
        let mut node = workspace.spare.pop().unwrap_or_default();
        node.inherit(earlier.as_deref().unwrap_or(parent), workspace, trace);
        node.earlier_work = earlier.as_deref().map_or(0.0, |earlier| earlier.work() as f32);
        workspace.spare.extend(earlier.take());
        let deductions = &mut workspace.scratch.deductions;
        *deductions = trace.lemmas.is_some().then(|| deductions.take().unwrap_or_default());
        let look = workspace.scratch.look(&mut node);
        if let Some((lemmas, deductions)) =
            trace.lemmas.as_mut().zip(workspace.scratch.deductions.as_mut())
        {
            lemmas.extend(deductions.drain(..).map(|literal| node.global(literal)));
        }
        if let Look::Settled(status) = look {
            node.status = status;
            return node;
        }
        node.status = Status::Open(0);
        node.select(FORCED, &mut workspace.is_true);
        earlier = Some(node);
    }
}

#[cfg(test)]
mod tests {
    use mcfs_cnf::generate;

    use super::*;

    #[test]
    fn vector_code_gives_the_nodes_of_portable_code() {
        let formulas = [generate::r3sat(200, 1), generate::sgen(61, 1), generate::pigeonhole(9)];
        for formula in formulas.map(Result::unwrap) {
            let trace = &mut Trace::default();
            let mut node =
                Node::input(&formula, (0..formula.variables()).collect()).root(None, trace);
            let mut compared = 0;
            while let Status::Open(variable) = node.status {
                let portable = Workspace::with(|workspace| {
                    node.select(IMPLIED[1], &mut workspace.is_true);
                    expand(&node, workspace, trace)
                });
                node = node.child(Lit::new(variable, true), trace);
                assert_eq!(format!("{node:?}"), format!("{portable:?}"));
                compared += 1;
            }
            assert!(compared > 3);
        }
    }
}
