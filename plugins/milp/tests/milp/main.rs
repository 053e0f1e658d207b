//! The plugin through its public interface.

mod brute_force;
mod domain;
mod exact;
mod formats;
mod long_runs;

use mcfs_core::GeneratorSpec;
use mcfs_milp::{Answer, Method, Milp, Program, Report, Solver, generate, parse};

fn program(text: &str) -> Program {
    parse(text, "test").unwrap().program
}

fn generated(family: &str, vars: u32, seed: u64) -> Program {
    generate(&GeneratorSpec::new(family).with("vars", vars), seed).unwrap()
}

fn solved_by(method: Method, program: &Program) -> Report {
    Solver::new(&Milp::default().over(method)).solve(program).unwrap()
}

#[track_caller]
fn assert_optimum(report: &Report, optimum: f64) {
    assert_eq!(report.answer, Answer::Optimal);
    let found = report.solution.as_ref().unwrap().objective;
    assert!((found - optimum).abs() <= 1e-11 * optimum.abs(), "{found}, not {optimum}");
}
