//! CDCL, cubes and checkpoints against look-ahead, which the other tests hold against brute force.

use std::fs;
use std::path::Path;

use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::solve::{Answer, Pending, Report, TaskRunner};
use mcfs_core::{Domain, Error, Limit, OnlineTuner, Settings, Tunable, Uniform, Work};
use mcfs_unsat::{Method, State, Unsat};

use crate::run::{Run, search_of};

use crate::proofs::assert_refutes;
use crate::{mixed, padded};

/// With cubes so small that small formulas have many, and some run over their budget.
fn domains() -> [Unsat; 4] {
    let tiny = Settings::default().with("cube_work", 4.0).with("cube_levels", 2.0);
    let cubes = |settings: &Settings| Unsat::default().tuned(settings).over(Method::Cubes);
    let own = Unsat::default();
    [own.over(Method::Cdcl), cubes(&tiny), cubes(&tiny.with("cube_lean", 0.0)), own]
}

fn formulas() -> impl Iterator<Item = Formula> {
    let crafted = [generate::sgen(29, 1).unwrap(), generate::pigeonhole(5).unwrap()];
    let random = (0..6).map(|seed| generate::r3sat(70, seed).unwrap());
    crafted.into_iter().chain(random).chain((0..30).map(|seed| mixed(25, seed)))
}

fn is_refuted(formula: &Formula) -> bool {
    Run::on(&Unsat::default()).solve(formula).unwrap().answer == Answer::Exhausted
}

/// The solver checks a model itself. A checker stops at the first empty clause.
#[track_caller]
fn check(report: &Report, proof: &[u8], formula: &Formula) {
    if is_refuted(formula) {
        assert_eq!(report.answer, Answer::Exhausted);
        let end = proof.windows(3).position(|end| end == b"\n0\n").map_or(2, |end| end + 3);
        assert_refutes(formula, &proof[..end]);
    } else {
        assert!(matches!(report.answer, Answer::Solution { .. }));
    }
}

macro_rules! assert_decides {
    ($solver:expr, $formula:expr) => {{
        let mut proof = Vec::new();
        let report = $solver.proof(&mut proof).solve($formula).unwrap();
        check(&report, &proof, $formula);
    }};
}

#[test]
fn every_method_answers_with_a_proof_or_a_model() {
    let brancher = Uniform::new(1).to_depth(3);
    for formula in formulas() {
        for domain in &domains()[..3] {
            assert_decides!(Run::on(domain), &formula);
            assert_decides!(Run::on(domain).brancher(&brancher), &formula);
        }
        assert_decides!(Run::on(&Unsat::default()).choosing(), &formula);
    }
}

#[test]
fn large_formulas_are_split_and_stored_too() {
    for core in [generate::pigeonhole(3).unwrap(), mixed(12, 1), generate::r3sat(20, 2).unwrap()] {
        let (formula, brancher) = (padded(&core, 3000), Uniform::new(1).to_depth(2));
        for domain in domains() {
            let folder = tempfile::tempdir().unwrap();
            let solver = Run::on(&domain).brancher(&brancher).checkpoint(folder.path());
            let answer = solver.solve(&formula).unwrap().answer;
            assert_eq!(answer == Answer::Exhausted, is_refuted(&core));
        }
    }
}

#[test]
fn the_cubes_and_the_choice_are_the_same_on_any_threads() {
    let (formula, cubes) = (generate::r3sat(225, 3).unwrap(), &domains()[1]);
    let formula = if is_refuted(&formula) { formula } else { generate::sgen(53, 1).unwrap() };
    let plain = Unsat::default();
    for chooses in [false, true] {
        let run = |threads| {
            let solver = Run::on(if chooses { &plain } else { cubes }).threads(threads);
            if chooses { solver.choosing() } else { solver }.solve(&formula).unwrap()
        };
        assert_eq!(search_of(&run(1)), search_of(&run(3)));
        assert_eq!(run(2).method, Some(if chooses { "lookahead" } else { "cubes" }));
    }
}

#[test]
fn the_jobs_of_several_threads_make_one_proof() {
    for (formula, domain) in formulas().take(12).zip(domains().iter().cycle()) {
        // Cutting the search into tasks leaves many jobs, however small it is.
        let folder = tempfile::tempdir().unwrap();
        Run::on(domain)
            .checkpoint(folder.path())
            .runner(&Here(0))
            .proof(&mut Vec::new())
            .solve(&formula)
            .unwrap();
        assert_decides!(Run::on(domain).checkpoint(folder.path()).threads(3), &formula);
    }
}

#[test]
fn a_tuner_prepares_a_split_that_was_not_chosen() {
    struct Finer;
    impl OnlineTuner<State> for Finer {
        fn advise(&self, _: f64, _: &[State]) -> Result<Option<Settings>, Error> {
            Ok(None)
        }
        fn spend(
            &self,
            _: &State,
            settings: &Settings,
            _: Work,
        ) -> Result<Option<Settings>, Error> {
            Ok(Some(settings.clone().with("cube_work", 4.0)))
        }
    }
    let (formula, cubes) = (generate::sgen(37, 1).unwrap(), Unsat::default().over(Method::Cubes));
    let learning = cubes.configured(&"learn = 1".parse().unwrap()).unwrap().unwrap();
    let nodes = |domain: &Unsat| Run::on(domain).tuner(&Finer).solve(&formula).unwrap().nodes;
    let finer = cubes.tuned(&Settings::default().with("cube_work", 4.0));
    assert!(nodes(&learning) == nodes(&finer) && nodes(&learning) != nodes(&cubes));
}

#[test]
fn the_choice_keeps_to_a_limit_in_nodes() {
    let (formula, domain) = (generate::pigeonhole(30).unwrap(), Unsat::default());
    let report = Run::on(&domain)
        .choosing()
        .limit(Limit::default().with_max_cost(2000.0))
        .solve(&formula)
        .unwrap();
    assert!(report.answer == Answer::Unknown && report.nodes < 50_000, "{report:?}");
}

#[test]
fn a_checkpoint_of_the_second_format_is_finished() {
    let (formula, folder) = (generate::sgen(37, 1).unwrap(), tempfile::tempdir().unwrap());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint-v2");
    for name in ["state", "proof"] {
        fs::copy(fixture.join(name), folder.path().join(name)).unwrap();
    }
    assert!(mcfs_core::solve::Summary::read(folder.path()).unwrap().unwrap().nodes > 0);
    assert_decides!(Run::on(&Unsat::default()).checkpoint(folder.path()), &formula);
}

#[test]
fn given_cubes_need_not_cover_anything() {
    let mut cubes = Formula::default();
    for cube in [&[1, 2, -3][..], &[1, -2], &[4, 5], &[], &[-1, -1, 1], &[1, 2, 3, 500]] {
        cubes.push(&cube.iter().filter_map(|&own| Lit::from_dimacs(own)).collect::<Vec<_>>());
    }
    for formula in formulas() {
        for domain in domains() {
            assert_decides!(Run::on(&domain).cubes(&cubes), &formula);
        }
    }
}

/// Runs the tasks one after the other, and gives up after some.
struct Here(usize);

impl TaskRunner for Here {
    fn tasks(&self) -> u32 {
        3
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        for _ in 0..self.0 {
            let Some(&task) = pending()?.first() else { return Ok(()) };
            let formula = mcfs_cnf::dimacs::read_clauses(&folder.join("formula.icnf"))?.formula;
            Run::on(&Unsat::default())
                .checkpoint(folder)
                .with(|own| own.task(task))
                .solve(&formula)?;
        }
        Err(Error::Stopped)
    }
}

#[test]
fn tasks_are_joined_even_if_another_executor_finishes_them() {
    for (formula, domain) in formulas().take(16).zip(domains().iter().cycle()) {
        let (whole, half) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());

        assert_decides!(Run::on(domain).checkpoint(whole.path()).runner(&Here(9)), &formula);
        Run::on(domain)
            .checkpoint(half.path())
            .runner(&Here(1))
            .proof(&mut Vec::new())
            .solve(&formula)
            .unwrap();
        assert_decides!(Run::on(domain).checkpoint(half.path()), &formula);
    }
}

#[test]
fn a_checkpoint_of_the_first_format_is_finished_and_a_wrong_one_is_refused() {
    let (formula, domain) = (generate::sgen(29, 1).unwrap(), Unsat::default());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint-v1");
    let copy = || {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir_all(folder.path().join("tasks/000000")).unwrap();
        for name in ["state", "formula.icnf", "tasks/000000/state", "tasks/000000/proof"] {
            fs::copy(fixture.join(name), folder.path().join(name)).unwrap();
        }
        folder
    };
    assert_decides!(Run::on(&domain).checkpoint(copy().path()), &formula);

    let refusal = |folder: &Path, formula: &Formula| {
        let mut proof = Vec::new();
        let solver = Run::on(&domain).checkpoint(folder).proof(&mut proof);
        let message = solver.solve(formula).unwrap_err().to_string();
        assert!(message.contains(folder.to_str().unwrap()), "{message}");
        message
    };
    assert!(refusal(copy().path(), &generate::sgen(29, 2).unwrap()).contains("another formula"));
    for name in ["state", "tasks/000000/state", "tasks/000000/proof"] {
        let folder = copy();
        let mut bytes = fs::read(folder.path().join(name)).unwrap();
        bytes[30] ^= 1;
        fs::write(folder.path().join(name), bytes).unwrap();
        assert!(refusal(folder.path(), &formula).contains(&format!("{name}: the file is damaged")));
    }
    let (foreign, unproved) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    fs::write(foreign.path().join("proof"), "mine").unwrap();
    assert!(refusal(foreign.path(), &formula).contains("not empty"));
    Run::on(&domain).checkpoint(unproved.path()).solve(&formula).unwrap();
    assert!(refusal(unproved.path(), &formula).contains("without a proof"));
}

#[test]
fn forecasts_are_unbiased_on_a_lopsided_tree_and_near_over_cdcl() {
    let formula = generate::waerden(3, 9, 77).unwrap();
    for (domain, factor) in [(Unsat::default(), 1.1), (domains()[1].clone(), 2.5)] {
        let nodes = Run::on(&domain).solve(&formula).unwrap().nodes as f64;
        let forecast = Run::on(&domain).forecast(&formula, Some(100), 1).unwrap();
        assert!((1.0 / factor..factor).contains(&(forecast.nodes / nodes)), "{nodes} {forecast:?}");
    }
}

#[test]
fn a_large_and_loose_formula_needs_no_conflict() {
    let (formula, own) = (generate::ksat(20_000, 3, 70_000, 1).unwrap(), Unsat::default());
    let cdcl = own.over(Method::Cdcl);
    for solver in [Run::on(&own).choosing(), Run::on(&cdcl)] {
        assert!(matches!(solver.forecast(&formula, None, 1), Err(Error::Solution)));
        let report = solver.limit(Limit::default().with_max_cost(100.0)).solve(&formula).unwrap();
        assert!(matches!(report.answer, Answer::Solution { .. }) && report.nodes == 1);
    }
}

#[test]
fn a_tuner_that_stops_ends_a_chosen_search() {
    struct Quitter;
    impl OnlineTuner<State> for Quitter {
        fn advise(&self, _: f64, _: &[State]) -> Result<Option<Settings>, Error> {
            Err(Error::Stopped)
        }
    }
    let (formula, domain) = (generate::sgen(61, 1).unwrap(), Unsat::default());
    let report = Run::on(&domain).choosing().tuner(&Quitter).solve(&formula).unwrap();
    assert_eq!(report.answer, Answer::Unknown);
}
