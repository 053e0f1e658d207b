//! The three methods as a training races them, and what tells a family from another.

use mcfs_cnf::Formula;
use mcfs_core::{Attempt, Brancher, Error, Limit, OnlineSearch, OnlineTuner, Portfolio, Work};

use super::builder::Solver;
use super::features::features;
use super::report::{Answer, Report};
use crate::domain::Unsat;
use crate::engines::{Method, State};

impl Portfolio<Self> for Unsat {
    fn methods(&self) -> Vec<(&'static str, bool)> {
        Method::ALL.map(|method| (method.name(), method != Method::Cdcl)).into()
    }

    fn features(&self, root: &State) -> Vec<(&'static str, f64)> {
        features(&root.input())
    }

    fn attempt(
        &self,
        root: &State,
        brancher: Option<&dyn Brancher<Self>>,
        tuner: &dyn OnlineTuner<State>,
        limit: &Limit,
    ) -> Result<Attempt, Error> {
        let solver = Solver::new(self).most_work(Work::micros(limit.max_cost()));
        let solver = solver.limit(limit.clone().with_max_cost(f64::INFINITY));
        let solver = brancher.into_iter().fold(solver, Solver::brancher);
        let is_fixed = self.trained_method().is_some() && self.settings.scope.is_none();
        let solver = if is_fixed {
            solver
        } else {
            solver.choosing().tuner(tuner).search(OnlineSearch::default())
        };
        let formula: &Formula = &root.input();
        let Report { answer, method, nodes, decisions, work, .. } = solver.solve(formula)?;
        let mut attempt = Attempt::of(method.unwrap_or_default().name());
        (attempt.is_finished, attempt.work) = (answer != Answer::Unknown, work);
        (attempt.nodes, attempt.decisions) = (nodes, decisions);
        Ok(attempt)
    }
}
