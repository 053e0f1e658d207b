//! The solver of every domain, against the tree that one thread measures.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use mcfs_core::estimate::forecast;
use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Answer, Pending, Progress, Resources, Solver, TaskRunner};
use mcfs_core::{Action, Domain, Error, Limit, Rng, Ruled, Uniform, measure};

use crate::table::Table;
use crate::{assert_fails, assert_unbiased};

/// Cuts a rod into pieces of length one. A piece knows where it began.
struct Rod {
    /// The piece that is a solution.
    prize: Option<u32>,
    /// Whether a cut slips at random, and leaves a third piece now and then.
    slips: bool,
}

const PLAIN: Rod = Rod { prize: None, slips: false };

impl Domain for Rod {
    type State = (u32, u32);

    fn name(&self) -> &'static str {
        "rod"
    }

    fn is_leaf(&self, &(_, length): &(u32, u32)) -> bool {
        length == 1
    }

    fn is_solution(&self, &(start, _): &(u32, u32)) -> bool {
        self.prize == Some(start)
    }

    fn actions(&self, &(_, length): &(u32, u32)) -> Vec<Action> {
        if length < 6 { vec![1] } else { vec![length / 3, length / 2] }
    }

    fn difficulty(&self, &(_, length): &(u32, u32)) -> f64 {
        f64::from(length).ln()
    }

    fn children(
        &self,
        &(start, length): &(u32, u32),
        cut: Action,
        rng: &mut Rng,
    ) -> Vec<(u32, u32)> {
        let splinter = (self.slips && rng.random()).then_some((start, 1));
        [(start, cut), (start + cut, length - cut)].into_iter().chain(splinter).collect()
    }

    fn key(&self, &(_, length): &(u32, u32)) -> u64 {
        length.into()
    }
}

const ROOT: (u32, u32) = (0, 30_000);

#[test]
fn any_threads_build_the_tree_that_is_measured() {
    let brancher = Uniform::new(1).to_depth(5);
    let tree = measure(&PLAIN, &brancher, &ROOT, 0, &Limit::default()).unwrap();
    for threads in [1, 2, 5] {
        let progress = Progress::default();
        let resources = Resources::default().threads(threads).progress(&progress);
        let report =
            Solver::new(&PLAIN).brancher(&brancher).resources(resources).solve(&ROOT).unwrap();
        assert!(matches!(report.answer, Answer::Exhausted));
        assert_eq!((report.nodes as f64, report.decisions), (tree.nodes, tree.decisions));
        assert_eq!((progress.nodes(), progress.fraction()), (report.nodes, 1.0));
    }
}

#[test]
fn a_solution_comes_with_the_way_to_it() {
    let domain = Rod { prize: Some(23_456), ..PLAIN };
    let report =
        Solver::new(&domain).resources(Resources::default().threads(3)).solve(&ROOT).unwrap();
    let Answer::Solution { path } = report.answer else { panic!("{report:?}") };
    let state = Solver::new(&domain).state_at(&ROOT, &path).unwrap();
    let child = |state, step: &mcfs_core::Step| {
        domain.children(&state, step.action, &mut mcfs_core::seeded(0))[step.child as usize]
    };
    assert_eq!([state, path.iter().fold(ROOT, child)], [(23_456, 1); 2]);
}

#[test]
fn a_stochastic_tree_survives_any_number_of_stops() {
    let (domain, folder) = (Rod { slips: true, ..PLAIN }, tempfile::tempdir().unwrap());
    let whole = Solver::new(&domain).seed(3).solve(&ROOT).unwrap().nodes;
    assert_ne!(whole, Solver::new(&domain).seed(5).solve(&ROOT).unwrap().nodes);
    let stopped = Resources::default().threads(2).limit(Limit::default().with_max_cost(5000.0));
    let solver =
        Solver::new(&domain).fingerprint(1).seed(3).resources(stopped.checkpoint(folder.path()));
    let mut runs = (1..).map(|runs| (runs, solver.solve(&ROOT).unwrap()));
    let (runs, last) = runs.find(|(_, report)| !matches!(report.answer, Answer::Unknown)).unwrap();
    assert!(runs > 3 && last.nodes == whole, "{runs} {last:?}");
    assert_fails(solver.solve(&(0, 29_999)), "another tree");
}

/// Runs each task for a few nodes at a time, on this thread.
struct Turns {
    patience: Option<Duration>,
    highest: AtomicU32,
}

impl TaskRunner for Turns {
    fn tasks(&self) -> u32 {
        4
    }

    fn patience(&self) -> Option<Duration> {
        self.patience
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        let short = Resources::default().limit(Limit::default().with_max_cost(1000.0));
        // The last task gets one turn, and must then wait until the others are done.
        while let Some(&last) = pending()?.last() {
            let is_new = self.highest.fetch_max(last, Relaxed) < last;
            let task = if is_new { last } else { pending()?[0] };
            match Solver::new(&PLAIN)
                .fingerprint(1)
                .resources(short.clone())
                .run_task(&ROOT, folder, task)
            {
                Ok(()) | Err(Error::Stopped) => {}
                error => return error,
            }
        }
        Ok(())
    }
}

#[test]
fn a_task_that_runs_long_is_split_again_and_no_node_is_counted_twice() {
    for patience in [None, Some(Duration::ZERO)] {
        let (runner, folder) =
            (Turns { patience, highest: 0.into() }, tempfile::tempdir().unwrap());
        let resources = Resources::default().checkpoint(folder.path()).runner(&runner);
        let report = Solver::new(&PLAIN).fingerprint(1).resources(resources).solve(&ROOT).unwrap();
        assert!(matches!(report.answer, Answer::Exhausted));
        assert_eq!(report.nodes, 2 * u64::from(ROOT.1) - 1);
        assert_eq!(runner.highest.into_inner() > 3, patience.is_some());
    }
}

#[test]
fn forecasts_of_a_lopsided_tree_are_unbiased() {
    let (table, root, cost) = Table::lopsided(12, 1);
    let baseline = Ruled::subsolver(0);
    let nodes = |seed| {
        forecast(&table, Some(&baseline), &root, Some(2), seed, &Limit::default()).unwrap().nodes
    };
    assert_unbiased((0..400).map(nodes), cost);
}

#[test]
fn a_checkpoint_answers_for_no_other_instance_or_root() {
    let folder = tempfile::tempdir().unwrap();
    let solver = || Solver::new(&PLAIN).resources(Resources::default().checkpoint(folder.path()));
    let refusal = |solver: Solver<_>, root| solver.solve(&root).unwrap_err().to_string();
    assert!(refusal(solver(), ROOT).contains("needs the instance's fingerprint"));
    solver().fingerprint(1).solve(&ROOT).unwrap();
    assert!(refusal(solver().fingerprint(2), ROOT).contains("another instance"));
    assert!(refusal(solver().fingerprint(1), (ROOT.0, ROOT.1 / 2)).contains("another tree"));
}
