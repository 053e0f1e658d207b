//! The one call that solves an instance of any domain.

use std::path::Path;

use super::context::Worker;
use super::instance::{Instance, Root};
use super::job::{Frontier, Job};
use super::report::Report;
use super::resources::Resources;
use super::scheduler::Scheduler;
use super::solver::Solver;
use super::state_file::Identity;
use super::{sampling, walk};
use crate::domain::{Domain, Goal};
use crate::error::Error;
use crate::estimate::Forecast;

impl<D: Domain> Solver<'_, D> {
    /// Solves `instance`, or does one [task](super::Resources::task()) of that solve.
    ///
    /// # Errors
    /// If the domain doesn't serve the goal, if the checkpoint is damaged or of another search, or if the
    /// brancher, the subsolver, an output or the runner fails. The limit is an error only in a task.
    pub fn run(&self, instance: &dyn Instance<D>) -> Result<Report, Error> {
        let (solver, goal) = self.with_goal_of(instance)?;
        self.check_gap_and_start(goal)?;
        let report =
            instance.solve(&solver).unwrap_or_else(|| walk::run(&solver, instance, goal))?;
        if self.resources.task.is_some() {
            self.resources.limit.check()?;
        }
        // The answer may have taken days, and is worth more than a file that repeats it.
        if let Err(error) = instance.write_outputs(&report, &self.resources) {
            self.resources.monitor.fail(&error);
        }
        Ok(Report { goal: Some(goal), ..report })
    }

    /// Solves the instance that is just `root`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn solve(&self, root: &D::State) -> Result<Report, Error> {
        self.run(&Root(root.clone()))
    }

    /// Does task `index` of such a solve, whose checkpoint is `folder`, or goes on with it.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_task(&self, root: &D::State, folder: &Path, index: u32) -> Result<(), Error> {
        let resources = self.resources.clone().checkpoint(folder).task(index);
        self.clone().resources(resources).solve(root).map(drop)
    }

    /// Estimates what [`run`](Self::run) would take on one thread, from so many `samples`, or else in a few
    /// percent of that time.
    ///
    /// # Errors
    /// [`Error::Solution`] if it comes across one that would end the search, [`Error::Stopped`] if the limit
    /// comes before the first sample, and as [`run`](Self::run).
    pub fn forecast(
        &self,
        instance: &dyn Instance<D>,
        samples: Option<usize>,
    ) -> Result<Forecast, Error> {
        let (solver, goal) = self.with_goal_of(instance)?;
        let general = || sampling::forecast(&solver, instance, goal, samples);
        instance.forecast(&solver, samples).unwrap_or_else(general)
    }

    fn check_gap_and_start(&self, goal: Goal) -> Result<(), Error> {
        let Resources { gap, start, .. } = self.resources;
        if !(0.0..1.0).contains(&gap) {
            let rule = "a gap is a fraction from 0 to below 1, such as 0.01 for 1%";
            return Err(Error::Invalid(format!("{rule}, and not {gap}")));
        }
        if (gap > 0.0 || start.is_some()) && goal != Goal::Optimize {
            let rule = "a gap or a start is for a solve that optimizes";
            return Err(Error::Invalid(format!("{rule}, and this one is to {}", goal.verb())));
        }
        Ok(())
    }

    fn with_goal_of(&self, instance: &dyn Instance<D>) -> Result<(Self, Goal), Error> {
        let goal = self.goal.unwrap_or_else(|| instance.usual_goal(self.domain));
        let name = self.domain.name();
        if !self.domain.goals().contains(&goal) {
            return Err(Error::Invalid(format!("the domain `{name}` can't {}", goal.verb())));
        }
        Ok((self.clone().goal(goal), goal))
    }

    /// Has `worker` search `instance` from the job `root`: on all threads, in the checkpoint, on the cluster
    /// or as one task, whichever the resources say. Gives where the search then stands.
    ///
    /// # Errors
    /// As [`Checkpoint::finish`](super::Checkpoint::finish).
    pub fn finish<W: Worker<Hint: Sync, Finding: Sync>>(
        &self,
        instance: &dyn Instance<D>,
        worker: &W,
        root: Job<W::Hint>,
    ) -> Result<Frontier<W::Hint, W::Finding>, Error> {
        let (resources, frontier) = (&self.resources, Frontier::of(vec![root]));
        if resources.checkpoint.is_none() {
            return resources.install(|| Scheduler::new(worker, resources).run(frontier));
        }
        let mut identity = Identity::new(self.domain.name(), instance.fingerprint()?);
        identity.goal = self.goal;
        let mut checkpoint = self.open_checkpoint(identity, None)?.ok_or(Error::Stopped)?;
        checkpoint.begin((), frontier);
        resources.install(|| checkpoint.finish(worker, resources))
    }
}
