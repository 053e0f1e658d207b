//! A domain with an instance, a worker and a finding of its own, through the public traits alone.

use mcfs_core::solve::{
    Answer, Finding, Frontier, Instance, Job, JobContext, Report, Resources, Solver, Tally, Worker,
};
use mcfs_core::{Action, Cursor, Domain, Error, Goal, Limit, Rng, Step};
use serde::{Deserialize, Serialize};

/// The ways up a staircase, one or two steps at a time.
struct Stairs;

impl Domain for Stairs {
    type State = u32;

    fn name(&self) -> &'static str {
        "stairs"
    }

    fn is_leaf(&self, steps: &u32) -> bool {
        *steps < 2
    }

    fn actions(&self, _: &u32) -> Vec<Action> {
        vec![0]
    }

    fn children(&self, steps: &u32, _: Action, _: &mut Rng) -> Vec<u32> {
        vec![steps - 1, steps - 2]
    }

    fn key(&self, steps: &u32) -> u64 {
        (*steps).into()
    }

    fn goals(&self) -> &'static [Goal] {
        &[Goal::Count]
    }
}

struct Staircase(u32);

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ways(u64);

impl Finding for Ways {
    fn merge(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Worker for Staircase {
    /// The steps that are left.
    type Hint = u32;
    type Finding = Ways;
    type Memory = ();

    fn run(
        &self,
        job: &Job<u32>,
        (): &mut (),
        context: &mut JobContext<'_>,
    ) -> Result<Frontier<u32, Ways>, Error> {
        context.report(Tally::of_nodes(1))?;
        let below = |child| {
            Job::new(
                [&job.path[..], &[Step::new(0, child)]].concat(),
                Cursor::ROOT,
                job.hint - 1 - child,
            )
        };
        if job.hint > 12 {
            return Ok(Frontier::of(vec![below(0), below(1)]));
        }
        let mut left = Frontier::default();
        left.finding = Ways((0..job.hint).fold((1, 1), |(ways, next), _| (next, ways + next)).0);
        Ok(left)
    }
}

impl Instance<Stairs> for Staircase {
    fn root(&self, _: &Stairs, _: &Limit) -> Result<u32, Error> {
        Ok(self.0)
    }

    fn fingerprint(&self) -> Result<u64, Error> {
        Ok(self.0.into())
    }

    fn solve(&self, solver: &Solver<Stairs>) -> Option<Result<Report, Error>> {
        Some(solver.finish(self, self, Job::root(self.0)).map(|frontier| {
            let mut report = Report::new(Answer::Unknown, frontier.tally.nodes);
            if frontier.is_finished() {
                report.answer = Answer::Counted;
                report.count = Some(frontier.finding.0.to_string());
            }
            report
        }))
    }
}

#[test]
fn a_worker_of_its_own_gets_threads_and_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let resources = Resources::default().threads(2).limit(Limit::default().with_max_cost(100.0));
    let solver = Solver::new(&Stairs).resources(resources.checkpoint(folder.path()));
    let (runs, count) =
        (1..).find_map(|runs| Some((runs, solver.run(&Staircase(24)).unwrap().count?))).unwrap();
    assert!(runs > 2 && count == "75025", "{runs} {count}");
    assert!(solver.run(&Staircase(25)).unwrap_err().to_string().contains("another instance"));
}
