//! Taking a stored search on: in this process, on a cluster, or as one of its tasks.

use std::cell::RefCell;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Checkpoint;
use crate::error::Error;
use crate::solve::context::{Review, Worker};
use crate::solve::job::{Finding, Frontier};
use crate::solve::partition::partition;
use crate::solve::resources::{Resources, TaskRunner};
use crate::solve::scheduler::Scheduler;
use crate::solve::state_file::{Plan, Task, fault};
use crate::solve::tasks::{self, Joined, Stragglers, task_folder};
use crate::work::Work;

impl<S, H, F> Checkpoint<S, H, F>
where
    S: Clone + Sync + Serialize + DeserializeOwned,
    H: Clone + Send + Sync + Serialize + DeserializeOwned,
    F: Finding + Sync,
{
    /// Takes the search as far as the limit lets it, on the current rayon pool or on the runner of
    /// `resources`. Gives the frontier of the whole search, its tasks included.
    ///
    /// # Errors
    /// If the search has not [begun](Self::begin), if a job or the runner fails, if a task is of another
    /// search, or if the folder can't be written. An answer in hand outlives that, with a warning.
    pub fn finish<W: Worker<Hint = H, Finding = F>>(
        &mut self,
        worker: &W,
        resources: &Resources,
    ) -> Result<Frontier<H, F>, Error> {
        self.finish_reviewed(worker, resources, &|_| Ok(()))
    }

    /// The same, with a [review](Scheduler::review) of the jobs that run in this process.
    ///
    /// # Errors
    /// Also that of the review.
    pub fn finish_reviewed<W: Worker<Hint = H, Finding = F>>(
        &mut self,
        worker: &W,
        resources: &Resources,
        review: &(dyn Fn(Work) -> Result<(), Error> + Sync),
    ) -> Result<Frontier<H, F>, Error> {
        self.attach(resources)?;
        let mut plan =
            self.plan.take().ok_or_else(|| fault(&self.folder, "no search has begun"))?;
        let outcome = if self.task.is_some() {
            self.run_task(&mut plan, worker, resources, review).map(|()| plan.frontier.clone())
        } else {
            self.run_whole(&mut plan, worker, resources, review)
        };
        self.plan = Some(plan);
        outcome
    }

    fn run_whole<W: Worker<Hint = H, Finding = F>>(
        &self,
        plan: &mut Plan<S, H, F>,
        worker: &W,
        resources: &Resources,
        review: &Review,
    ) -> Result<Frontier<H, F>, Error> {
        let log = self.log();
        let scheduler = Scheduler::new(worker, resources).log(log.as_ref()).review(review);
        let scheduler = &scheduler.whole(plan.tasks.is_empty());
        scheduler.progress().restart(self.join(plan)?.frontier.tally);
        self.save_unless_answered(plan, resources)?;
        if !plan.frontier.is_finished() {
            if let Some(runner) = resources.runner {
                let parts = runner.tasks() as usize;
                let dealt = partition(scheduler, &mut plan.frontier, parts, &resources.limit)?;
                plan.tasks.extend(dealt.into_iter().map(|jobs| Task { jobs, donor: None }));
            } else {
                self.run_here(plan, scheduler, &|| ())?;
            }
            self.save_unless_answered(plan, resources)?;
        }
        let outcome = match resources.runner {
            _ if plan.tasks.is_empty() => Ok(()),
            Some(runner) => self.run_elsewhere(plan, runner, scheduler),
            None => {
                // One progress for all tasks, so that the review sees the sum of their work.
                let resources = resources.clone().progress(scheduler.progress());
                self.run_tasks_here(plan, worker, &resources, review)
            }
        };
        match outcome {
            Ok(()) | Err(Error::Stopped) => Ok(self.join(plan)?.frontier),
            Err(error) => Err(error),
        }
    }

    /// Runs the plan's own jobs. `saved` is called after each save.
    fn run_here<W: Worker<Hint = H, Finding = F>>(
        &self,
        plan: &mut Plan<S, H, F>,
        scheduler: &Scheduler<W>,
        saved: &(dyn Fn() + Sync),
    ) -> Result<(), Error> {
        let save = |frontier| {
            let (setup, tasks) = (plan.setup.clone(), plan.tasks.clone());
            let now = Plan { setup, frontier, tasks, is_migrated: plan.is_migrated };
            self.save(Some(&now)).map(|()| saved())
        };
        plan.frontier = scheduler.run_saving(plan.frontier.clone(), Some(&save))?;
        Ok(())
    }

    /// Runs a task's jobs, and donates some whenever it is asked to.
    fn run_task<W: Worker<Hint = H, Finding = F>>(
        &self,
        plan: &mut Plan<S, H, F>,
        worker: &W,
        resources: &Resources,
        review: &Review,
    ) -> Result<(), Error> {
        let log = self.log();
        loop {
            self.save(Some(plan))?;
            if plan.frontier.is_finished() || resources.limit.is_reached() {
                return Ok(());
            }
            let until_asked = resources.clone().limit(resources.limit.child());
            let scheduler =
                Scheduler::new(worker, &until_asked).log(log.as_ref()).review(review).whole(false);
            let request = || tasks::requested_parts(&self.folder);
            if let Some(parts) = request() {
                let mut dealt = partition(&scheduler, &mut plan.frontier, parts, &resources.limit)?;
                plan.frontier.open.extend(dealt.pop().unwrap_or_default());
                plan.tasks.extend(dealt.into_iter().map(|jobs| Task { jobs, donor: None }));
                self.save(Some(plan))?;
                tasks::forget_request(&self.folder);
            }
            let pause = || request().iter().for_each(|_| until_asked.limit.halt());
            self.run_here(plan, &scheduler, &pause)?;
            if !until_asked.limit.is_reached() {
                return self.save(Some(plan));
            }
        }
    }

    fn run_tasks_here<W: Worker<Hint = H, Finding = F>>(
        &self,
        plan: &mut Plan<S, H, F>,
        worker: &W,
        resources: &Resources,
        review: &Review,
    ) -> Result<(), Error> {
        while let Some(&(index, _)) = self.join(plan)?.pending.first() {
            tasks::forget_request(&task_folder(&self.folder, index));
            let mut task = Self::open_task(&self.folder, self.identity, index)?;
            if !task.finish_reviewed(worker, resources, review)?.is_finished() {
                return Err(Error::Stopped);
            }
        }
        Ok(())
    }

    fn run_elsewhere<W: Worker<Hint = H, Finding = F>>(
        &self,
        plan: &mut Plan<S, H, F>,
        runner: &dyn TaskRunner,
        scheduler: &Scheduler<W>,
    ) -> Result<(), Error> {
        let state =
            RefCell::new((plan, Stragglers::new(runner.tasks() as usize, runner.patience())));
        runner.run(&self.folder, &|| {
            let (plan, stragglers) = &mut *state.borrow_mut();
            let Joined { frontier, pending, .. } = self.join(plan)?;
            scheduler.progress().set(frontier.tally);
            stragglers.ask(&self.folder, &pending);
            Ok(pending.into_iter().map(|(index, _)| index).collect())
        })
    }
}
