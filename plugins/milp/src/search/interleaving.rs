//! Our tree against HiGHS.
//!
//! Where cuts don't help, the tree is several times faster. Where they do, it may never end. So it runs in turns
//! that double, and after each its [`BoundPace`] says how long HiGHS is worth running. If HiGHS then has the better
//! bound, cuts do help, and it keeps the problem.

use std::time::{Duration, Instant};

use mcfs_core::solve::{Checkpoint, Resources, Scheduler, Tally};
use mcfs_core::{Error, TreeTop, Work};
use serde::{Deserialize, Serialize};

use super::incumbent::Found;
use super::pace::BoundPace;
use super::rival::{Keep, Rival, TurnEnd};
use super::worker::{OpenNode, Search, SearchFrontier};
use crate::highs::MipEnd;

const FIRST_TURN: Work = Work::millis(25.0);
/// HiGHS needs about this long to show anything.
const SHORTEST_TRIAL: Work = Work::millis(300.0);
/// It gets that much once this is a small share of what the tree will need.
const SMALL_SHARE: f64 = 0.05;

pub(crate) type Stored = Checkpoint<Setup, OpenNode, Found>;

/// What a checkpoint keeps beside the open nodes.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Setup {
    /// The fingerprint of the presolved program, whose columns the open nodes name. `None` while there is no tree.
    pub presolved: Option<u64>,
    pub top: Option<TreeTop>,
    /// Whether its bounds are those of the scaled program. In version 2 they are the file's.
    #[serde(default)]
    pub is_scaled: bool,
    /// Whether a limit has cut forest search short, so that the next solve makes it.
    #[serde(default)]
    pub is_search_due: bool,
}

/// How far the tree is trusted.
#[derive(Clone, Copy)]
pub(crate) enum MethodChoice {
    /// Nothing is known of the problem.
    Plain,
    /// The tree has won a training's race on problems like it.
    Trained,
    /// The method is fixed, so HiGHS gets the problem only if an LP fails.
    Fixed,
}

impl MethodChoice {
    /// The share of an even race that HiGHS gets.
    fn share_of_highs(self) -> f64 {
        match self {
            Self::Plain => 1.0,
            Self::Trained => 0.04,
            Self::Fixed => 0.0,
        }
    }

    /// How long HiGHS should have run in all, when the tree has `done` so much and seems to have so much `left`.
    ///
    /// In an even race it gets as much as the tree, unless that is about to finish. Where the tree looks hopeless,
    /// it gets more. But a poor incumbent makes the pace far too high, so the tree is taken to need only the
    /// geometric mean of that and of what it has done.
    fn due_to_highs(self, done: Work, left: Work) -> Work {
        let small =
            SMALL_SHARE * Work::seconds((done.as_seconds() * (done + left).as_seconds()).sqrt());
        let share = self.share_of_highs();
        // A tree that has hardly begun may yet find its first solution.
        if share == 0.0 || done < SHORTEST_TRIAL {
            return Work::ZERO;
        }
        let due = (share * done.min(left).max(small)).max(small.min(SHORTEST_TRIAL));
        if due >= SHORTEST_TRIAL { due } else { Work::ZERO }
    }
}

/// Where a race stands.
pub(crate) struct Interleaved {
    pub frontier: SearchFrontier,
    /// How HiGHS ended and why it had the problem, if it had it last.
    pub highs: Option<(MipEnd, &'static str)>,
}

impl Interleaved {
    pub fn is_open(&self) -> bool {
        self.highs.is_none() && !self.frontier.is_finished()
    }
}

pub(crate) struct Interleaving<'a> {
    resources: &'a Resources<'a>,
    choice: MethodChoice,
    most_work: Work,
    /// What HiGHS has done.
    pub highs: Tally,
}

/// The time that each side has had since the race last went on.
#[derive(Default)]
struct Clocks {
    tree: Duration,
    /// What the tree has done in that time.
    tree_work: Work,
    highs: Duration,
}

impl<'a> Interleaving<'a> {
    pub fn new(resources: &'a Resources<'a>, choice: MethodChoice, most_work: Work) -> Self {
        Self { resources, choice, most_work, highs: Tally::default() }
    }

    /// Goes on until one has the answer, a limit is reached, or the tree has done `pause` work. With a
    /// `checkpoint`, the frontier is the one in it.
    pub fn run(
        &mut self,
        search: &Search,
        mut frontier: SearchFrontier,
        mut checkpoint: Option<&mut Stored>,
        pause: Work,
    ) -> Result<Interleaved, Error> {
        let mut rival = Rival::new(search.program, search.incumbent, &self.resources.limit);
        let (mut turn, mut pace, mut clocks) =
            (FIRST_TURN, BoundPace::default(), Clocks::default());
        let is_shared_out = self.resources.runner.is_some() && checkpoint.is_some();
        let done_before = frontier.tally.work();
        loop {
            let (length, start) =
                (if is_shared_out { Work::UNLIMITED } else { turn }, Instant::now());
            frontier = self.tree_turn(search, frontier, checkpoint.as_deref_mut(), length)?;
            if frontier.is_finished()
                || self.is_over(&frontier)
                || is_shared_out && !search.has_failed()
            {
                return Ok(Interleaved { frontier, highs: None });
            }
            let mut keep = |found| checkpoint.as_mut().map_or(Ok(()), |stored| stored.keep(found));
            let done = frontier.tally.work();
            (clocks.tree, clocks.tree_work) = (clocks.tree + start.elapsed(), done - done_before);
            pace.record(done, search.incumbent.minimizing_bound());
            let left = pace.work_left(search.cutoff());
            let due = left.map_or(Work::ZERO, |left| self.choice.due_to_highs(done, left));
            match self.challenge((search, &mut rival), &frontier, (due, &mut clocks), &mut keep) {
                Ok(None) => {}
                // Where HiGHS's numbers fail, the tree's may not.
                Err(Error::Plugin(_)) if !search.has_failed() => {
                    self.choice = MethodChoice::Fixed;
                    rival = Rival::new(search.program, search.incumbent, &self.resources.limit);
                }
                highs => return Ok(Interleaved { frontier, highs: highs? }),
            }
            if done >= pause {
                return Ok(Interleaved { frontier, highs: None });
            }
            turn = done.min(self.most_work - self.highs.work() - done);
        }
    }

    /// Lets HiGHS have what is `due` to it, or take over. Says how it ended and why it had the problem, unless
    /// the tree goes on.
    fn challenge(
        &mut self,
        (search, rival): (&Search, &mut Rival),
        frontier: &SearchFrontier,
        (due, clocks): (Work, &mut Clocks),
        keep: Keep,
    ) -> Result<Option<(MipEnd, &'static str)>, Error> {
        let (done, own_bound) = (frontier.tally.work(), search.incumbent.minimizing_bound());
        let reason = if search.has_failed() {
            "an LP failed even from cold"
        } else if due == Work::ZERO {
            return Ok(None);
        } else {
            let end = self.highs_turn(rival, due, done, clocks, keep)?;
            if end != MipEnd::Stopped || self.is_over(frontier) {
                return Ok(Some((end, "the tree looked slow")));
            }
            // HiGHS rounds its bound up to the objective's step, which is no lead.
            if search.tree.problem.cutoff(search.incumbent.minimizing_bound()) < own_bound {
                return Ok(None);
            }
            "it raised the bound faster than the tree"
        };
        Ok(Some((self.highs_turn(rival, Work::UNLIMITED, done, clocks, keep)?, reason)))
    }

    fn is_over(&self, frontier: &SearchFrontier) -> bool {
        self.highs.work() + frontier.tally.work() >= self.most_work
            || self.resources.limit.check_cost(frontier.tally.nodes as f64).is_err()
    }

    /// HiGHS counts little of what it does at its root, so it runs for as long as `due` would take the tree. A
    /// solve that is bounded in work must be reproducible, and makes do with the count.
    fn highs_turn(
        &mut self,
        rival: &mut Rival,
        due: Work,
        done: Work,
        clocks: &mut Clocks,
        keep: Keep,
    ) -> Result<MipEnd, Error> {
        let (start, mut end) = (Instant::now(), TurnEnd::NEVER);
        if self.most_work.is_finite() {
            end.work = due.min(self.most_work - done);
        } else if let Ok(time) = Duration::try_from_secs_f64(
            clocks.tree.as_secs_f64() * (due / clocks.tree_work.max(FIRST_TURN)),
        ) {
            end.time = start.checked_add(time.saturating_sub(clocks.highs));
        }
        if end.is_reached(self.highs) {
            return Ok(MipEnd::Stopped);
        }
        let ended = rival.run_until(end, keep)?;
        self.highs = rival.tally;
        clocks.highs += start.elapsed();
        Ok(ended)
    }

    fn tree_turn(
        &self,
        search: &Search,
        frontier: SearchFrontier,
        checkpoint: Option<&mut Stored>,
        length: Work,
    ) -> Result<SearchFrontier, Error> {
        let most_nodes = self.resources.limit.max_cost() - frontier.tally.nodes as f64;
        let resources =
            self.resources.clone().limit(self.resources.limit.clone().with_max_cost(most_nodes));
        let review = |work| if work < length { Ok(()) } else { Err(Error::Stopped) };
        let frontier = if let Some(checkpoint) = checkpoint {
            checkpoint.finish_reviewed(search, &resources, &review)?
        } else {
            resources.progress.inspect(|progress| progress.restart(frontier.tally));
            Scheduler::new(search, &resources).review(&review).run(frontier)?
        };
        search.take_in(&frontier).map(|()| frontier)
    }
}

#[test]
fn highs_gets_an_even_share_of_a_long_race_and_all_of_a_hopeless_one() {
    let cases = [
        (MethodChoice::Plain, 4.0, 0.1, 0.0),
        (MethodChoice::Plain, 4.0, 2.0, 2.0),
        (MethodChoice::Plain, 4.0, 50.0, 4.0),
        (MethodChoice::Trained, 4.0, 2.0, 0.0),
        (MethodChoice::Trained, 4.0, 50.0, 0.3),
        (MethodChoice::Trained, 0.1, f64::INFINITY, 0.0),
        (MethodChoice::Trained, 4.0, f64::INFINITY, f64::INFINITY),
        (MethodChoice::Fixed, 4.0, f64::INFINITY, 0.0),
    ];
    for (choice, done, left, due) in cases {
        assert_eq!(
            choice.due_to_highs(Work::seconds(done), Work::seconds(left)),
            Work::seconds(due)
        );
    }
}

#[test]
fn a_failed_lp_prunes_nothing_and_gives_the_program_to_highs() {
    use std::sync::Arc;

    use super::worker::Branching;
    use crate::tree::{Node, NodeStatus, Tree};

    let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 300);
    let (program, resources) = (crate::generate::generate(&spec, 1).unwrap(), Resources::default());
    let tree = Tree::of(&program.scaled, &resources.limit).unwrap().unwrap();
    let interleaving = |fails: bool| {
        let branch = |node: &Arc<Node>, cursor: &mcfs_core::Cursor| {
            let action = node.fractional().next().unwrap().index;
            let child = |mut child: Node| {
                child.status = if fails { NodeStatus::Failed } else { child.status };
                Arc::new(child)
            };
            let children = node.children(&tree.problem, action).into_iter().map(child).collect();
            Ok(Branching { action, children, below: cursor.clone(), is_decided: false })
        };
        let incumbent = super::Incumbent::default();
        incumbent.begin(&program);
        let search = Search::new(&program, &tree, &incumbent, &branch);
        let mut interleaving = Interleaving::new(&resources, MethodChoice::Fixed, Work::UNLIMITED);
        let interleaved = interleaving.run(&search, search.start(), None, Work::UNLIMITED).unwrap();
        (interleaved.highs, incumbent.solution().unwrap().objective)
    };
    let ((by_tree, optimum), (by_highs, found)) = (interleaving(false), interleaving(true));
    assert_eq!((by_tree, by_highs), (None, Some((MipEnd::Optimal, "an LP failed even from cold"))));
    assert!((found - optimum).abs() < 1e-9 * optimum);
}
