//! Our tree and HiGHS by turns, each for its [share](super::shares) of the time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mcfs_core::solve::{Checkpoint, Resources, Scheduler, Tally};
use mcfs_core::{Error, Settings, TreeTop, Work};
use serde::{Deserialize, Serialize};

use super::incumbent::{Found, Incumbent};
use super::rival::{Keep, Rival, TurnEnd};
use super::shares::{BoundProgress, MethodChoice};
use super::worker::{OpenNode, Search, SearchFrontier};
use crate::highs::MipEnd;
use crate::program::Program;

/// HiGHS needs about this long to show anything, and ends many programs in it.
const FIRST_TURN_OF_HIGHS: Work = Work::millis(100.0);
/// The tree must presolve and solve the root's LP again. Where that is slow, HiGHS first gets this many times as long.
const BEFORE_A_SLOW_ROOT: f64 = 8.0;
const FIRST_TURN_OF_TREE: Work = Work::millis(40.0);
/// A later turn has its side's share of this part of the time so far, and is never shorter than this.
const GROWTH: f64 = 0.25;
const SHORTEST_TURN: Work = Work::millis(10.0);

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

/// Where the turns stand.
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
    highs: Rival<'a>,
    progress_of_tree: BoundProgress,
    /// The time that each has had. HiGHS counts little of what it does at its root, so that is by the clock. Only a
    /// solve that is bounded in work must be reproducible, and makes do with the count.
    time_of_tree: Work,
    time_of_highs: Work,
}

impl<'a> Interleaving<'a> {
    pub fn new(
        (program, incumbent): (&'a Program, &'a Incumbent),
        resources: &'a Resources<'a>,
        choice: MethodChoice,
    ) -> Self {
        let highs = Rival::new(program, incumbent, &resources.limit);
        let (progress_of_tree, time_of_tree, time_of_highs) = Default::default();
        Self { resources, choice, highs, progress_of_tree, time_of_tree, time_of_highs }
    }

    /// The same, with HiGHS under the options that `settings` give.
    pub fn tuned(self, settings: &Settings) -> Self {
        Self { highs: self.highs.tuned(settings), ..self }
    }

    /// What HiGHS has done.
    pub fn tally_of_highs(&self) -> Tally {
        self.highs.tally
    }

    /// Runs HiGHS until its cuts have had time to show. Gives its end, unless the tree is to be built now.
    pub fn begin_with_highs(&mut self, keep: Keep) -> Result<Option<MipEnd>, Error> {
        let mut due = FIRST_TURN_OF_HIGHS;
        while self.time_of_highs < due {
            let end = match self.turn_of_highs(due - self.time_of_highs, Work::ZERO, keep) {
                Err(Error::Plugin(_)) => {
                    self.give_up_highs();
                    break;
                }
                end => end?,
            };
            if end != MipEnd::Stopped || self.is_over(Tally::default()) {
                return Ok(Some(end));
            }
            // A checkpoint keeps only the tree's search, so there the tree waits for no root.
            if !self.is_by_clock() || self.resources.checkpoint.is_some() {
                break;
            }
            due = match self.highs.root_time.map(Work::from) {
                Some(root) => (2.0 * root).max(BEFORE_A_SLOW_ROOT * (root - FIRST_TURN_OF_HIGHS)),
                None => 1.5 * self.time_of_highs,
            };
        }
        Ok(None)
    }

    /// Lets HiGHS run to its end, after the tree has `done` so much.
    pub fn finish_by_highs(&mut self, done: Work, keep: Keep) -> Result<MipEnd, Error> {
        self.turn_of_highs(Work::UNLIMITED, done, keep)
    }

    /// Where HiGHS's numbers fail, the tree's may not.
    fn give_up_highs(&mut self) {
        self.choice = MethodChoice::Fixed;
        self.highs.restart();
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
        let is_shared_out = self.resources.runner.is_some() && checkpoint.is_some();
        // A dive raises no bound, so the tree makes none before it has once had the lead.
        search.hold_heuristics(self.choice == MethodChoice::Plain);
        let mut length = if is_shared_out { Work::UNLIMITED } else { FIRST_TURN_OF_TREE };
        loop {
            frontier = self.turn_of_tree(search, frontier, checkpoint.as_deref_mut(), length)?;
            let done = frontier.tally.work();
            if search.has_failed() && !self.is_over(frontier.tally) {
                let end = self.finish_by_highs(done, &mut keeping(checkpoint))?;
                return Ok(Interleaved {
                    frontier,
                    highs: Some((end, "an LP failed even from cold")),
                });
            }
            if frontier.is_finished()
                || self.is_over(frontier.tally)
                || is_shared_out
                || done >= pause
            {
                return Ok(Interleaved { frontier, highs: None });
            }
            let mut odds = self.odds_of_tree(search, &frontier);
            while let Some(length) = self.next_turn_of_highs(odds) {
                let ended;
                (frontier, ended) =
                    self.turn_beside_tree(search, frontier, checkpoint.as_deref_mut(), length)?;
                if frontier.is_finished() {
                    return Ok(Interleaved { frontier, highs: None });
                }
                if let Some(end) =
                    ended.filter(|&end| end != MipEnd::Stopped || self.is_over(frontier.tally))
                {
                    return Ok(Interleaved {
                        frontier,
                        highs: Some((end, "it had a share of the time")),
                    });
                }
                odds = self.odds_of_tree(search, &frontier);
            }
            if odds >= 1.0 {
                search.hold_heuristics(false);
            }
            length = self.length_of_turn(1.0 - 1.0 / (1.0 + odds));
        }
    }

    fn odds_of_tree(&mut self, search: &Search, frontier: &SearchFrontier) -> f64 {
        let root = search.tree.root.bound;
        let of_tree = frontier.open.iter().map(|job| job.hint.bound).fold(f64::INFINITY, f64::min);
        self.progress_of_tree.record(self.time_of_tree, of_tree, root);
        // HiGHS rounds its bound up to the objective's step, which is no lead.
        let of_highs = search.tree.problem.cutoff(self.highs.bound);
        self.choice.odds_of_tree(self.progress_of_tree.at(self.time_of_tree), of_highs - root)
    }

    /// `None` if it is the tree's turn.
    fn next_turn_of_highs(&self, odds_of_tree: f64) -> Option<Work> {
        let is_due = self.time_of_tree / odds_of_tree > self.time_of_highs.max(FIRST_TURN_OF_HIGHS);
        is_due.then(|| self.length_of_turn(1.0 / (1.0 + odds_of_tree)))
    }

    fn length_of_turn(&self, share: f64) -> Work {
        (share * GROWTH * (self.time_of_tree + self.time_of_highs)).max(SHORTEST_TURN)
    }

    fn is_by_clock(&self) -> bool {
        !self.resources.most_work.is_finite()
    }

    fn is_over(&self, of_tree: Tally) -> bool {
        self.highs.tally.work() + of_tree.work() >= self.resources.most_work
            || self.resources.limit.check_cost(of_tree.nodes as f64).is_err()
    }

    /// A turn of HiGHS, which has one thread, while the tree goes on in the others. Its end is `None` if it has failed.
    fn turn_beside_tree(
        &mut self,
        search: &Search,
        mut frontier: SearchFrontier,
        mut checkpoint: Option<&mut Stored>,
        length: Work,
    ) -> Result<(SearchFrontier, Option<MipEnd>), Error> {
        let (resources, done) = (self.resources, frontier.tally.work());
        let end = if resources.threads == 1 || !self.is_by_clock() || search.has_failed() {
            self.turn_of_highs(length, done, &mut keeping(checkpoint))
        } else {
            let (others, has_ended) =
                (resources.clone().threads(resources.threads - 1), AtomicBool::new(false));
            let review = |_| if has_ended.load(Relaxed) { Err(Error::Stopped) } else { Ok(()) };
            let (limit_of_highs, of_tree) = (self.highs.limit.clone(), checkpoint.as_deref_mut());
            let mut last_found = None;
            let (searched, end) = std::thread::scope(|scope| {
                let searching = scope.spawn(|| {
                    let searched =
                        others.install(|| run_tree(search, frontier, of_tree, &others, &review));
                    if searched.as_ref().is_ok_and(SearchFrontier::is_finished) {
                        limit_of_highs.halt();
                    }
                    searched
                });
                // Each job of the tree stores the incumbent, whoever has found it. But one may come after its last job.
                let end = self.turn_of_highs(length, done, &mut |found| {
                    last_found = Some(found);
                    Ok(())
                });
                has_ended.store(true, Relaxed);
                (searching.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), end)
            });
            frontier = searched?;
            last_found.map(keeping(checkpoint)).transpose()?;
            end
        };
        match end {
            Err(Error::Plugin(_)) => {
                self.give_up_highs();
                Ok((frontier, None))
            }
            end => Ok((frontier, Some(end?))),
        }
    }

    fn turn_of_highs(
        &mut self,
        length: Work,
        done_by_tree: Work,
        keep: Keep,
    ) -> Result<MipEnd, Error> {
        let (start, before) = (Instant::now(), self.highs.tally.work());
        let end = if self.is_by_clock() {
            let time = Duration::try_from_secs_f64(length.as_seconds()).ok();
            TurnEnd { time: time.and_then(|time| start.checked_add(time)), ..TurnEnd::NEVER }
        } else {
            TurnEnd {
                time: None,
                work: (before + length).min(self.resources.most_work - done_by_tree),
            }
        };
        let ended = self.highs.run_until(end, keep)?;
        self.time_of_highs += self.time_since(start, self.highs.tally.work() - before);
        Ok(ended)
    }

    fn turn_of_tree(
        &mut self,
        search: &Search,
        frontier: SearchFrontier,
        checkpoint: Option<&mut Stored>,
        length: Work,
    ) -> Result<SearchFrontier, Error> {
        let (start, before) = (Instant::now(), frontier.tally.work());
        let length = length.min(self.resources.most_work - self.highs.tally.work() - before);
        let is_by_clock = self.is_by_clock();
        let review = |work: Work| {
            let time = if is_by_clock { start.elapsed().into() } else { work };
            if time < length { Ok(()) } else { Err(Error::Stopped) }
        };
        let frontier = run_tree(search, frontier, checkpoint, self.resources, &review)?;
        self.time_of_tree += self.time_since(start, frontier.tally.work() - before);
        Ok(frontier)
    }

    fn time_since(&self, start: Instant, work: Work) -> Work {
        if self.is_by_clock() { start.elapsed().into() } else { work }
    }
}

/// Stores each solution in the `checkpoint`, if there is one.
pub(crate) fn keeping(
    mut checkpoint: Option<&mut Stored>,
) -> impl FnMut(Found) -> Result<(), Error> {
    move |found| checkpoint.as_mut().map_or(Ok(()), |stored| stored.keep(found))
}

fn run_tree(
    search: &Search,
    frontier: SearchFrontier,
    checkpoint: Option<&mut Stored>,
    resources: &Resources,
    review: &(dyn Fn(Work) -> Result<(), Error> + Sync),
) -> Result<SearchFrontier, Error> {
    let most_nodes = resources.limit.max_cost() - frontier.tally.nodes as f64;
    let resources = resources.clone().limit(resources.limit.clone().with_max_cost(most_nodes));
    let frontier = if let Some(checkpoint) = checkpoint {
        checkpoint.finish_reviewed(search, &resources, review)?
    } else {
        if let Some(progress) = resources.progress {
            progress.restart(frontier.tally);
        }
        Scheduler::new(search, &resources).review(review).run(frontier)?
    };
    search.take_in(&frontier).map(|()| frontier)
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
        let mut interleaving =
            Interleaving::new((&program, &incumbent), &resources, MethodChoice::Fixed);
        let interleaved = interleaving.run(&search, search.start(), None, Work::UNLIMITED).unwrap();
        (interleaved.highs, incumbent.solution().unwrap().objective)
    };
    let ((by_tree, optimum), (by_highs, found)) = (interleaving(false), interleaving(true));
    assert_eq!((by_tree, by_highs), (None, Some((MipEnd::Optimal, "an LP failed even from cold"))));
    assert!((found - optimum).abs() < 1e-9 * optimum);
}
