//! One solve: presolve, forest search, and the turns of tree and HiGHS, in memory or in a checkpoint.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use mcfs_core::solve::{Answer, Report, Resources, Tally};
use mcfs_core::{
    Brancher, Cursor, Error, Limit, OnlineSearch, SearchBudget, SearchReport, Solution, TreeTop,
    Work, expand, seeded,
};

use super::confirmation::{confirmed, end_of_finished_tree};
use super::stored::{self, Resumed};
use crate::domain::{Method, Milp, State};
use crate::highs::MipEnd;
use crate::program::Program;
use crate::scaling::Presolve;
use crate::search::{
    Branching, Incumbent, Interleaved, Interleaving, MethodChoice, Search, SearchFrontier, Setup,
    Stored, keeping, unsearched, without_slack,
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
    /// Their limit is reached at the user's gap too.
    pub resources: &'a Resources<'a>,
    /// The user's own limit, under which an answer is confirmed.
    pub limit: &'a Limit,
    pub incumbent: &'a Incumbent,
    /// What it begins with.
    pub method: Method,
    pub choice: MethodChoice,
}

/// What the tree or HiGHS claims, and where the tree stands.
struct Searched {
    end: MipEnd,
    frontier: SearchFrontier,
    /// What HiGHS has added to the tree's.
    highs: Tally,
    method: Method,
    /// Why that is HiGHS, if the solver chose so.
    reason: Option<&'static str>,
    search: Option<SearchReport>,
}

impl Searched {
    fn by_tree(end: MipEnd, frontier: SearchFrontier) -> Self {
        Self {
            end,
            frontier,
            highs: Tally::default(),
            method: Method::Tree,
            reason: None,
            search: None,
        }
    }

    fn by_highs(
        end: MipEnd,
        frontier: SearchFrontier,
        turns: &Interleaving,
        reason: Option<&'static str>,
    ) -> Self {
        Self {
            highs: turns.tally_of_highs(),
            method: Method::Highs,
            reason,
            ..Self::by_tree(end, frontier)
        }
    }
}

/// The answer if the solve ended now.
pub(super) fn report_of(program: &Program, incumbent: &Incumbent) -> Report {
    let mut report = Report::default();
    report.bound = incumbent.bound();
    if let Some(solution) = incumbent.solution() {
        report.answer = Answer::Feasible;
        show(&mut report, program, &solution);
    }
    report
}

fn show(report: &mut Report, program: &Program, solution: &crate::program::Solution) {
    let values = program.nonzeros(solution).map(|(name, value)| (name.to_owned(), value));
    report.solution = Some(Solution::Values(values.collect()));
    report.objective = Some(solution.objective);
}

impl Session<'_> {
    pub fn run(&self) -> Result<Report, Error> {
        let Some(folder) = self.resources.checkpoint else { return self.solve(None) };
        if let Some(index) = self.resources.task {
            return self.run_task(folder, index).map(|()| Report::default());
        }
        let Resumed { mut checkpoint, unscaled } =
            stored::open(folder, self.program, self.incumbent, self.resources)?;
        let program = unscaled.as_ref().unwrap_or(self.program);
        Session { program, ..*self }.solve(Some(&mut checkpoint))
    }

    fn run_task(&self, folder: &Path, index: u32) -> Result<(), Error> {
        let mut checkpoint = Stored::open_task(folder, stored::identity(self.program), index)?;
        let setup = checkpoint.setup().cloned().ok_or_else(stored::other_presolve)?;
        let unscaled = (!setup.is_scaled).then(|| self.program.as_version_2());
        let session = Session { program: unscaled.as_ref().unwrap_or(self.program), ..*self };
        self.incumbent.begin(session.program);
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
        let Searched { mut end, mut frontier, highs, method, reason, search } =
            self.search_to_end(checkpoint.as_deref_mut())?;
        let (program, incumbent, limit) = (self.program, self.incumbent, self.limit);
        if method == Method::Highs || program.scaled.presolve != Presolve::Off {
            end = confirmed(program, incumbent, (end, start.elapsed()), limit)?;
        }
        let mut report = match end {
            MipEnd::Optimal | MipEnd::Stopped => report_of(program, incumbent),
            MipEnd::Infeasible => Report::new(Answer::Infeasible, 0),
            MipEnd::Unbounded => Report::new(Answer::Unbounded, 0),
        };
        if let Some(solution) = incumbent.solution().filter(|_| end == MipEnd::Optimal) {
            report.answer = Answer::Optimal;
            show(&mut report, program, &without_slack(program, solution, limit));
        }
        let mut tally = frontier.tally;
        tally += highs;
        report.nodes = tally.nodes;
        report.decisions = tally.decisions;
        report.work = tally.work();
        report.search = search;
        report.method = Some(method.name());
        report.details.insert("handover".into(), reason.into());
        report.remarks.push(match (method, reason) {
            (Method::Tree, _) => "method tree (branch and bound)".into(),
            (Method::Highs, None) => "method highs (HiGHS's own MIP solver)".into(),
            (Method::Highs, Some(reason)) => {
                format!("method highs (HiGHS's own MIP solver, since {reason})")
            }
        });
        if let Some(checkpoint) =
            checkpoint.filter(|_| matches!(end, MipEnd::Optimal | MipEnd::Infeasible))
        {
            frontier.open.clear();
            frontier.finding = incumbent.found();
            checkpoint.settle(frontier, self.resources)?;
        }
        Ok(report)
    }

    fn search_to_end(&self, mut checkpoint: Option<&mut Stored>) -> Result<Searched, Error> {
        let setup = checkpoint.as_ref().and_then(|own| own.setup().cloned());
        let stored = checkpoint.as_mut().map(|own| own.frontier()).transpose()?.flatten();
        let frontier = stored.unwrap_or_else(|| unsearched(self.incumbent.found()));
        let cutoff = self.program.scaled.objective.cutoff(self.incumbent.objective());
        self.incumbent
            .raise_bound(frontier.open.iter().map(|job| job.hint.bound).fold(cutoff, f64::min));
        if frontier.is_finished() {
            let search = setup.and_then(|setup| setup.top).as_ref().map(TreeTop::report);
            return Ok(Searched {
                search,
                ..Searched::by_tree(end_of_finished_tree(self.incumbent), frontier)
            });
        }
        let (program, resources) = (self.program, self.resources);
        let mut interleaving = Interleaving::new((program, self.incumbent), resources, self.choice)
            .tuned(&self.domain.settings);
        if self.method == Method::Highs {
            return match self.by_highs_alone(
                &mut interleaving,
                None,
                frontier,
                checkpoint.as_deref_mut(),
            ) {
                // Where HiGHS's numbers fail, the tree's may not.
                Err(Error::Plugin(_)) => {
                    Self { method: Method::Tree, choice: MethodChoice::Fixed, ..*self }
                        .search_to_end(checkpoint)
                }
                ended => ended,
            };
        }
        let begun = setup.filter(|setup| setup.presolved.is_some());
        if self.choice == MethodChoice::Plain && begun.is_none() {
            self.store_solutions(&frontier, checkpoint.as_deref_mut())?;
            if let Some(end) =
                interleaving.begin_with_highs(&mut keeping(checkpoint.as_deref_mut()))?
            {
                return Ok(Searched::by_highs(end, frontier, &interleaving, Some("it runs first")));
            }
        }
        let reason = match Tree::of(&self.program.scaled, &self.resources.limit) {
            Ok(Some(tree)) if tree.root.status != NodeStatus::Failed => {
                let begun = begun.map(|own| (own, frontier));
                return self.by_turns(interleaving, &Arc::new(tree), begun, checkpoint);
            }
            Ok(Some(_)) => "the root's LP is unbounded, unsound or too slow",
            Ok(None) => "it has no integer, or none after presolve",
            Err(Error::Stopped) => return Ok(Searched::by_tree(MipEnd::Stopped, frontier)),
            Err(error) => return Err(error),
        };
        self.by_highs_alone(&mut interleaving, Some(reason), frontier, checkpoint)
    }

    fn by_turns(
        &self,
        mut interleaving: Interleaving,
        tree: &Arc<Tree>,
        begun: Option<(Setup, SearchFrontier)>,
        mut checkpoint: Option<&mut Stored>,
    ) -> Result<Searched, Error> {
        if let Some((setup, _)) = &begun {
            stored::check_presolve(setup, tree)?;
        }
        let (top, opened) = match begun {
            Some((setup, frontier)) if !setup.is_search_due => {
                (setup.top, Interleaved { frontier, highs: None })
            }
            begun => {
                let frontier = begun.map(|(_, frontier)| frontier);
                let (setup, opened) = self.open(tree, frontier, &mut interleaving)?;
                if let Some(checkpoint) = &mut checkpoint {
                    let mut frontier = opened.frontier.clone();
                    frontier.finding = self.incumbent.found();
                    checkpoint.replace(setup.clone(), frontier, self.resources)?;
                }
                (setup.top, opened)
            }
        };
        let Interleaved { frontier, highs } = match opened {
            Interleaved { frontier, highs: None } => {
                self.searching(tree, top.as_ref(), |search| {
                    interleaving.run(search, frontier, checkpoint, Work::UNLIMITED)
                })?
            }
            ended => ended,
        };
        let (end, method, reason) = match highs {
            Some((end, reason)) => (end, Method::Highs, Some(reason)),
            None if frontier.is_finished() => {
                (end_of_finished_tree(self.incumbent), Method::Tree, None)
            }
            None => (MipEnd::Stopped, Method::Tree, None),
        };
        let search = top.as_ref().map(TreeTop::report);
        Ok(Searched { end, frontier, highs: interleaving.tally_of_highs(), method, reason, search })
    }

    /// What forest search finds, and where the turns then stand. An earlier solve may have left a `frontier`.
    fn open(
        &self,
        tree: &Arc<Tree>,
        frontier: Option<SearchFrontier>,
        interleaving: &mut Interleaving,
    ) -> Result<(Setup, Interleaved), Error> {
        let mut setup = stored::setup(Some(tree));
        #[expect(
            clippy::redundant_closure_for_method_calls,
            reason = "the method has one lifetime"
        )]
        let start = || self.searching(tree, None, |search| search.start());
        let frontier = frontier.unwrap_or_else(start);
        if self.search.is_none() && self.resources.runner.is_none() {
            return Ok((setup, Interleaved { frontier, highs: None }));
        }
        let mut interleaved =
            self.searching(tree, None, |search| interleaving.run(search, frontier, None, OPENING))?;
        if let Some(search) = self.search.filter(|_| interleaved.is_open()) {
            match self.resources.limit.check().and_then(|()| self.search_top(search, tree)) {
                Err(Error::Stopped) => setup.is_search_due = true,
                top => setup.top = top?,
            }
        }
        if setup.top.as_ref().is_some_and(|top| !top.is_empty()) {
            interleaved.frontier = start();
        }
        Ok((setup, interleaved))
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
        let branch = |node: &Arc<Node>, cursor: &Cursor| {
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
        run(&Search::new(self.program, tree, self.incumbent, &branch))
    }

    /// `None` if there is no incumbent to prune by.
    fn search_top(
        &self,
        search: &OnlineSearch,
        tree: &Arc<Tree>,
    ) -> Result<Option<TreeTop>, Error> {
        let cutoff = tree.problem.cutoff(self.incumbent.objective());
        if cutoff.is_infinite() {
            self.resources
                .monitor
                .warn("there is no solution yet to bound the tree, so there is no search");
            return Ok(None);
        }
        let root = State::at(tree, Arc::new(tree.root.cut_off(cutoff)));
        let mut budget = SearchBudget::new(&self.resources.limit);
        budget.most_work = search.share() * LARGEST_SEARCHED;
        search.run(self.domain, self.brancher, &root, &budget).map(Some)
    }

    /// A checkpoint keeps its solutions, and the tree's `frontier` stays as it is.
    fn by_highs_alone(
        &self,
        interleaving: &mut Interleaving,
        reason: Option<&'static str>,
        frontier: SearchFrontier,
        mut checkpoint: Option<&mut Stored>,
    ) -> Result<Searched, Error> {
        if checkpoint.is_some() {
            self.resources.monitor.warn(
                "HiGHS's search can't be stored or shared out, so the checkpoint gets only its solutions",
            );
        }
        self.store_solutions(&frontier, checkpoint.as_deref_mut())?;
        let end = interleaving.finish_by_highs(Work::ZERO, &mut keeping(checkpoint))?;
        Ok(Searched::by_highs(end, frontier, interleaving, reason))
    }

    /// Lets a checkpoint keep solutions before there is a tree.
    fn store_solutions(
        &self,
        frontier: &SearchFrontier,
        checkpoint: Option<&mut Stored>,
    ) -> Result<(), Error> {
        match checkpoint {
            Some(checkpoint) if checkpoint.setup().is_none() => {
                checkpoint.replace(stored::setup(None), frontier.clone(), self.resources)
            }
            _ => Ok(()),
        }
    }
}
