//! Each goal against enumeration: on threads, through stops, in tasks, and under policies and forest search.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use mcfs_core::conformance::check_domain;
use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Answer, Pending, Report, Resources, Root, Solver, Start, TaskRunner};
use mcfs_core::{
    Action, BranchingRule, Domain, Error, Goal, Limit, Objective, OnlineSearch, Rng, Rule, Ruled,
    Sense, Solution, Uniform, derive_seed, seeded,
};

const VERTICES: u32 = 18;

/// The independent sets of a graph, or with a sense its heaviest ones.
#[derive(Clone)]
struct Sets {
    neighbours: Vec<u32>,
    weights: Vec<f64>,
    sense: Option<Sense>,
    fault: Option<Fault>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    LowBound,
    TakesLoners,
    Overlaps,
}

/// The vertices that are taken, and those that are free.
type State = (u32, u32);
const ROOT: State = (0, (1 << VERTICES) - 1);

fn members(set: u32) -> impl Iterator<Item = u32> {
    (0..VERTICES).filter(move |vertex| set >> vertex & 1 == 1)
}

impl Sets {
    fn new(seed: u64, sense: Option<Sense>) -> Self {
        let (mut rng, mut neighbours) = (seeded(seed), vec![0; VERTICES as usize]);
        for (one, other) in (0..VERTICES).flat_map(|one| (0..one).map(move |other| (one, other))) {
            if rng.random_bool(0.25) {
                neighbours[one as usize] |= 1 << other;
                neighbours[other as usize] |= 1 << one;
            }
        }
        let weights = (0..VERTICES).map(|_| f64::from(rng.random_range(0..3)) / 2.0).collect();
        Self { neighbours, weights, sense, fault: None }
    }

    fn weight(&self, set: u32) -> f64 {
        let sum: f64 = members(set).map(|vertex| self.weights[vertex as usize]).sum();
        if self.sense == Some(Sense::Minimize) { 0.0 - sum } else { sum }
    }

    /// The optimum and the lines of a list, by enumeration.
    fn expected(&self) -> (Option<f64>, Vec<String>) {
        let is_independent =
            |&set: &u32| members(set).all(|vertex| self.neighbours[vertex as usize] & set == 0);
        let mut sets: Vec<u32> = (0..1 << VERTICES).filter(is_independent).collect();
        let heaviest =
            sets.iter().map(|&set| self.weight(set)).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let best = heaviest.filter(|_| self.sense.is_some());
        sets.retain(|&set| best.is_none_or(|best| self.weight(set).total_cmp(&best).is_eq()));
        let mut lines: Vec<_> =
            sets.iter().map(|&set| format!("v {}", self.solution(&(set, 0)).unwrap())).collect();
        lines.sort();
        (best, lines)
    }
}

impl Domain for Sets {
    type State = State;

    fn name(&self) -> &'static str {
        "sets"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.1 == 0
    }

    fn is_solution(&self, state: &State) -> bool {
        state.1 == 0
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        members(state.1).collect()
    }

    fn children(&self, &(taken, free): &State, vertex: Action, _: &mut Rng) -> Vec<State> {
        let (rest, near) = (free & !(1 << vertex), self.neighbours[vertex as usize]);
        let (with, without) = ((taken | 1 << vertex, rest & !near), (taken, rest));
        match self.fault {
            Some(Fault::TakesLoners) if near & free == 0 => vec![with],
            Some(Fault::Overlaps) if rest == 0 => vec![with, with, without],
            _ => vec![without, with],
        }
    }

    fn key(&self, state: &State) -> u64 {
        derive_seed(state.0.into(), state.1.into())
    }

    fn solution(&self, state: &State) -> Option<Solution> {
        Some(Solution::Numbers(members(state.0).map(i64::from).collect()))
    }

    fn objective(&self) -> Option<&dyn Objective<State>> {
        self.sense.map(|_| self as _)
    }

    fn goals(&self) -> &'static [Goal] {
        if self.sense.is_some() {
            &[Goal::Optimize, Goal::Count, Goal::List]
        } else {
            &[Goal::Count, Goal::List]
        }
    }
}

impl Objective<State> for Sets {
    fn sense(&self) -> Sense {
        self.sense.unwrap()
    }

    fn value(&self, state: &State) -> f64 {
        self.weight(state.0)
    }

    fn bound(&self, &(taken, free): &State) -> f64 {
        self.weight(
            taken | if self.fault == Some(Fault::LowBound) { free & (free - 1) } else { free },
        )
    }
}

fn domains() -> impl Iterator<Item = Sets> {
    (0..)
        .zip([None, Some(Sense::Maximize), Some(Sense::Minimize)])
        .map(|(seed, sense)| Sets::new(seed, sense))
}

fn run(solver: &Solver<Sets>, goal: Goal) -> (Report, Vec<String>) {
    let sink = Mutex::new(Vec::new());
    let resources = solver.resources.clone().output("solutions", &sink);
    let report =
        solver.clone().goal(goal).fingerprint(1).resources(resources).solve(&ROOT).unwrap();
    let mut lines: Vec<_> =
        str::from_utf8(&sink.lock().unwrap()).unwrap().lines().map(str::to_owned).collect();
    lines.sort();
    (report, lines)
}

#[track_caller]
fn assert_right(domain: &Sets, goal: Goal, (report, lines): &(Report, Vec<String>)) {
    let (best, all) = domain.expected();
    assert_eq!(report.answer, if best.is_some() { Answer::Optimal } else { Answer::Counted });
    assert_eq!((report.objective, report.bound), (best, best));
    assert_eq!(report.count, goal.enumerates().then(|| all.len().to_string()));
    assert!(report.solution.iter().all(|own| all.contains(&format!("v {own}"))));
    assert!(if goal == Goal::List { *lines == all } else { lines.is_empty() }, "{goal:?}");
}

/// Goes round the free vertices.
#[derive(Default, serde::Deserialize)]
struct InTurn {
    step: u32,
    #[serde(skip)]
    calls: AtomicU32,
}

impl BranchingRule<State> for InTurn {
    fn choose(&self, state: &State) -> Action {
        members(state.1)
            .nth((self.calls.fetch_add(self.step, Relaxed) % state.1.count_ones()) as usize)
            .unwrap()
    }
}

#[test]
fn threads_policies_and_forest_search_change_no_answer() {
    let with_state = Ruled::new(
        &Rule::of::<InTurn>("in-turn").configured(&"step = 3".parse().unwrap()).unwrap(),
    );
    let uniform = Uniform::new(1);
    for domain in domains() {
        let plain = Solver::new(&domain);
        let solvers = [
            plain.clone().resources(Resources::default().threads(3)),
            plain.clone().brancher(&uniform),
            plain.clone().brancher(&with_state).resources(Resources::default().threads(2)),
            plain.clone().search(OnlineSearch::new(1.0).unwrap()),
            plain,
        ];
        for (solver, &goal) in
            solvers.iter().flat_map(|own| domain.goals().iter().map(move |goal| (own, goal)))
        {
            assert_right(&domain, goal, &run(solver, goal));
        }
    }
}

#[test]
fn a_search_that_is_stopped_again_and_again_has_true_bounds_and_the_whole_answer() {
    for domain in domains() {
        for &goal in domain.goals() {
            let (folder, best) = (tempfile::tempdir().unwrap(), domain.expected().0);
            let resources =
                Resources::default().threads(2).limit(Limit::default().with_max_cost(40.0));
            let solver = Solver::new(&domain).resources(resources.checkpoint(folder.path()));
            let mut stops = 0;
            let last = loop {
                let (report, lines) = run(&solver, goal);
                if report.answer.is_finished() {
                    break (report, lines);
                }
                assert!(report.count.is_none());
                if let Some(best) = best {
                    assert!(
                        report.objective.unwrap().abs() <= best.abs()
                            && best.abs() <= report.bound.unwrap().abs()
                    );
                }
                stops += 1;
            };
            assert!(stops > 1, "{goal:?}");
            assert_right(&domain, goal, &last);
        }
    }
}

/// Runs each task on this thread, as a process of its own would.
struct Here<'a>(&'a Sets, Goal);

impl TaskRunner for Here<'_> {
    fn tasks(&self) -> u32 {
        3
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        let solver = Solver::new(self.0).goal(self.1).fingerprint(1);
        pending()?.into_iter().rev().try_for_each(|task| solver.run_task(&ROOT, folder, task))
    }
}

#[test]
fn tasks_share_each_goal() {
    for domain in domains() {
        for &goal in domain.goals() {
            let (folder, runner) = (tempfile::tempdir().unwrap(), Here(&domain, goal));
            let stored = Resources::default().checkpoint(folder.path());
            // A search that has begun is shared out at once.
            run(
                &Solver::new(&domain)
                    .resources(stored.clone().limit(Limit::default().with_max_cost(5.0))),
                goal,
            );
            assert_right(
                &domain,
                goal,
                &run(&Solver::new(&domain).resources(stored.runner(&runner)), goal),
            );
            assert!(folder.path().join("tasks/000002/state").exists(), "{goal:?}");
        }
    }
}

#[test]
fn a_goal_that_is_not_served_or_not_the_checkpoints_is_refused_by_name() {
    let (domain, folder) = (Sets::new(1, None), tempfile::tempdir().unwrap());
    let solver = Solver::new(&domain)
        .fingerprint(1)
        .resources(Resources::default().checkpoint(folder.path()));
    let refusal = |goal| solver.clone().goal(goal).solve(&ROOT).unwrap_err().to_string();
    assert_eq!(refusal(Goal::Optimize), "the domain `sets` can't optimize");
    run(&solver, Goal::List);
    assert!(refusal(Goal::Count).ends_with("this checkpoint was begun to list solutions"));
}

#[test]
fn a_forecast_is_of_the_tree_of_its_goal() {
    for domain in domains() {
        for &goal in domain.goals() {
            let nodes = run(&Solver::new(&domain), goal).0.nodes as f64;
            let forecast =
                Solver::new(&domain).goal(goal).forecast(&Root(ROOT), Some(200)).unwrap();
            assert!(
                (0.8..1.25).contains(&(forecast.nodes / nodes)),
                "{goal:?}: {forecast:?}, {nodes}"
            );
        }
    }
}

#[test]
fn the_conformance_kit_checks_each_goal_that_is_claimed() {
    for domain in domains() {
        check_domain(&domain, &[ROOT]).unwrap();
    }
    let faults = [
        (Fault::LowBound, Some(Sense::Minimize), "the bound is"),
        (Fault::TakesLoners, None, "depend on the actions"),
        (Fault::Overlaps, None, "at two leaves"),
    ];
    for (fault, sense, words) in faults {
        let violation =
            check_domain(&Sets { fault: Some(fault), ..Sets::new(1, sense) }, &[ROOT]).unwrap_err();
        assert!(violation.to_string().contains(words), "{violation}");
    }
}

#[test]
fn a_gap_saves_nodes_and_its_bound_holds_through_stops() {
    let (mut within_gap, mut exact) = (0, 0);
    for seed in 0..12 {
        let sense = if seed % 2 == 0 { Sense::Maximize } else { Sense::Minimize };
        let (domain, folder) = (Sets::new(seed, Some(sense)), tempfile::tempdir().unwrap());
        let solve = |resources| run(&Solver::new(&domain).resources(resources), Goal::Optimize).0;
        let plain = solve(Resources::default());
        let best = plain.objective.unwrap().abs();
        let stored = Resources::default().checkpoint(folder.path());
        let briefly = stored.clone().limit(Limit::default().with_max_cost(20.0));
        // The last of these has no gap of its own, and must not take what was pruned for searched.
        let reports =
            [Resources::default().gap(0.3), briefly.clone(), briefly.gap(0.3), stored].map(solve);
        for report in &reports {
            assert!(report.objective.unwrap().abs() <= best && best <= report.bound.unwrap().abs());
            assert_eq!(report.answer == Answer::Optimal, report.gap() == Some(0.0));
        }
        assert!(reports[0].gap().unwrap() <= 0.3 && reports[3].gap().unwrap() <= 0.3);
        within_gap += reports[0].nodes;
        exact += plain.nodes;
    }
    assert!(4 * within_gap < 3 * exact, "{within_gap} against {exact}");
}

#[test]
fn a_start_that_the_domain_cannot_check_prunes_but_is_never_taken_on_trust() {
    for domain in domains().skip(1) {
        let solve = |text: &str| {
            let start = Start::new(text, "start.txt");
            Solver::new(&domain).resources(Resources::default().start(&start)).solve(&ROOT)
        };
        let plain = Solver::new(&domain).solve(&ROOT).unwrap();
        let best = plain.objective.unwrap();
        let started = solve(&format!("o {best}")).unwrap();
        assert!(started.nodes < plain.nodes);
        assert_right(&domain, Goal::Optimize, &(started, Vec::new()));
        assert_right(&domain, Goal::Optimize, &(solve("o 0\nv").unwrap(), Vec::new()));
        let refusal = |text: &str| solve(text).unwrap_err().to_string();
        assert!(refusal(&format!("o {}", 2.0 * best)).starts_with("no solution is as good"));
        assert!(refusal("v 1 2").contains("no `o` line"));
        assert_eq!(refusal("o 1\nv 1 two"), "start.txt: line 2: `two` is no whole number");
    }
}

#[test]
fn a_false_start_leaves_a_checkpoint_that_still_finds_the_optimum() {
    let (domain, folder) = (Sets::new(1, Some(Sense::Maximize)), tempfile::tempdir().unwrap());
    let (stored, start) =
        (Resources::default().checkpoint(folder.path()), Start::new("o 1000", "start.txt"));
    let solver = Solver::new(&domain).fingerprint(1);
    solver.clone().resources(stored.clone().start(&start)).solve(&ROOT).unwrap_err();
    assert_right(&domain, Goal::Optimize, &run(&solver.resources(stored), Goal::Optimize));
}
