//! The plugin through its public interface.

mod brute_force;
mod domain;
mod exact;
mod formats;
mod long_runs;

use mcfs_core::GeneratorSpec;
use mcfs_core::solve::{Answer, Instance, Report, Solver};
use mcfs_core::{Error, Limit, Solution};
use mcfs_milp::{Method, Milp, Program, ProgramInstance, State, generate, parse};

trait OnProgram {
    fn on(&self, program: &Program) -> Result<Report, Error>;
}

impl OnProgram for Solver<'_, Milp> {
    fn on(&self, program: &Program) -> Result<Report, Error> {
        self.run(&ProgramInstance::new(program.clone()))
    }
}

fn root_of(program: Program) -> State {
    ProgramInstance::new(program).root(&Milp::default(), &Limit::default()).unwrap()
}

/// The value of each variable in the report's solution.
fn values(report: &Report, program: &Program) -> Option<Vec<f64>> {
    let Some(Solution::Values(named)) = &report.solution else { return None };
    let value = |name| named.iter().find(|(own, _)| own == name).map_or(0.0, |&(_, value)| value);
    Some(program.variables().iter().map(value).collect())
}

fn program(text: &str) -> Program {
    parse(text, "test").unwrap().program
}

fn generated(family: &str, vars: u32, seed: u64) -> Program {
    generate(&GeneratorSpec::new(family).with("vars", vars), seed).unwrap()
}

fn solved_by(method: Method, program: &Program) -> Report {
    Solver::new(&Milp::default().over(method)).on(program).unwrap()
}

#[track_caller]
fn assert_optimum(report: &Report, optimum: f64) {
    assert_eq!(report.answer, Answer::Optimal);
    let found = report.objective.unwrap();
    assert!((found - optimum).abs() <= 1e-11 * optimum.abs(), "{found}, not {optimum}");
}
