//! A node, or a whole program whose root is made when it is first needed.

use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Duration;

use mcfs_core::{Error, Limit, Work};

use crate::program::Program;
use crate::search::{Standing, Trust, search_briefly};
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
    /// Held by the thread that makes it.
    making: Mutex<()>,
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
        Self(Kind::Whole(Arc::new(Whole {
            program,
            root: OnceLock::new(),
            making: Mutex::default(),
        })))
    }

    /// The program, if this is a root.
    pub fn program(&self) -> Option<&Program> {
        if let Kind::Whole(whole) = &self.0 { Some(&whole.program) } else { None }
    }

    pub(crate) fn at(tree: &Arc<Tree>, node: Arc<Node>) -> Self {
        Self(Kind::Node(Position { tree: Arc::clone(tree), node }))
    }

    /// Makes the root now, unless it is made. [`Error::Stopped`] at the limit.
    pub(crate) fn prepare(&self, limit: &Limit) -> Result<(), Error> {
        let Kind::Whole(whole) = &self.0 else { return Ok(()) };
        while whole.root.get().is_none() {
            limit.check()?;
            match whole.making.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(5)),
                _making if whole.root.get().is_none() => {
                    let root = root(&whole.program, limit)?;
                    whole.root.get_or_init(|| root);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `None` for a program with no tree.
    pub(crate) fn position(&self) -> Option<&Position> {
        match &self.0 {
            Kind::Node(position) => Some(position),
            Kind::Whole(whole) => {
                self.prepare(&Limit::default()).ok()?;
                whole.root.get()?.as_ref()
            }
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

fn root(program: &Program, limit: &Limit) -> Result<Option<Position>, Error> {
    let Some(mut tree) = Tree::of(&program.scaled, limit)? else { return Ok(None) };
    let standing = Standing::default();
    standing.begin(program);
    if tree.root.status == NodeStatus::Open {
        // Whatever went wrong, any solution that was found is a valid cutoff.
        drop(search_briefly((program, &tree), &standing, (Trust::Trained, MOST_PREPARING), limit));
    }
    limit.check()?;
    // The tree outlives this limit.
    tree.problem.limit = Limit::default();
    let cutoff = tree.problem.cutoff(standing.objective());
    Ok(Some(Position { node: Arc::new(tree.root.cut_off(cutoff)), tree: Arc::new(tree) }))
}
