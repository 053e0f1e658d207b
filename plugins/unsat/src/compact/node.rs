//! A node of the search, and the step from a node to its child.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::derive_seed;
use multiversion::multiversion;

use super::clauses::Clauses;
use super::effort::{Effort, Judge};
use super::look::{Look, Scratch};
use super::reduce::{FALSE, TRUE, reduce};
use super::{Local, chains, groups};
use crate::knobs::Knobs;
use crate::trace::{Status, Trace};

/// Flags a literal that is true at the node.
pub(super) const FORCED: u8 = 1;
/// Flags a literal that is true in the positive and in the negative child of the node's branch.
pub(super) const IMPLIED: [u8; 2] = [2, 4];

/// A formula after propagation and look-ahead. What the look-ahead forced is still in its clauses,
/// and leaves them in the children.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub(super) clauses: Clauses,
    /// Each variable's number in the input, in ascending order.
    pub(super) names: Vec<u32>,
    pub(super) weights: Vec<f32>,
    pub(super) flags: Vec<u8>,
    pub(super) effort: Effort,
    /// How many passes over the clauses the probing took.
    pub(super) passes: u32,
    /// And how many lanes it had.
    pub(super) lanes: u32,
    /// The work of the looks that forced all their candidates, and so led to this one.
    pub(super) earlier_work: f32,
    pub status: Status,
}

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

    /// Clauses that [fit](super::fits) and have two or more distinct variables each, all of which are
    /// among the sorted `names`.
    pub fn input(formula: &Formula, names: Vec<u32>) -> Self {
        let mut input = Self { names, ..Self::default() };
        let mut positives: Vec<Local> = vec![0; formula.variables() as usize];
        for (literal, &name) in (0..).step_by(2).zip(&input.names) {
            if let Some(entry) = positives.get_mut(name as usize) {
                *entry = literal;
            }
        }
        let local = |literal: &Lit| {
            positives[literal.variable() as usize] + Local::from(literal.is_negative())
        };
        let mut clause = Vec::new();
        for literals in formula.clauses() {
            clause.clear();
            clause.extend(literals.iter().map(local));
            input.clauses.push(&clause);
        }
        let variables = input.names.len();
        groups::gather(&mut input.clauses, variables);
        chains::align(&mut input.clauses.binaries, variables);
        input.effort.span = formula.variables().max(1);
        input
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

    /// The sizes of the at-most-one groups.
    pub fn groups(&self) -> impl Iterator<Item = usize> {
        self.clauses.groups.iter().map(<[_]>::len)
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

    /// The variables that a second look at this node would choose among, with their features.
    pub fn candidates(&self) -> Vec<(u32, Vec<f32>)> {
        if self.is_late() {
            return Vec::new();
        }
        Workspace::with(|workspace| {
            let mut again = self.clone();

            let judge = again.effort.judge.unwrap_or_else(|| Judge::new(&Knobs::DEFAULT));
            again.effort.judge = Some(Judge { tallies: true, ..judge });
            let scratch = &mut workspace.scratch;
            scratch.weights[..self.weights.len()].copy_from_slice(&self.weights);
            (scratch.deductions, scratch.judged) = (None, Some(Vec::new()));
            again.flags.iter_mut().zip(&self.flags).for_each(|(own, flags)| *own = flags & FORCED);
            scratch.choose(&mut again);
            let judged = scratch.judged.take().unwrap_or_default().into_iter();
            judged
                .map(|(literal, features)| (self.global(literal).variable(), features.to_vec()))
                .collect()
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

    pub(super) fn global(&self, literal: Local) -> Lit {
        Lit::new(self.names[usize::from(literal / 2)], literal % 2 == 1)
    }

    #[inline(always)]
    pub(super) fn is_late(&self) -> bool {
        self.effort.weighs_late && self.names.len() <= self.effort.probed
    }

    pub(super) fn is_forced(&self, literal: Local) -> bool {
        self.flags[usize::from(literal)] & FORCED != 0
    }

    pub(super) fn is_free(&self, literal: Local) -> bool {
        !self.is_forced(literal) && !self.is_forced(literal ^ 1)
    }

    /// The positive literals of the free variables.
    pub(super) fn free(&self) -> impl Iterator<Item = Local> {
        (0..self.flags.len() as Local).step_by(2).filter(|&literal| self.is_free(literal))
    }

    /// The free variables, in ascending order.
    pub fn variables(&self) -> Vec<u32> {
        self.free().map(|literal| self.global(literal).variable()).collect()
    }

    pub fn free_count(&self) -> usize {
        self.free().count()
    }

    /// The literals that the look-ahead forced, which no child has recorded yet.
    pub fn forced(&self) -> impl Iterator<Item = Lit> {
        let literals = 0..self.flags.len() as Local;
        literals.filter(|&literal| self.is_forced(literal)).map(|literal| self.global(literal))
    }

    /// The clauses that are still open, without their false literals.
    pub fn residual(&self) -> Formula {
        let mut formula = Formula::new(0);
        let mut add = |clause: &[Local]| {
            if !clause.iter().any(|&literal| self.is_forced(literal)) {
                let free = clause.iter().filter(|&&literal| self.is_free(literal));
                formula.push(&free.map(|&literal| self.global(literal)).collect::<Vec<_>>());
            }
        };
        self.clauses.iter().for_each(&mut add);
        for group in self.clauses.groups.iter() {
            for (index, &member) in group.iter().enumerate() {
                group[..index].iter().for_each(|&other| add(&[other ^ 1, member ^ 1]));
            }
        }
        formula
    }

    /// Hashes all that the subtree depends on. The order of the short clauses is not part of it.
    pub fn hash(&self, hasher: &mut impl Hasher) {
        let unordered = |clause: &[Local]| {
            let members = clause.iter().map(|&literal| derive_seed(0, u64::from(literal)));
            derive_seed(1, members.fold(0, u64::wrapping_add))
        };
        let short = self.clauses.binaries.len() + self.clauses.ternaries.len();
        let sum = self.clauses.iter().take(short).map(unordered).fold(0, u64::wrapping_add);
        (sum, &self.clauses.long, &self.clauses.groups, &self.names, &self.flags).hash(hasher);
        self.weights.iter().for_each(|weight| hasher.write_u32(weight.to_bits()));
    }

    /// Hashes the rest of what the subtree's [reads](Self::reads) depends on.
    pub fn hash_work(&self, hasher: &mut impl Hasher) {
        (self.passes, &self.clauses.binaries, &self.clauses.ternaries, self.reads()).hash(hasher);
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
