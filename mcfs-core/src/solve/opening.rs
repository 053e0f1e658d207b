//! What comes before a walk is shared out: a first run, and forest search.

use std::time::{Duration, Instant};

use super::found::Found;
use super::job::{Frontier, Job, Tally};
use super::scheduler::Scheduler;
use super::solver::Solver;
use super::walker::{Walker, WalkerFrontier};
use crate::domain::{Domain, Goal, is_opaque};
use crate::error::Error;
use crate::search::{SearchBudget, TreeTop};
use crate::work::Work;

/// An instance that takes no more than this is never searched. In a domain that counts no work, a node
/// stands for a microsecond, until this run has shown what it takes.
const FIRST_RUN: Work = Work::seconds(1.0);
/// The search may take this multiple of the run before it, and the next run this multiple too.
const GROWTH: f64 = 16.0;
/// A run is lost if a search follows it, so it is made only where it is at most this share of the tree.
const MOST_LOST: f64 = 0.02;

/// The top to follow, and where the solve stands under it.
pub(super) struct Opening {
    pub top: Option<TreeTop>,
    pub frontier: WalkerFrontier,
    /// Whether the limit came before the search had its first turn to the end.
    pub is_cut_short: bool,
}

/// Searches the top of the walker's tree, in which the solve stands at `frontier`.
///
/// A tree may look vast and have a solution near its beginning. So an automatic search takes turns with the
/// solver, each longer than the last, and starts the solve anew if it has found a better top. Nothing is
/// stored or shared out meanwhile, so with a checkpoint each has only one turn.
///
/// Forest search and a cluster's tasks need an incumbent to prune by, so an optimization has a first run too.
pub(super) fn open<D: Domain>(
    walker: &Walker<D>,
    solver: &Solver<D>,
    frontier: WalkerFrontier,
) -> Result<Opening, Error> {
    let (tree, root, resources) = (walker.tree, walker.root(), &solver.resources);
    // A list can't start anew, and a poor incumbent makes a tree seem worth far more search than it is.
    let search = match tree.goal() {
        _ if is_opaque(tree) => None,
        Goal::Find | Goal::Count => solver.online_search(),
        Goal::Optimize | Goal::List => solver.asked_search(),
    };
    let needs_incumbent =
        tree.goal() == Goal::Optimize && (search.is_some() || resources.runner.is_some());
    let counts_work = tree.tunable().is_some();
    let mut node = tree.tunable().map_or(1.0, |timer| timer.work(root)).max(0.01);
    let mut opening = Opening { top: None, frontier, is_cut_short: search.is_some() };
    let mut run = FIRST_RUN;
    let mut budget = SearchBudget::new(&resources.limit);
    loop {
        let is_automatic = search.is_some_and(crate::OnlineSearch::is_automatic);
        if is_automatic || needs_incumbent {
            let nodes = (run.as_micros() / node).min(resources.limit.max_cost());
            let mut limit = resources.limit.clone().with_max_cost(nodes);
            let (start, done) = (Instant::now(), opening.frontier.tally.nodes);
            // A cluster's tree is not reproducible anyway.
            if search.is_none() || !counts_work {
                limit = limit.with_deadline(start + Duration::from_secs_f64(run.as_seconds()));
            }
            let bounded = resources.clone().limit(limit);
            let top = opening.top.clone().unwrap_or_default();
            let brancher = top.above(Some(walker.brancher));
            let walker = Walker { brancher: &brancher, ..*walker };
            opening.frontier = Scheduler::new(&walker, &bounded).run(opening.frontier)?;
            let nodes = opening.frontier.tally.nodes as f64;
            if opening.frontier.is_finished() || resources.limit.check_cost(nodes).is_err() {
                opening.is_cut_short &= !opening.frontier.is_finished();
                return Ok(opening);
            }
            if !counts_work && opening.top.is_none() {
                node = price_of_a_node(start.elapsed(), opening.frontier.tally.nodes - done);
            }
        }
        let Some(search) = search else { return Ok(opening) };
        if is_automatic {
            run = GROWTH * run;
            // Where no work is counted, the search's budget is in nodes.
            budget.most_work = if counts_work { run } else { run / node };
        }
        let top = match search.run(tree, Some(walker.brancher), root, &budget) {
            Err(Error::Stopped) => return Ok(opening),
            top => top?,
        };
        opening.is_cut_short = false;
        if is_automatic
            && opening.top.is_none()
            && !pays_for_a_restart(&top, &opening.frontier, if counts_work { node } else { 1.0 })
        {
            opening.top = Some(top.discarded());
            return Ok(opening);
        }
        if opening.top.as_ref().map_or(!top.is_empty(), |old| !old.chooses_as(&top)) {
            opening.frontier = Frontier::of(vec![Job::root(None)]);
            opening.frontier.finding = walker.incumbent.best().map_or(Found::Nothing, Found::Best);
            if let Some(progress) = resources.progress {
                progress.restart(Tally::default());
            }
        }
        let report = opening.top.insert(top).report();
        let tree_left = report.work / (report.share * report.gain);
        let goes_on = report.is_cut_short && report.changed > 0 && resources.checkpoint.is_none();
        if !goes_on || budget.most_work > MOST_LOST * tree_left {
            return Ok(opening);
        }
    }
}

/// In microseconds, and rounded down to a power of four, so that the clock's noise seldom changes what follows.
fn price_of_a_node(time: Duration, nodes: u64) -> f64 {
    let micros = Work::from(time).as_micros() * rayon::current_num_threads() as f64;
    4_f64.powf((micros / nodes.max(1) as f64).log(4.0).floor()).max(1.0)
}

/// Whether `top` saves more than the run up to `frontier` has taken, at so much work a `node`.
fn pays_for_a_restart(top: &TreeTop, frontier: &WalkerFrontier, node: f64) -> bool {
    let report = top.report();
    let saved = report.work.as_micros() / report.share * (1.0 - 1.0 / report.gain);
    top.is_empty() || saved > frontier.tally.nodes as f64 * node
}
