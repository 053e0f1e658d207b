//! The forest search before a solve, and the care that it takes where nobody asked for it.

use super::job::{Frontier, Job, Tally};
use super::resources::Resources;
use super::scheduler::Scheduler;
use super::walker::{Solution, Walker};
use crate::domain::{Domain, is_opaque};
use crate::error::Error;
use crate::search::{Allowance, OnlineSearch, TreeTop};
use crate::work::Work;

/// An instance that takes no more than this is never searched. In a domain that counts no work, a node
/// stands for a microsecond.
const FIRST_RUN: Work = Work::seconds(1.0);
/// The search may take this multiple of the run before it, and the next run this multiple too.
const GROWTH: f64 = 16.0;
/// A run is lost if a search follows it, so it is made only where it is at most this share of the tree.
const MOST_LOST: f64 = 0.02;

/// The top to follow, and where the solve stands under it.
pub(super) struct Opening {
    pub top: Option<TreeTop>,
    pub frontier: Frontier<(), Solution>,
    /// Whether the limit came before the search had its first turn to the end.
    pub is_search_due: bool,
}

/// Searches the top of the walker's tree, in which the solve stands at `frontier`.
///
/// A tree may look vast and have a solution near its beginning. So an automatic search takes turns with the
/// solver, each longer than the last, and starts the solve anew if it has found a better top. Nothing is
/// stored or shared out meanwhile, so with a checkpoint each has only one turn.
pub(super) fn open<D: Domain>(
    walker: &Walker<D>,
    search: &OnlineSearch,
    frontier: Frontier<(), Solution>,
    resources: &Resources,
) -> Result<Opening, Error> {
    let (root, whole) = (walker.root(), || Frontier::of(vec![Job::root(())]));
    let node = walker.domain.tunable().map_or(1.0, |timer| timer.work(root)).max(0.01);
    let mut opening = Opening { top: None, frontier, is_search_due: !is_opaque(walker.domain) };
    let mut run = FIRST_RUN;
    let mut allowance = Allowance::new(&resources.limit);
    if is_opaque(walker.domain) {
        return Ok(opening);
    }
    loop {
        if search.is_automatic() {
            let nodes = (run.as_micros() / node).min(resources.limit.max_cost());
            let bounded = resources.clone().limit(resources.limit.clone().with_max_cost(nodes));
            let top = opening.top.clone().unwrap_or_default();
            let brancher = top.above(walker.brancher);
            let walker = Walker { brancher: Some(&brancher), ..*walker };
            opening.frontier = Scheduler::new(&walker, &bounded).run(opening.frontier)?;
            let nodes = opening.frontier.tally.nodes as f64;
            if opening.frontier.is_finished() || resources.limit.check_cost(nodes).is_err() {
                opening.is_search_due &= !opening.frontier.is_finished();
                return Ok(opening);
            }
            run = GROWTH * run;
            allowance.most_work = run;
        }
        let top = match search.run(walker.domain, walker.brancher, root, &allowance) {
            Err(Error::Stopped) => return Ok(opening),
            top => top?,
        };
        opening.is_search_due = false;
        if opening.top.as_ref().map_or(!top.is_empty(), |old| !old.chooses_as(&top)) {
            opening.frontier = whole();
            resources.progress.inspect(|progress| progress.restart(Tally::default()));
        }
        let report = opening.top.insert(top).report();
        let tree_left = report.work / (report.share * report.gain);
        let goes_on = report.is_cut_short && report.changed > 0 && resources.checkpoint.is_none();
        if !goes_on || run > MOST_LOST * tree_left {
            return Ok(opening);
        }
    }
}
