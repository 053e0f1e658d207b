//! A node of the tree that proves an optimum.

use std::sync::Arc;

use mcfs_core::{Error, Limit, Work};

use crate::program::Program;
use crate::search::{Incumbent, MethodChoice, search_briefly};
use crate::tree::{Node, NodeStatus, Tree};

/// The most work of finding an instance's optimum. After that, the best solution so far is the cutoff.
const MOST_PREPARING: Work = Work::seconds(30.0);

/// A subproblem of a [`Program`], with its LP relaxation solved.
#[derive(Clone)]
pub struct State(
    /// `None` for a program of which presolve leaves no tree.
    Option<Position>,
);

/// A node with its tree.
#[derive(Clone)]
pub(crate) struct Position {
    pub tree: Arc<Tree>,
    pub node: Arc<Node>,
}

impl State {
    /// The root of the tree that proves the optimum of `program`. It solves the program, to learn that optimum.
    pub(crate) fn root(program: &Program, limit: &Limit) -> Result<Self, Error> {
        root(program, limit).map(Self)
    }

    pub(crate) fn at(tree: &Arc<Tree>, node: Arc<Node>) -> Self {
        Self(Some(Position { tree: Arc::clone(tree), node }))
    }

    pub(crate) fn position(&self) -> Option<&Position> {
        self.0.as_ref()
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

fn root(program: &Program, limit: &Limit) -> Result<Option<Position>, Error> {
    let Some(mut tree) = Tree::of(&program.scaled, limit)? else { return Ok(None) };
    let incumbent = Incumbent::default();
    incumbent.begin(program);
    if tree.root.status == NodeStatus::Open {
        // Whatever went wrong, any solution that was found is a valid cutoff.
        drop(search_briefly(
            (program, &tree),
            &incumbent,
            (MethodChoice::Trusted, MOST_PREPARING),
            limit,
        ));
    }
    limit.check()?;
    // The tree outlives this limit.
    tree.problem.limit = Limit::default();
    let cutoff = tree.problem.cutoff(incumbent.objective());
    Ok(Some(Position { node: Arc::new(tree.root.cut_off(cutoff)), tree: Arc::new(tree) }))
}
