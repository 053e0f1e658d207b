//! A node, or a whole program whose root is made when it is first needed.

use std::sync::{Arc, OnceLock};

use mcfs_core::{Limit, Work};

use crate::program::Program;
use crate::search::best_objective;
use crate::tree::{Node, NodeStatus, Tree};

/// The most work of finding an instance's optimum. After that, the best solution so far is the cutoff.
const MOST_PREPARING: Work = Work::seconds(30.0);

/// A subproblem of a [`Program`], with its LP relaxation solved.
#[derive(Clone)]
pub struct State(Kind);

#[derive(Clone)]
enum Kind {
    Whole(Arc<Whole>),
    Node(Position),
}

struct Whole {
    program: Program,
    /// `None` inside if presolve leaves no tree.
    root: OnceLock<Option<Position>>,
}

/// A node with its tree.
#[derive(Clone)]
pub(crate) struct Position {
    pub tree: Arc<Tree>,
    pub node: Arc<Node>,
}

impl State {
    /// The root of the tree that proves the optimum of `program`. The first look at it solves the program, to
    /// learn that optimum.
    pub fn new(program: Program) -> Self {
        Self(Kind::Whole(Arc::new(Whole { program, root: OnceLock::new() })))
    }

    /// The program, if this is a root.
    pub fn program(&self) -> Option<&Program> {
        if let Kind::Whole(whole) = &self.0 { Some(&whole.program) } else { None }
    }

    pub(crate) fn at(tree: &Arc<Tree>, node: Arc<Node>) -> Self {
        Self(Kind::Node(Position { tree: Arc::clone(tree), node }))
    }

    /// `None` for a program with no tree.
    pub(crate) fn position(&self) -> Option<&Position> {
        match &self.0 {
            Kind::Node(position) => Some(position),
            Kind::Whole(whole) => whole.root.get_or_init(|| root(&whole.program)).as_ref(),
        }
    }

    /// The same, unless it is a leaf.
    pub(crate) fn open(&self) -> Option<&Position> {
        self.position().filter(|position| position.node.status == NodeStatus::Open)
    }
}

impl Position {
    pub fn states(&self, children: [Node; 2]) -> Vec<State> {
        children.map(|child| State::at(&self.tree, Arc::new(child))).into()
    }
}

fn root(program: &Program) -> Option<Position> {
    let tree = Tree::of(&program.form, &Limit::default())?;
    let cutoff = tree.problem.cutoff(best_objective(program, &tree, MOST_PREPARING));
    Some(Position { node: Arc::new(tree.root.cut_off(cutoff)), tree: Arc::new(tree) })
}
