//! Threads, limits, checkpoints, tasks and forest search all end at the same optimum.

use std::path::Path;

use mcfs_core::solve::{Answer, Pending, Progress, Resources, Solver, TaskRunner};
use mcfs_core::{Error, Limit, OnlineSearch, Work};
use mcfs_milp::{Method, Milp, Program};

use crate::{OnProgram, assert_optimum, generated, solved_by, values};

/// A program whose tree has some hundred nodes, and its optimum.
fn auction() -> (Program, f64) {
    let program = generated("auctions", 400, 1);
    let report = solved_by(Method::Tree, &program);
    assert!(report.nodes > 100, "{}", report.nodes);
    (program, report.objective.unwrap())
}

fn within(nodes: u64) -> Resources<'static> {
    Resources::default().limit(Limit::default().with_max_cost(nodes as f64))
}

#[test]
fn threads_and_a_limit() {
    let ((program, optimum), domain, progress) = (auction(), Milp::default(), Progress::default());
    assert_optimum(
        &Solver::new(&domain).resources(Resources::default().threads(3)).on(&program).unwrap(),
        optimum,
    );

    let report =
        Solver::new(&domain).resources(within(10).progress(&progress)).on(&program).unwrap();
    let best = program.check(values(&report, &program).unwrap()).unwrap().objective;
    assert!(
        report.answer == Answer::Feasible && best <= optimum && optimum < report.bound.unwrap()
    );
    assert!(progress.so_far().gap().unwrap() > 0.0);
}

#[test]
fn a_search_goes_on_from_its_checkpoint_and_refuses_another_program() {
    let ((program, optimum), domain, folder) =
        (auction(), Milp::default().over(Method::Tree), tempfile::tempdir().unwrap());
    let run = |nodes, program| {
        Solver::new(&domain).resources(within(nodes).checkpoint(folder.path())).on(program)
    };
    let mut reports = (1..).map(|runs| run(25 * runs, &program).unwrap()).enumerate();
    let (runs, last) = reports.find(|(_, report)| report.answer.is_finished()).unwrap();
    assert!(runs >= 3, "{runs}");
    assert_optimum(&last, optimum);
    assert_eq!(run(1_000_000, &program).unwrap().nodes, last.nodes);
    let other = generated("auctions", 400, 2);
    assert!(run(10, &other).unwrap_err().to_string().contains("another program"));
}

/// Runs each task on this thread, as a process of its own would.
struct Here<'a>(&'a Program);

impl TaskRunner for Here<'_> {
    fn tasks(&self) -> u32 {
        3
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        pending()?.into_iter().try_for_each(|task| {
            let resources = Resources::default().checkpoint(folder).task(task);
            Solver::new(&Milp::default()).resources(resources).on(self.0).map(drop)
        })
    }
}

#[test]
fn tasks_share_a_search() {
    let ((program, optimum), domain, folder) =
        (auction(), Milp::default().over(Method::Tree), tempfile::tempdir().unwrap());
    Solver::new(&domain).resources(within(10).checkpoint(folder.path())).on(&program).unwrap();
    let runner = Here(&program);
    let resources = Resources::default().checkpoint(folder.path()).runner(&runner);
    assert_optimum(&Solver::new(&domain).resources(resources).on(&program).unwrap(), optimum);
    assert_eq!(folder.path().join("tasks").read_dir().unwrap().count(), 3);
}

/// Leaves every task undone.
struct Idle;

impl TaskRunner for Idle {
    fn tasks(&self) -> u32 {
        4
    }

    fn run(&self, _: &Path, _: &Pending) -> Result<(), Error> {
        Err(Error::Stopped)
    }
}

#[test]
fn the_bound_holds_for_all_tasks_when_they_go_on_here() {
    let ((program, optimum), domain, folder) =
        (auction(), Milp::default().over(Method::Tree), tempfile::tempdir().unwrap());
    let run = |resources: Resources| {
        Solver::new(&domain).resources(resources.checkpoint(folder.path())).on(&program).unwrap()
    };
    run(within(4));
    assert!(!run(Resources::default().runner(&Idle)).answer.is_finished());
    for nodes in (10..).step_by(10) {
        let report = run(within(nodes));
        assert!(report.bound.unwrap() >= optimum * (1.0 - 1e-12), "{report:?}");
        if report.answer.is_finished() {
            return assert_optimum(&report, optimum);
        }
    }
}

#[test]
fn highs_goes_on_from_a_begun_checkpoint_and_stores_its_answer() {
    let ((program, optimum), folder) = (auction(), tempfile::tempdir().unwrap());
    let run = |method, resources: Resources| {
        let domain = Milp::default().over(method);
        Solver::new(&domain).resources(resources.checkpoint(folder.path())).on(&program).unwrap()
    };
    assert!(!run(Method::Tree, within(4)).answer.is_finished());
    assert_eq!(run(Method::Highs, Resources::default()).method, Some("highs"));
    assert_optimum(&run(Method::Tree, within(1)), optimum);
}

#[test]
fn forest_search_runs_once_there_is_an_incumbent() {
    let (program, domain) = (generated("auctions", 650, 2), Milp::default().over(Method::Tree));
    let report = Solver::new(&domain).search(OnlineSearch::new(0.1).unwrap()).on(&program).unwrap();
    assert!(report.search.is_some_and(|search| search.work > Work::ZERO), "{report:?}");
    assert_optimum(&report, solved_by(Method::Tree, &program).objective.unwrap());
}
