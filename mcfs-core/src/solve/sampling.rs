//! What the framework's own walk would take, and the incumbent under which its tree is measured.

use std::time::{Duration, Instant};

use super::instance::Instance;
use super::report::Report;
use super::resources::Resources;
use super::solver::Solver;
use super::walk;
use crate::domain::{Domain, Goal, GoalTree, InGoalTree};
use crate::error::Error;
use crate::estimate::{self, Forecast};
use crate::search::{SearchBudget, TreeTop};
use crate::work::Work;

/// A forecast is of the tree under an incumbent, and a poor one makes that seem too large. So the search for one
/// gets each of these seconds in turn, until it has had this share of the time that is forecast.
const INCUMBENT_RUNS: [u64; 3] = [1, 4, 16];
const INCUMBENT_SHARE: f64 = 0.01;

pub(super) fn forecast<D: Domain>(
    solver: &Solver<D>,
    instance: &dyn Instance<D>,
    goal: Goal,
    samples: Option<usize>,
) -> Result<Forecast, Error> {
    let (tuned, limit) = (solver.tuned_domain()?, &solver.resources.limit);
    let domain = tuned.as_ref().unwrap_or(solver.domain);
    let (root, below) = (instance.root(domain, limit)?, InGoalTree(solver.brancher));
    let sample = |goal, incumbent: Option<f64>| {
        let tree = GoalTree::new(domain, goal);
        if let Some(objective) = incumbent {
            tree.tighten(objective);
        }
        let search = |own: &crate::OnlineSearch| {
            own.run(&tree, Some(&below), &root, &SearchBudget::new(limit))
        };
        let top = match solver.asked_search() {
            Some(own) => Resources::default().install(|| search(own))?,
            None => TreeTop::default(),
        };
        estimate::forecast(
            &tree,
            Some(&top.above(Some(&below))),
            &root,
            samples,
            solver.seed,
            limit,
        )
    };
    if domain.objective().is_none() || goal == Goal::Find {
        return sample(goal, None);
    }
    let mut last = Err(Error::Stopped);
    for seconds in INCUMBENT_RUNS {
        let start = Instant::now();
        // Half of the time that is left stays for the samples.
        let left = limit.deadline().map(|end| end.saturating_duration_since(start) / 2);
        let time = Duration::from_secs(seconds).min(left.unwrap_or(Duration::MAX));
        let brief = Resources::default().limit(limit.clone().with_deadline(start + time));
        let Report { answer, objective, nodes, .. } =
            walk::run(&solver.clone().seed(0).resources(brief), instance, Goal::Optimize)?;
        let run = Forecast::exact(nodes as f64, start.elapsed().as_secs_f64());
        let proof = if answer.is_finished() { Ok(run) } else { sample(Goal::Optimize, objective) };
        let whole = proof.and_then(|proof| match goal {
            Goal::Optimize => Ok(proof),
            _ => Ok(proof.followed_by(sample(goal, objective)?)),
        });
        match whole {
            Ok(whole) if answer.is_finished() || run.seconds >= INCUMBENT_SHARE * whole.seconds => {
                return Ok(whole);
            }
            Err(Error::Stopped) => break,
            whole => last = Ok(whole?),
        }
    }
    last
}

impl<D: Domain> Solver<'_, D> {
    /// The incumbent under which the tree of an instance with an objective is measured and trained on: its optimum,
    /// or if that takes too long, the best objective found by then. `None` if there is no solution.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit.
    pub fn best_objective(&self, instance: &dyn Instance<D>) -> Result<Option<f64>, Error> {
        /// In a domain that counts no work, a node stands for a microsecond.
        const MOST: Work = Work::seconds(30.0);
        let limit = &self.resources.limit;
        let root = instance.root(self.domain, limit)?;
        let node = self.domain.tunable().map_or(1.0, |timer| timer.work(&root)).max(1.0);
        // Nodes may be far slower than that, and the caller needs time to use the incumbent.
        let now = Instant::now();
        let halfway = limit.deadline().map(|end| now + end.saturating_duration_since(now) / 2);
        let bounded = limit.clone().with_max_cost(MOST.as_micros() / node);
        let bounded = Resources::default()
            .limit(halfway.into_iter().fold(bounded, crate::Limit::with_deadline));
        let report =
            walk::run(&Solver::new(self.domain).resources(bounded), instance, Goal::Optimize)?;
        limit.check()?;
        Ok(report.objective)
    }
}
