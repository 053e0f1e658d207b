//! A node of the search, and the step from a node to its child.

#![expect(clippy::unnecessary_box_returns, reason = "nodes move in and out of states uncopied")]

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};
use multiversion::multiversion;

use super::block::{BITS, Block};
use super::copy;
use super::look::{Look, Scratch};
use super::matrix::{FILLERS, Matrix};
use super::propagate::TRUE;
use super::work::Steps;
use crate::engines::knobs::Knobs;
use crate::engines::tables::{Local, Table, new_table};
use crate::engines::trace::{Status, Trace};

const MAX_SPARE: usize = 64;

/// A formula after propagation and look-ahead.
#[derive(Clone)]
pub(crate) struct Node {
    matrix: Arc<Matrix>,
    /// For each literal, [`TRUE`] or zero.
    values: Vec<u8>,
    slices: Vec<Block>,
    /// The positive literal of the variable that the look-ahead chose.
    choice: Local,
    pub status: Status,
    /// The microseconds that it took, by a count of its steps.
    pub work: f32,
}

struct Workspace {
    scratch: Scratch,
    renaming: Box<Table<Local>>,
    #[expect(clippy::vec_box, reason = "nodes move in and out of states without being copied")]
    spare: Vec<Box<Node>>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> =
        RefCell::new(Workspace { scratch: Scratch::new(), renaming: new_table(), spare: Vec::new() });
}

impl Node {
    /// The root of clauses that [fit](super::fits) and have two or more distinct variables each,
    /// all of which are among the sorted `names`.
    pub fn root(formula: &Formula, names: Vec<u32>, knobs: &Knobs, trace: &mut Trace) -> Box<Self> {
        let (mut slices, mut steps) = (Vec::new(), Steps::default());
        let matrix = Arc::new(copy::of_formula(formula, names, knobs, &mut slices, &mut steps));
        let values = vec![0; matrix.literals()];
        let input = Self { matrix, values, slices, choice: 0, status: Status::Refuted, work: 0.0 };
        input.settled(&steps, trace)
    }

    /// This node under other `knobs`, over the same matrix. With a fresh copy, a subproblem would
    /// flatter the settings that seldom make one.
    pub fn retuned(&self, knobs: &Knobs, trace: &mut Trace) -> Box<Self> {
        let mut steps = Steps::default();
        let input = Self {
            matrix: Arc::new(copy::retuned(&self.matrix, knobs, &mut steps)),
            ..self.clone()
        };
        input.settled(&steps, trace)
    }

    /// This node after a look-ahead, with the work of making it in `steps`.
    fn settled(&self, steps: &Steps, trace: &mut Trace) -> Box<Self> {
        let mut node =
            WORKSPACE.with_borrow_mut(|workspace| dispatch(self, None, workspace, trace));
        node.work += steps.work();
        node
    }

    /// The node below this one in which `decision`, a free literal, is true.
    pub fn child(&self, decision: Lit, trace: &mut Trace) -> Box<Self> {
        let positive = if self.status == Status::Open(decision.variable()) {
            Some(self.choice)
        } else {
            self.local(decision.variable()).filter(|&literal| self.is_free(literal))
        };
        let literal = positive.map(|positive| positive + Local::from(decision.is_negative()));
        WORKSPACE.with_borrow_mut(|workspace| dispatch(self, literal, workspace, trace))
    }

    /// Keeps the node's memory for this thread's next node, so that a search doesn't allocate.
    pub fn recycle(self: Box<Self>) {
        WORKSPACE.with_borrow_mut(|workspace| {
            if workspace.spare.len() < MAX_SPARE {
                workspace.spare.push(self);
            }
        });
    }

    #[inline(always)]
    fn knobs_below(&self) -> &Knobs {
        let common = &*self.matrix.common;
        let bound = (common.knobs.careful_above * common.span as f32) as usize;
        let is_top = self.matrix.names.len() > bound && self.free_count() > bound;
        if is_top { &common.careful } else { &common.knobs }
    }

    #[inline(always)]
    pub fn free_count(&self) -> usize {
        let assigned: u16 = self.values.iter().map(|&value| u16::from(value & 1)).sum();
        self.matrix.names.len() - usize::from(assigned)
    }

    fn local(&self, variable: u32) -> Option<Local> {
        self.matrix.names.binary_search(&variable).ok().map(|index| 2 * index as Local)
    }

    fn is_free(&self, literal: Local) -> bool {
        let value = |literal: Local| self.values.get(usize::from(literal));
        value(literal) == Some(&0) && value(literal ^ 1) == Some(&0)
    }

    fn literals(&self) -> std::ops::Range<Local> {
        0..self.values.len() as Local
    }

    /// The free variables, in ascending order.
    pub fn variables(&self) -> Vec<u32> {
        let free = self.literals().step_by(2).filter(|&literal| self.is_free(literal));
        free.map(|literal| self.matrix.global(literal).variable()).collect()
    }

    /// The true literals that no copy has left behind.
    pub fn forced(&self) -> impl Iterator<Item = Lit> {
        let forced = self.literals().filter(|&literal| self.values[usize::from(literal)] == TRUE);
        forced.map(|literal| self.matrix.global(literal))
    }

    /// The clauses that are still open, without their false literals.
    pub fn residual(&self) -> Formula {
        let matrix = &*self.matrix;
        let (mut formula, mut kept) = (Formula::new(matrix.common.span), Vec::new());
        for (block, open) in self.slices.iter().step_by(matrix.slices).enumerate() {
            open.for_each(|bit| {
                let clause = matrix.clause(block * BITS + bit).as_flattened().iter();
                kept.clear();
                kept.extend(
                    clause.filter(|&&own| self.is_free(own)).map(|&own| matrix.global(own)),
                );
                formula.push(&kept);
            });
        }
        for from in self.literals().filter(|&literal| self.is_free(literal)) {
            for &to in matrix.implied_by(from).iter().filter(|&&to| from < to && self.is_free(to)) {
                formula.push(&[matrix.global(from ^ 1), matrix.global(to)]);
            }
        }
        formula
    }

    /// Hashes all that the subtree depends on.
    pub fn hash(&self, hasher: &mut impl Hasher) {
        let matrix = &*self.matrix;
        // The weights tell apart the matrices of one instance that have the same variables.
        (&matrix.names, matrix.clauses(), &self.values, &self.slices).hash(hasher);
        matrix.weights.iter().for_each(|weight| hasher.write_u32(weight.to_bits()));
    }
}

/// The whole step, compiled once for each instruction set. All give the same node.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn dispatch(
    parent: &Node,
    decision: Option<Local>,
    workspace: &mut Workspace,
    trace: &mut Trace,
) -> Box<Node> {
    expand(parent, decision, workspace, trace)
}

#[inline(always)]
fn expand(
    parent: &Node,
    decision: Option<Local>,
    workspace: &mut Workspace,
    trace: &mut Trace,
) -> Box<Node> {
    let mut node = workspace.spare.pop().unwrap_or_else(|| Box::new(parent.clone()));
    if !Arc::ptr_eq(&node.matrix, &parent.matrix) {
        node.matrix = Arc::clone(&parent.matrix);
    }
    node.slices.clone_from(&parent.slices);
    let (matrix, literals) = (&*parent.matrix, parent.values.len());
    let values = &mut workspace.scratch.assignment.values;
    values[..literals].copy_from_slice(&parent.values);
    values[literals..][..2 * FILLERS].copy_from_slice([[0, TRUE]; FILLERS].as_flattened());

    macro_rules! settle {
        ($slices:literal) => {{
            let mut look = Look::<$slices> {
                matrix,
                knobs: parent.knobs_below(),
                slices: node.slices.as_chunks_mut().0,
                scratch: &mut workspace.scratch,
                lemmas: trace.lemmas.as_mut(),
                steps: Steps::default(),
                assigned: 0,
                stamp: 0,
            };
            (look.settle(decision), look.steps, look.assigned)
        }};
    }
    let (status, mut steps, assigned) = match matrix.slices {
        2 => settle!(2),
        3 => settle!(3),
        4 => settle!(4),
        5 => settle!(5),
        _ => settle!(7),
    };
    steps.inherited = literals + 16 * parent.slices.len();
    node.status = status;
    node.values.clear();
    if status != Status::Refuted {
        let values = workspace.scratch.assignment.values[..literals].iter();
        node.values.extend(values.map(|&value| if value == TRUE { TRUE } else { 0 }));
    }
    if let Status::Open(variable) = status {
        let knobs = &matrix.common.knobs;
        let open: u32 = node.slices.iter().step_by(matrix.slices).map(|open| open.count()).sum();
        if open as f32 <= knobs.copy_below * matrix.clauses() as f32
            && assigned as f32 <= knobs.copy_calm
        {
            trace.assigned.iter_mut().for_each(|assigned| assigned.extend(node.forced()));
            let Node { values, slices, .. } = &mut *node;
            let copy = copy::of_node(matrix, values, slices, &mut workspace.renaming, &mut steps);
            node.values.clear();
            node.values.resize(copy.literals(), 0);
            node.matrix = Arc::new(copy);
        }
        node.choice = node.local(variable).unwrap_or_default();
    }
    node.work = steps.work();
    node
}

#[test]
fn vector_code_gives_the_nodes_of_portable_code() {
    use mcfs_cnf::generate;
    let formulas = [
        generate::ksat(40, 5, 900, 1),
        generate::waerden(3, 9, 77),
        generate::colouring(90, 420, 4, 1),
    ];
    for formula in formulas.map(Result::unwrap) {
        let (trace, names) = (&mut Trace::default(), (0..formula.variables()).collect());
        let mut node = Node::root(&formula, names, &Knobs::DEFAULT, trace);
        let mut compared = 0;
        while let Status::Open(variable) = node.status {
            let decision = Some(node.choice + 1);
            let portable =
                WORKSPACE.with_borrow_mut(|workspace| expand(&node, decision, workspace, trace));
            node = node.child(Lit::new(variable, true), trace);
            let parts = |node: &Node| (node.status, node.values.clone(), node.work.to_bits());
            assert_eq!(parts(&node), parts(&portable));
            compared += 1;
        }
        assert!(compared > 2);
    }
}
