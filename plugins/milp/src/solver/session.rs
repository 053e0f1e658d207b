//! One solve: presolve, forest search, and the race, in memory or in a checkpoint.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use mcfs_core::solve::{Resources, Tally};
use mcfs_core::{Allowance, Brancher, Cursor, Error, OnlineSearch, TreeTop, Work, expand, seeded};

use super::confirmation::confirmed;
use super::report::{Answer, Report};
use super::stored::{self, Resumed};
use crate::domain::{Method, Milp, State};
use crate::program::Program;
use crate::scaling::Presolve;
use crate::search::{
    Branching, Race, Raced, Rival, Search, SearchFrontier, Setup, Standing, Stored, Trust, TurnEnd,
    unsearched, without_slack,
};
use crate::tree::{Node, NodeStatus, Tree};

/// Forest search and a cluster's tasks need a good incumbent, so the tree first runs here for this long.
const OPENING: Work = Work::seconds(1.0);
/// A poor incumbent makes a tree seem far larger than it will be, so the share of forest search is of no more than this.
const LARGEST_SEARCHED: Work = Work::seconds(1000.0);

#[derive(Clone, Copy)]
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
        let Some(folder) = self.resources.checkpoint else { return self.solve(None) };
        let Resumed { mut checkpoint, unscaled } =
            stored::open(folder, self.program, self.standing, self.resources)?;
        let program = unscaled.as_ref().unwrap_or(self.program);
        Session { program, ..*self }.solve(Some(&mut checkpoint))
    }

    pub fn run_task(&self, folder: &Path, index: u32) -> Result<(), Error> {
        let mut checkpoint = Stored::open_task(folder, stored::identity(self.program), index)?;
        let setup = checkpoint.setup().cloned().ok_or_else(stored::other_presolve)?;
        let unscaled = (!setup.is_scaled).then(|| self.program.as_version_2());
        let session = Session { program: unscaled.as_ref().unwrap_or(self.program), ..*self };
        self.standing.begin(session.program);
        let tree = Tree::of(&session.program.scaled, &self.resources.limit)?;
        let tree = tree.ok_or_else(stored::other_presolve)?;
        stored::check_presolve(&setup, &tree)?;
        session.searching(&Arc::new(tree), setup.top.as_ref(), |search| {
            let is_finished = checkpoint.finish(search, self.resources)?.is_finished();
            if search.has_failed() {
                let cause =
                    "an LP fails even from cold: go on with no cluster, and HiGHS takes over";
                return Err(Error::plugin(cause));
            }
            is_finished.then_some(()).ok_or(Error::Stopped)
        })
    }

    fn solve(&self, mut checkpoint: Option<&mut Stored>) -> Result<Report, Error> {
        let start = Instant::now();
        let (mut report, mut frontier) = self.search_to_end(checkpoint.as_deref_mut())?;
        if report.method == Method::Highs || self.program.scaled.presolve != Presolve::Off {
            let claim = (report.answer, start.elapsed());
            let answer = confirmed(self.program, self.standing, claim, &self.resources.limit)?;
            let Report { solution, bound, .. } = self.report(answer, Tally::default());
            report = Report { answer, solution, bound, ..report };
        }
        if report.answer == Answer::Optimal {
            let exact = |solution| without_slack(self.program, solution, &self.resources.limit);
            report.solution = report.solution.map(exact);
        }
        if let Some(checkpoint) = checkpoint
            && matches!(report.answer, Answer::Optimal | Answer::Infeasible)
        {
            frontier.open.clear();
            frontier.finding = self.standing.found();
            checkpoint.settle(frontier, self.resources)?;
        }
        Ok(report)
    }

    /// What the tree or HiGHS claims, and where the tree stands.
    fn search_to_end(
        &self,
        mut checkpoint: Option<&mut Stored>,
    ) -> Result<(Report, SearchFrontier), Error> {
        let setup = checkpoint.as_ref().and_then(|own| own.setup().cloned());
        let stored = checkpoint.as_mut().map(|own| own.frontier()).transpose()?.flatten();
        let frontier = stored.unwrap_or_else(|| unsearched(self.standing.found()));
        let cutoff = self.program.scaled.objective.cutoff(self.standing.objective());
        self.standing
            .raise_bound(frontier.open.iter().map(|job| job.hint.bound).fold(cutoff, f64::min));
        if frontier.is_finished() {
            let report = self.report(Answer::of_finished_tree(self.standing), frontier.tally);
            let search = setup.and_then(|setup| setup.top).as_ref().map(TreeTop::report);
            return Ok((Report { search, ..report }, frontier));
        }
        if self.method == Method::Highs {
            return match self.by_highs_alone(None, frontier, checkpoint.as_deref_mut()) {
                // Where HiGHS's numbers fail, the tree's may not.
                Err(Error::Plugin(_)) => {
                    Self { method: Method::Tree, trust: Trust::Fixed, ..*self }
                        .search_to_end(checkpoint)
                }
                ended => ended,
            };
        }
        let handover = match Tree::of(&self.program.scaled, &self.resources.limit) {
            Ok(Some(tree)) if tree.root.status != NodeStatus::Failed => {
                let begun = setup.filter(|setup| setup.presolved.is_some());
                return self.by_race(&Arc::new(tree), begun.map(|own| (own, frontier)), checkpoint);
            }
            Ok(Some(_)) => "the root's LP is unbounded, unsound or too slow",
            Ok(None) => "it has no integer, or none after presolve",
            Err(Error::Stopped) => {
                return Ok((self.report(Answer::Unknown, frontier.tally), frontier));
            }
            Err(error) => return Err(error),
        };
        self.by_highs_alone(Some(handover), frontier, checkpoint)
    }

    fn by_race(
        &self,
        tree: &Arc<Tree>,
        begun: Option<(Setup, SearchFrontier)>,
        mut checkpoint: Option<&mut Stored>,
    ) -> Result<(Report, SearchFrontier), Error> {
        let mut race = Race::new(self.resources, self.trust, self.most_work);
        if let Some((setup, _)) = &begun {
            stored::check_presolve(setup, tree)?;
        }
        let (top, opened) = match begun {
            Some((setup, frontier)) if !setup.is_search_due => {
                (setup.top, Raced { frontier, highs: None })
            }
            begun => {
                let frontier = begun.map(|(_, frontier)| frontier);
                let (setup, opened) = self.open(tree, frontier, &mut race)?;
                if let Some(checkpoint) = &mut checkpoint {
                    let mut frontier = opened.frontier.clone();
                    frontier.finding = self.standing.found();
                    checkpoint.replace(setup.clone(), frontier, self.resources)?;
                }
                (setup.top, opened)
            }
        };
        let Raced { frontier, highs } = match opened {
            Raced { frontier, highs: None } => self.searching(tree, top.as_ref(), |search| {
                race.run(search, frontier, checkpoint, Work::UNLIMITED)
            })?,
            ended => ended,
        };
        let answer = match highs {
            Some((end, _)) => Answer::of_highs(end),
            None if frontier.is_finished() => Answer::of_finished_tree(self.standing),
            None => Answer::Unknown,
        };
        let mut tally = frontier.tally;
        tally += race.highs;
        let report = Report {
            method: if highs.is_some() { Method::Highs } else { Method::Tree },
            handover: highs.map(|(_, reason)| reason),
            search: top.as_ref().map(TreeTop::report),
            ..self.report(answer, tally)
        };
        Ok((report, frontier))
    }

    /// What forest search finds, and where the race then stands. An earlier solve may have left a `frontier`.
    fn open(
        &self,
        tree: &Arc<Tree>,
        frontier: Option<SearchFrontier>,
        race: &mut Race,
    ) -> Result<(Setup, Raced), Error> {
        let mut setup = stored::setup(Some(tree));
        #[expect(
            clippy::redundant_closure_for_method_calls,
            reason = "the method has one lifetime"
        )]
        let start = || self.searching(tree, None, |search| search.start());
        let frontier = frontier.unwrap_or_else(start);
        if self.search.is_none() && self.resources.runner.is_none() {
            return Ok((setup, Raced { frontier, highs: None }));
        }
        let mut raced =
            self.searching(tree, None, |search| race.run(search, frontier, None, OPENING))?;
        if let Some(search) = self.search.filter(|_| raced.is_open()) {
            match self.resources.limit.check().and_then(|()| self.search_top(search, tree)) {
                Err(Error::Stopped) => setup.is_search_due = true,
                top => setup.top = top?,
            }
        }
        if setup.top.as_ref().is_some_and(|top| !top.is_empty()) {
            raced.frontier = start();
        }
        Ok((setup, raced))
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

    /// `None` if there is no incumbent to prune by.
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
        search.run(self.domain, self.brancher, &root, &allowance).map(Some)
    }

    /// A checkpoint keeps its solutions, and the tree's `frontier` stays as it is.
    fn by_highs_alone(
        &self,
        handover: Option<&'static str>,
        frontier: SearchFrontier,
        mut checkpoint: Option<&mut Stored>,
    ) -> Result<(Report, SearchFrontier), Error> {
        if let Some(checkpoint) = &mut checkpoint {
            self.resources.monitor.warn(
                "HiGHS's search can't be stored or shared out, so the checkpoint gets only its solutions",
            );
            if checkpoint.setup().is_none() {
                checkpoint.replace(stored::setup(None), frontier.clone(), self.resources)?;
            }
        }
        let mut highs = Rival::new(self.program, self.standing, &self.resources.limit);
        let mut keep = |found| checkpoint.as_mut().map_or(Ok(()), |stored| stored.keep(found));
        let end = highs.run_until(TurnEnd { time: None, work: self.most_work }, &mut keep)?;
        let mut tally = frontier.tally;
        tally += highs.tally;
        let report = self.report(Answer::of_highs(end), tally);
        Ok((Report { method: Method::Highs, handover, ..report }, frontier))
    }

    fn report(&self, answer: Answer, tally: Tally) -> Report {
        let solution = self.standing.solution().filter(|_| answer != Answer::Unbounded);
        let bound = match answer {
            Answer::Optimal | Answer::Unknown => self.standing.bound(),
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
