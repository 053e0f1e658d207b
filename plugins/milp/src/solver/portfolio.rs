//! The two methods as a training races them.

use mcfs_core::solve::Resources;
use mcfs_core::{Attempt, Brancher, Error, Limit, OnlineTuner, Portfolio, Work};

use super::builder::Solver;
use super::report::{Answer, Report};
use super::scope::features;
use crate::domain::{Method, Milp, State};

impl Portfolio<Self> for Milp {
    fn methods(&self) -> Vec<(&'static str, bool)> {
        Method::ALL.map(|method| (method.name(), method == Method::Tree)).into()
    }

    fn features(&self, root: &State) -> Vec<(&'static str, f64)> {
        root.program().map(features).unwrap_or_default()
    }

    fn attempt(
        &self,
        root: &State,
        brancher: Option<&dyn Brancher<Self>>,
        _: &dyn OnlineTuner<State>,
        limit: &Limit,
    ) -> Result<Attempt, Error> {
        let program = root
            .program()
            .ok_or_else(|| Error::Invalid("a subproblem can't be solved whole".into()))?;
        let resources = Resources::default().limit(limit.clone().with_max_cost(f64::INFINITY));
        let solver =
            Solver::new(self).resources(resources).most_work(Work::micros(limit.max_cost()));
        let Report { answer, method, nodes, decisions, work, .. } =
            brancher.into_iter().fold(solver, Solver::brancher).solve(program)?;
        let mut attempt = Attempt::of(method.name());
        (attempt.is_finished, attempt.work) = (answer != Answer::Unknown, work);
        (attempt.nodes, attempt.decisions) = (nodes, decisions);
        Ok(attempt)
    }
}
