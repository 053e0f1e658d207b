//! A short search by the default rule, for the cutoff of a tree that is trained on or to check an answer.

use std::sync::Arc;

use mcfs_core::solve::Resources;
use mcfs_core::{Cursor, Error, Limit, Work};

use super::incumbent::Incumbent;
use super::interleaving::{Interleaved, Interleaving};
use super::shares::MethodChoice;
use super::worker::{Branching, Search};
use crate::branching::Score;
use crate::program::Program;
use crate::tree::{Node, Tree};

/// Searches `tree` on one thread for at most `most` work. The `incumbent` hears of its solutions and bounds.
pub(crate) fn search_briefly(
    (program, tree): (&Program, &Tree),
    incumbent: &Incumbent,
    (choice, most): (MethodChoice, Work),
    limit: &Limit,
) -> Result<Interleaved, Error> {
    let branch = |node: &Arc<Node>, cursor: &Cursor| {
        let action = Score::default().choose(&tree.problem, node);
        let children = node.children(&tree.problem, action).map(Into::into).into();
        Ok(Branching { action, children, below: cursor.clone(), is_decided: false })
    };
    let mut resources = Resources::default().limit(limit.clone().with_max_cost(f64::INFINITY));
    resources.most_work = most;
    let search = Search::new(program, tree, incumbent, &branch);
    let interleaving = || {
        Interleaving::new((program, incumbent), &resources, choice).run(
            &search,
            search.start(),
            None,
            Work::UNLIMITED,
        )
    };
    // A thread of its own, since a rayon pool that waits for another takes on other jobs, which may wait for this one.
    std::thread::scope(|scope| {
        let searching = scope.spawn(|| resources.install(interleaving));
        searching.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
