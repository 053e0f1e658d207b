//! One solve: presolve, forest search, and the race, in memory or in a checkpoint.

use std::path::Path;
use std::sync::Arc;

use mcfs_core::solve::{Identity, Resources, Tally};
use mcfs_core::{
    Allowance, Brancher, Cursor, Domain, Error, OnlineSearch, TreeTop, Work, expand, seeded,
};

use super::report::{Answer, Report};
use crate::domain::{Method, Milp, State};
use crate::highs::MipEnd;
use crate::program::Program;
use crate::search::{Branching, Race, Raced, Search, Setup, Standing, Stored, Trust, hand_over};
use crate::tree::{Node, NodeStatus, Tree};

/// Forest search and a cluster's tasks need a good incumbent, so the tree first runs here for this long.
const OPENING: Work = Work::seconds(1.0);
/// A poor incumbent makes a tree seem far larger than it will be, so the share of forest search is of no more than this.
const LARGEST_SEARCHED: Work = Work::seconds(1000.0);

pub(super) struct Session<'a> {
    pub program: &'a Program,
    pub domain: &'a Milp,
    pub brancher: Option<&'a dyn Brancher<Milp>>,
    pub search: Option<&'a OnlineSearch>,
    pub resources: &'a Resources<'a>,
    pub standing: &'a Standing,
    pub most_work: Work,
    /// What it begins with.
    pub method: Method,
    pub trust: Trust,
    pub fallback: Option<&'static str>,
}

impl Session<'_> {
    pub fn run(&self) -> Result<Report, Error> {
        let open = |folder| Stored::open(folder, self.identity(), None);
        let mut checkpoint = self.resources.checkpoint.map(open).transpose()?;
        let stored = checkpoint.as_ref().and_then(|own| own.setup().cloned());
        // At once, since the limit may come before the tree goes on.
        if let Some(found) = checkpoint.as_ref().and_then(Stored::finding) {
            self.standing.adopt(self.program, found);
        }
        if self.method == Method::Highs && stored.is_none() {
            return self.by_highs_alone(None);
        }
        let tree = match Tree::of(&self.program.form, &self.resources.limit) {
            _ if self.resources.limit.is_reached() => {
                return Ok(self.report(Answer::Unknown, Tally::default()));
            }
            Some(tree) if matches!(tree.root.status, NodeStatus::Open | NodeStatus::Integral) => {
                Arc::new(tree)
            }
            Some(_) => {
                return self
                    .by_highs_alone(Some("the root's LP is infeasible, unbounded or too slow"));
            }
            None => return self.by_highs_alone(Some("it has no integer, or none after presolve")),
        };
        stored.iter().try_for_each(|setup| check_presolve(setup, &tree))?;
        let mut race = Race::new(self.resources, self.trust, self.most_work);
        let (top, opened) = match stored {
            Some(setup) => (setup.top, None),
            None => self.open(&tree, &mut race)?,
        };
        let Raced { mut frontier, highs } = self.searching(&tree, top.as_ref(), |search| {
            let raced = opened.unwrap_or_else(|| Raced { frontier: search.start(), highs: None });
            let setup = Setup { presolved: tree.problem.form().fingerprint(), top: top.clone() };
            if let Some(checkpoint) = &mut checkpoint {
                checkpoint.begin(setup, raced.frontier.clone());
            }
            if raced.highs.is_some() {
                Ok(raced)
            } else {
                race.run(search, raced.frontier, checkpoint.as_mut(), Work::UNLIMITED)
            }
        })?;
        let answer = match highs {
            Some((end, _)) => answer_of(end),
            None if !frontier.is_finished() => Answer::Unknown,
            None if self.standing.solution().is_some() => Answer::Optimal,
            None => Answer::Infeasible,
        };
        if let Some(checkpoint) =
            checkpoint.as_mut().filter(|_| highs.is_some() && answer != Answer::Unbounded)
        {
            frontier.finding = self.standing.found();
            frontier.open.retain(|_| answer == Answer::Unknown);
            checkpoint.settle(frontier.clone(), self.resources)?;
        }
        frontier.tally += race.highs;
        Ok(Report {
            method: if highs.is_some() { Method::Highs } else { Method::Tree },
            handover: highs.map(|(_, reason)| reason),
            search: top.as_ref().map(TreeTop::report),
            ..self.report(answer, frontier.tally)
        })
    }

    pub fn run_task(&self, folder: &Path, index: u32) -> Result<(), Error> {
        let mut checkpoint = Stored::open_task(folder, self.identity(), index)?;
        let tree = Tree::of(&self.program.form, &self.resources.limit);
        self.resources.limit.check()?;
        let (Some(tree), Some(setup)) = (tree, checkpoint.setup().cloned()) else {
            return Err(other_presolve());
        };
        check_presolve(&setup, &tree)?;
        self.searching(&Arc::new(tree), setup.top.as_ref(), |search| {
            let is_finished = checkpoint.finish(search, self.resources)?.is_finished();
            if search.has_failed() {
                let cause =
                    "an LP fails even from cold: go on with no cluster, and HiGHS takes over";
                return Err(Error::plugin(cause));
            }
            is_finished.then_some(()).ok_or(Error::Stopped)
        })
    }

    /// What forest search finds, and where the race stands unless the tree must start anew under that.
    fn open(
        &self,
        tree: &Arc<Tree>,
        race: &mut Race,
    ) -> Result<(Option<TreeTop>, Option<Raced>), Error> {
        if self.search.is_none() && self.resources.runner.is_none() {
            return Ok((None, None));
        }
        let raced =
            self.searching(tree, None, |search| race.run(search, search.start(), None, OPENING))?;
        let Some(search) = self.search.filter(|_| raced.is_open()) else {
            return Ok((None, Some(raced)));
        };
        let top = self.search_top(search, tree)?;
        let is_same = top.as_ref().is_none_or(TreeTop::is_empty);
        Ok((top, is_same.then_some(raced)))
    }

    fn identity(&self) -> Identity {
        let mut identity = Identity::new(self.domain.name(), self.program.form.fingerprint());
        identity.noun = "program";
        identity
    }

    /// Gives `run` the search that follows `top`, then the brancher, and then the subsolver.
    fn searching<T>(
        &self,
        tree: &Arc<Tree>,
        top: Option<&TreeTop>,
        run: impl FnOnce(&Search) -> T,
    ) -> T {
        let top = top.cloned().unwrap_or_default();
        let policy = top.above(self.brancher);
        let branch = |node: &Arc<Node>, cursor: Cursor| {
            let state = State::at(tree, Arc::clone(node));
            let expansion =
                expand(self.domain, Some(&policy), &state, cursor, false, &mut seeded(0))?;
            let expansion =
                expansion.ok_or_else(|| Error::plugin("an open node has no branching"))?;
            let children = expansion
                .children
                .iter()
                .filter_map(|child| Some(Arc::clone(&child.position()?.node)))
                .collect();
            Ok(Branching {
                action: expansion.action,
                children,
                below: expansion.below,
                is_decided: expansion.is_decided,
            })
        };
        run(&Search::new(self.program, tree, self.standing, &branch))
    }

    /// `None` if the limit comes first, or there is no incumbent to prune by.
    fn search_top(
        &self,
        search: &OnlineSearch,
        tree: &Arc<Tree>,
    ) -> Result<Option<TreeTop>, Error> {
        let cutoff = tree.problem.cutoff(self.standing.objective());
        if cutoff.is_infinite() {
            self.resources
                .monitor
                .warn("there is no solution yet to bound the tree, so there is no search");
            return Ok(None);
        }
        let root = State::at(tree, Arc::new(tree.root.cut_off(cutoff)));
        let mut allowance = Allowance::new(&self.resources.limit);
        allowance.most_work = search.share() * LARGEST_SEARCHED;
        match search.run(self.domain, self.brancher, &root, &allowance) {
            Err(Error::Stopped) => Ok(None),
            top => top.map(Some),
        }
    }

    fn by_highs_alone(&self, handover: Option<&'static str>) -> Result<Report, Error> {
        if self.resources.checkpoint.is_some() {
            self.resources.monitor.warn(
                "HiGHS's search can't be stored or shared out, so the checkpoint stays empty",
            );
        }
        let mut goes_on = |tally: Tally| tally.work() <= self.most_work;
        let (end, tally) =
            hand_over(self.program, self.standing, &self.resources.limit, &mut goes_on)?;
        Ok(Report { method: Method::Highs, handover, ..self.report(answer_of(end), tally) })
    }

    fn report(&self, answer: Answer, tally: Tally) -> Report {
        let solution = self.standing.solution().filter(|_| answer != Answer::Unbounded);
        let bound = match answer {
            Answer::Optimal => solution.as_ref().map(|best| best.objective),
            Answer::Unknown => self.standing.bound(),
            Answer::Infeasible | Answer::Unbounded => None,
        };
        Report {
            answer,
            solution,
            bound,
            method: Method::Tree,
            handover: None,
            fallback: self.fallback,
            nodes: tally.nodes,
            decisions: tally.decisions,
            work: tally.work(),
            search: None,
        }
    }
}

fn answer_of(end: MipEnd) -> Answer {
    match end {
        MipEnd::Optimal => Answer::Optimal,
        MipEnd::Infeasible => Answer::Infeasible,
        MipEnd::Unbounded => Answer::Unbounded,
        MipEnd::Stopped => Answer::Unknown,
    }
}

fn check_presolve(setup: &Setup, tree: &Tree) -> Result<(), Error> {
    if setup.presolved == tree.problem.form().fingerprint() {
        Ok(())
    } else {
        Err(other_presolve())
    }
}

fn other_presolve() -> Error {
    Error::Invalid(
        "this checkpoint was made with another HiGHS, whose presolve left other variables".into(),
    )
}
