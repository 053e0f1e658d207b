use std::time::{Duration, Instant};

use mcfs_cnf::{Formula, generate};
use mcfs_core::solve::{Answer, Report};
use mcfs_core::{Error, Limit, Ruled};
use mcfs_unsat::{External, Unsat};

use crate::run::Run;

fn domain(command: &str, pattern: Option<&str>, seconds: f64) -> Unsat {
    Unsat::with_subsolver(
        External::new(command, pattern, Duration::from_secs_f64(seconds)).unwrap(),
    )
}

/// Solves with a stand-in that runs `script`, below two levels of look-ahead.
fn scripted(script: &str, formula: &Formula) -> Result<Report, Error> {
    let domain = domain(&format!("sh -c '{script}' {{}}"), Some(r"cost (\d+)"), 10.0);
    Run::on(&domain).brancher(&Ruled::subsolver(2)).solve(formula)
}

fn hard() -> Formula {
    generate::sgen(45, 1).unwrap()
}

#[test]
fn the_cost_of_each_subproblem_is_added() {
    let report = scripted("grep -q \"^p cnf\" $0 && echo cost 100 && exit 20", &hard()).unwrap();
    assert_eq!((report.answer, report.nodes), (Answer::Exhausted, 7 + 4 * 100));
}

#[test]
fn output_that_is_not_understood_is_an_error() {
    let message = |script| scripted(script, &hard()).unwrap_err().to_string();
    assert!(message("echo cost 1").contains("no answer"));
    assert!(message("echo s UNSATISFIABLE; echo cost 1; exit 1").contains("no answer"));
    assert!(message("echo s UNSATISFIABLE").contains("no whole number"));
}

#[test]
fn a_claim_of_a_model_is_not_trusted() {
    let report = scripted("echo s SATISFIABLE; echo v 1 2 0; echo cost 1", &hard()).unwrap();
    assert_eq!(report.answer, Answer::Exhausted);
}

#[test]
fn limits_end_the_subsolver() {
    let sleeper = |seconds| domain("sh -c 'sleep 1000' {}", Some("(1)"), seconds);
    let error = Run::on(&sleeper(0.05)).solve(&hard()).unwrap_err();
    assert!(error.to_string().contains("time limit"));
    let limit = Limit::default().with_deadline(Instant::now() + Duration::from_millis(100));
    assert_eq!(
        Run::on(&sleeper(1000.0)).limit(limit).solve(&hard()).unwrap().answer,
        Answer::Unknown
    );
}

#[test]
fn what_cannot_work_is_refused() {
    let refusal =
        |command, pattern| External::new(command, pattern, Duration::MAX).unwrap_err().to_string();
    assert!(refusal("glucose", None).contains("minisat, cadical, kissat"));
    assert!(refusal("kissat", Some(r"\d+")).contains("group"));
    assert!(refusal("'kissat", Some("(1)")).contains("quote"));
    let minisat = domain("/any/folder/minisat", None, 1.0);
    let error = Run::on(&minisat).proof(&mut Vec::new()).solve(&hard()).unwrap_err();
    assert!(error.to_string().contains("gives no proof"));
}

#[test]
#[ignore = "needs minisat and cadical"]
fn real_solvers_agree_with_look_ahead() {
    let is_refuted = |report: Report| report.answer == Answer::Exhausted;
    for seed in 0..12 {
        let formula = generate::r3sat(120, seed).unwrap();
        let expected = is_refuted(Run::on(&Unsat::default()).solve(&formula).unwrap());
        for name in ["minisat", "cadical"] {
            let (domain, top) = (domain(name, None, 60.0), Ruled::subsolver(seed as u32 % 3));
            let report = Run::on(&domain).brancher(&top).solve(&formula).unwrap();
            assert_eq!(is_refuted(report), expected, "{name}, seed {seed}");
        }
    }
}
