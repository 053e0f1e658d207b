//! The cutoff of a tree that is trained or compared on.

use mcfs_core::solve::Resources;
use mcfs_core::{Cursor, Work};

use super::race::{Race, Trust};
use super::standing::Standing;
use super::worker::{Branching, Search};
use crate::branching::Score;
use crate::program::Program;
use crate::tree::{Node, NodeStatus, Tree};

/// The optimum of the standard form, or the best objective that `most` work finds. It is infinite if that is none.
pub(crate) fn best_objective(program: &Program, tree: &Tree, most: Work) -> f64 {
    if tree.root.status != NodeStatus::Open {
        return f64::INFINITY;
    }
    let branch = |node: &std::sync::Arc<Node>, cursor: Cursor| {
        let action = Score::default().choose(&tree.problem, node);
        let children = node.children(&tree.problem, action).map(Into::into).into();
        Ok(Branching { action, children, below: cursor, is_decided: false })
    };
    let (standing, resources) = (Standing::default(), Resources::default());
    standing.begin(program);
    let search = Search::new(program, tree, &standing, &branch);
    // A thread of its own, since a rayon pool that waits for another takes on other jobs, which may wait for this one.
    let race = || {
        Race::new(&resources, Trust::Trained, most).run(
            &search,
            search.start(),
            None,
            Work::UNLIMITED,
        )
    };
    std::thread::scope(|scope| {
        // Whatever went wrong, any solution that was found is a valid cutoff.
        scope.spawn(|| drop(resources.install(race)));
    });
    standing.objective()
}
