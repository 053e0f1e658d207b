//! Our tree against HiGHS.
//!
//! Where cuts don't help, the tree is several times faster. Where they do, it may never end. So it runs in turns
//! that double, and after each its [`Forecast`] says how long HiGHS is worth trying.

use std::time::{Duration, Instant};

use mcfs_core::solve::{Checkpoint, Resources, Scheduler, Tally, TaskRunner};
use mcfs_core::{Error, Limit, TreeTop, Work};
use serde::{Deserialize, Serialize};

use super::forecast::Forecast;
use super::handover::hand_over;
use super::standing::Found;
use super::worker::{OpenNode, Search, SearchFrontier};
use crate::highs::MipEnd;

const FIRST_TURN: Work = Work::millis(25.0);
/// HiGHS needs about this long to finish anything.
const SHORTEST_TRIAL: Work = Work::millis(300.0);
/// It starts afresh each time, so a trial is at least this many times as long as the last.
const TRIAL_GROWTH: f64 = 4.0;

pub(crate) type Stored = Checkpoint<Setup, OpenNode, Found>;

/// What a checkpoint keeps beside the open nodes.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Setup {
    /// The fingerprint of the presolved program, whose columns the open nodes name.
    pub presolved: u64,
    pub top: Option<TreeTop>,
}

/// How far the tree is trusted.
#[derive(Clone, Copy)]
pub(crate) enum Trust {
    /// Nothing is known of the problem.
    Plain,
    /// The tree has won a training's race on problems like it.
    Trained,
    /// The method is fixed, so HiGHS gets the problem only if an LP fails.
    Fixed,
}

impl Trust {
    /// What HiGHS gets, as a share of the tree's time.
    fn share_of_highs(self) -> f64 {
        match self {
            Self::Plain => 0.05,
            Self::Trained => 0.002,
            Self::Fixed => 0.0,
        }
    }
}

/// Where a race stands.
pub(crate) struct Raced {
    pub frontier: SearchFrontier,
    /// How HiGHS ended and why it had the problem, if it had it last.
    pub highs: Option<(MipEnd, &'static str)>,
}

impl Raced {
    pub fn is_open(&self) -> bool {
        self.highs.is_none() && !self.frontier.is_finished()
    }
}

pub(crate) struct Race<'a> {
    resources: &'a Resources<'a>,
    trust: Trust,
    most_work: Work,
    last_trial: Work,
    /// What HiGHS has done.
    pub highs: Tally,
}

impl<'a> Race<'a> {
    pub fn new(resources: &'a Resources<'a>, trust: Trust, most_work: Work) -> Self {
        Self { resources, trust, most_work, last_trial: Work::ZERO, highs: Tally::default() }
    }

    /// Goes on until one has the answer, a limit is reached, or the tree has done `pause` work. With a
    /// `checkpoint`, the frontier is the one in it.
    pub fn run(
        &mut self,
        search: &Search,
        mut frontier: SearchFrontier,
        mut checkpoint: Option<&mut Stored>,
        pause: Work,
    ) -> Result<Raced, Error> {
        let (mut turn, mut forecast) = (FIRST_TURN, Forecast::default());
        let is_shared_out = self.resources.runner.is_some() && checkpoint.is_some();
        loop {
            let length = if is_shared_out { Work::UNLIMITED } else { turn };
            frontier = self.tree_turn(search, frontier, checkpoint.as_deref_mut(), length)?;
            if frontier.is_finished()
                || self.is_over(&frontier)
                || is_shared_out && !search.has_failed()
            {
                return Ok(Raced { frontier, highs: None });
            }
            let done = frontier.tally.work();
            // If HiGHS has raised the bound further, the tree seems to stall, and so HiGHS goes on.
            forecast.record(done, search.standing.minimizing_bound());
            let (trial, reason) = if search.has_failed() {
                (Some(Work::UNLIMITED), "an LP failed even from cold")
            } else {
                (
                    forecast.work_left(search.cutoff()).and_then(|left| self.trial(done, left)),
                    "the tree looked hopeless",
                )
            };
            if let Some(length) = trial {
                let end =
                    self.highs_turn(search, length, self.most_work - self.highs.work() - done)?;
                if end != MipEnd::Stopped || self.is_over(&frontier) || search.has_failed() {
                    return Ok(Raced { frontier, highs: Some((end, reason)) });
                }
            }
            if done >= pause {
                return Ok(Raced { frontier, highs: None });
            }
            turn = done.min(self.most_work - self.highs.work() - done);
        }
    }

    fn is_over(&self, frontier: &SearchFrontier) -> bool {
        self.highs.work() + frontier.tally.work() >= self.most_work
            || self.resources.limit.check_cost(frontier.tally.nodes as f64).is_err()
    }

    /// How long HiGHS should run now, if at all.
    ///
    /// A poor incumbent makes the forecast far too high. So the tree is taken to need the geometric mean of that
    /// and of what it has done. That still has no bound where the tree's bound stalls.
    fn trial(&self, done: Work, left: Work) -> Option<Work> {
        let tree = Work::seconds((done.as_seconds() * (done + left).as_seconds()).sqrt());
        let (share, tasks) =
            (self.trust.share_of_highs(), self.resources.runner.map_or(1, TaskRunner::tasks));
        let length = share * tree / (self.resources.threads as f64 * f64::from(tasks));
        // A tree that has hardly begun may yet find its first solution.
        let is_due = share > 0.0
            && done >= SHORTEST_TRIAL
            && length >= SHORTEST_TRIAL.max(TRIAL_GROWTH * self.last_trial);
        is_due.then_some(length)
    }

    /// HiGHS counts little of what it does at its root, so its turn is by the clock. A solve that is bounded
    /// in work must be reproducible, and makes do with the count.
    fn highs_turn(&mut self, search: &Search, length: Work, most: Work) -> Result<MipEnd, Error> {
        let time =
            Duration::try_from_secs_f64(length.as_seconds()).ok().filter(|_| !most.is_finite());
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        let limit = deadline.into_iter().fold(self.resources.limit.clone(), Limit::with_deadline);
        let (end, tally) = hand_over(
            search.program,
            search.standing,
            &limit,
            if most.is_finite() { most.min(length) } else { most },
        )?;
        self.last_trial = length;
        self.highs += tally;
        Ok(end)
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
