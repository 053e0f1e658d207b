//! The framework's solver on a formula, in few words.

use std::path::Path;
use std::sync::Mutex;

use mcfs_cnf::Formula;
use mcfs_cnf::dimacs::Contents;
use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{Answer, Progress, Report, Resources, Solver, TaskRunner};
use mcfs_core::{Brancher, Error, Limit, OnlineTuner, Solution, Work};
use mcfs_unsat::{FormulaInstance, State, Unsat};

/// It keeps to the domain's method, unless it is `choosing`.
pub struct Run<'a> {
    solver: Solver<'a, Unsat>,
    chooses: bool,
    cubes: Option<&'a Formula>,
    output: Option<(&'static str, &'a mut Vec<u8>)>,
}

impl<'a> Run<'a> {
    pub fn on(domain: &'a Unsat) -> Self {
        Self { solver: Solver::new(domain), chooses: false, cubes: None, output: None }
    }

    pub fn choosing(self) -> Self {
        Self { chooses: true, ..self }
    }

    pub fn brancher(self, brancher: &'a dyn Brancher<Unsat>) -> Self {
        Self { solver: self.solver.brancher(brancher), ..self }
    }

    pub fn tuner(self, tuner: &'a dyn OnlineTuner<State>) -> Self {
        Self { solver: self.solver.tuner(tuner), ..self }
    }

    pub fn cubes(self, cubes: &'a Formula) -> Self {
        Self { cubes: Some(cubes), ..self }
    }

    pub fn output(self, name: &'static str, bytes: &'a mut Vec<u8>) -> Self {
        Self { output: Some((name, bytes)), ..self }
    }

    pub fn proof(self, bytes: &'a mut Vec<u8>) -> Self {
        self.output("proof", bytes)
    }

    pub fn with(mut self, change: impl FnOnce(Resources<'a>) -> Resources<'a>) -> Self {
        self.solver.resources = change(self.solver.resources);
        self
    }

    pub fn threads(self, threads: usize) -> Self {
        self.with(|own| own.threads(threads))
    }

    pub fn limit(self, limit: Limit) -> Self {
        self.with(|own| own.limit(limit))
    }

    pub fn progress(self, progress: &'a Progress) -> Self {
        self.with(|own| own.progress(progress))
    }

    pub fn checkpoint(self, folder: &'a Path) -> Self {
        self.with(|own| own.checkpoint(folder))
    }

    pub fn runner(self, runner: &'a dyn TaskRunner) -> Self {
        self.with(|own| own.runner(runner))
    }

    pub fn most_work(mut self, work: Work) -> Self {
        self.solver.resources.most_work = work;
        self
    }

    fn solver(&self) -> Solver<'a, Unsat> {
        if self.chooses { self.solver.clone() } else { self.solver.clone().fixed() }
    }

    pub fn forecast(
        &self,
        formula: &Formula,
        samples: Option<usize>,
        seed: u64,
    ) -> Result<Forecast, Error> {
        self.solver().seed(seed).forecast(&FormulaInstance::new(formula.clone()), samples)
    }

    /// A model is checked here too.
    pub fn solve(self, formula: &Formula) -> Result<Report, Error> {
        let (mut contents, sink) = (Contents::from(formula.clone()), Mutex::new(Vec::new()));
        if let Some(cubes) = self.cubes {
            contents = contents.with_cubes(cubes.clone());
        }
        let mut solver = self.solver();
        if let Some((name, _)) = self.output {
            solver.resources = solver.resources.output(name, &sink);
        }
        let report = solver.run(&FormulaInstance::of(contents)?)?;
        if let Some(Solution::Literals(literals)) = &report.solution {
            assert!(
                formula.is_satisfied_by(&literals.iter().map(|&own| own > 0).collect::<Vec<_>>())
            );
        }
        assert_eq!(report.solution.is_some(), matches!(report.answer, Answer::Solution { .. }));
        if let Some((_, bytes)) = self.output {
            bytes.clone_from(&sink.lock().unwrap());
        }
        Ok(report)
    }
}

/// What is the same on any number of threads.
pub fn search_of(report: &Report) -> (&Answer, u64, u64, Option<&str>) {
    (&report.answer, report.nodes, report.decisions, report.method)
}
