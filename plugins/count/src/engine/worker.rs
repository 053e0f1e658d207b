//! The engine as a worker of the core's scheduler. All threads share the cache.

use mcfs_cnf::Lit;
use mcfs_core::solve::{self, Job, JobContext, Tally, Worker};
use mcfs_core::{Cursor, Error, Work};
use serde::{Deserialize, Serialize};

use super::counting::{Counters, Engine, Exit, Rest, STEP};
use super::problem::{Assignment, Options, Problem};
use super::split::Part;
use super::terms::Terms;
use crate::cache::Cache;

/// A job runs for this long before it hands back. The parts on its path never reach the cache.
const SHORTEST_JOB: Work = Work::millis(20.0);
/// And for this many times what it takes to begin the jobs that it leaves, each of which reads the formula.
const PAYBACK: f64 = 10.0;

pub(crate) type Frontier = solve::Frontier<Hint, Terms>;

/// The subproblem of a job. Its path only says where its count belongs.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Hint {
    /// The indices of all true literals. What another thread has learned may imply fewer.
    literals: Vec<u32>,
    variables: Vec<u32>,
    share: f64,
}

/// Nothing is counted yet.
pub(crate) fn root_frontier() -> Frontier {
    Frontier::of(vec![Job::root(Hint { literals: Vec::new(), variables: Vec::new(), share: 1.0 })])
}

pub(crate) struct CountWorker<'a> {
    problem: &'a Problem<'a>,
    options: Options<'a>,
    /// What each thread begins with, unless the root has no model.
    root: Option<(Assignment, Part)>,
    cache: Cache,
}

impl<'a> CountWorker<'a> {
    pub fn new(problem: &'a Problem<'a>, options: Options<'a>) -> Result<Self, Error> {
        Ok(Self {
            problem,
            options,
            root: problem.root(options)?,
            cache: Cache::new(options.cache_bytes),
        })
    }

    /// Whether the job is to end now. It reports what is new since `reported`.
    fn check(
        &self,
        now: Counters,
        start: Work,
        reported: &mut Counters,
        link: &mut JobContext,
    ) -> Result<(), Exit> {
        if link.is_partitioning() && now.branchings > 0 {
            return Err(Exit::HandedBack);
        }
        if !now.is_due() {
            return Ok(());
        }
        report(now, reported, link).map_err(Exit::Failed)?;
        let price = (now.depth * self.problem.formula.literal_count()) as f64 * STEP;
        let (done, is_stopped) = (now.work - start, link.limit().is_reached());
        if is_stopped && PAYBACK * price > done.max(SHORTEST_JOB) {
            return Err(Exit::Failed(Error::Stopped));
        }
        let is_wanted = done >= (PAYBACK * price).max(SHORTEST_JOB) && link.should_hand_back();
        if is_stopped || is_wanted { Err(Exit::HandedBack) } else { Ok(()) }
    }

    fn fits(&self, hint: &Hint) -> bool {
        let count = self.problem.formula.variables();
        hint.literals.iter().all(|&index| index / 2 < count)
            && hint.variables.is_sorted_by(|one, next| one < next)
            && hint.variables.iter().all(|&variable| variable < count)
    }
}

impl Worker for CountWorker<'_> {
    type Hint = Hint;
    type Finding = Terms;
    type Memory = Option<Assignment>;

    fn run(
        &self,
        job: &Job<Hint>,
        memory: &mut Option<Assignment>,
        link: &mut JobContext,
    ) -> Result<Frontier, Error> {
        let mut left = Frontier::default();
        let Some((root, whole)) = &self.root else {
            left.finding.declare(&job.path, 0.into(), 0);
            return link.report(Tally::of_nodes(1)).map(|()| left);
        };
        if !self.fits(&job.hint) {
            return Err(Error::Invalid("a stored job is not of this formula".into()));
        }
        let assignment = memory.take().unwrap_or_else(|| root.clone());
        let start = (assignment.cdcl.steps + assignment.splitter.steps) as f64 * STEP;
        let (options, mut reported) =
            (Options { limit: link.limit(), ..self.options }, Counters::default());
        let mut check = |now| self.check(now, start, &mut reported, link);
        let mut engine = Engine::new(self.problem, options, &self.cache, assignment, &mut check);
        engine.path.clone_from(&job.path);

        let (levels, is_consistent) = replay(&mut engine, &job.hint.literals);
        let count = if job.path.is_empty() {
            engine.product(whole, false, 1.0)
        } else if is_consistent {
            let part = engine.splitter.part_of(&job.hint.variables, &engine.cdcl);
            engine.product(&part, false, job.hint.share)
        } else {
            Ok(None)
        };
        let (now, Engine { mut cdcl, splitter, mut terms, rests, .. }) =
            (engine.counters(), engine);
        report(now, &mut reported, link)?;
        terms.has_model = !matches!(count, Ok(None));
        match count {
            Ok(count) => terms.declare(&job.path, count.unwrap_or_default(), 0),
            Err(Exit::HandedBack) => left.open = rests.into_iter().rev().map(into_job).collect(),
            Err(Exit::Failed(Error::Stopped)) => return Ok(Frontier::of(vec![job.clone()])),
            Err(Exit::Failed(error)) => return Err(error),
        }
        (0..levels).for_each(|_| cdcl.undo());
        (*memory, left.finding) = (Some(Assignment { cdcl, splitter }), terms);
        Ok(left)
    }

    fn difficulty(&self, job: &Job<Hint>) -> f64 {
        job.hint.variables.len() as f64
    }
}

/// Makes `literals` true. Gives the levels that this opened, and whether it met no conflict.
fn replay(engine: &mut Engine, literals: &[u32]) -> (usize, bool) {
    let (cdcl, mut levels) = (&mut engine.cdcl, 0);
    let is_consistent =
        literals.iter().map(|&index| Lit::from_index(index as usize)).all(|literal| {
            if !cdcl.is_free(literal.variable()) {
                return cdcl.is_true(literal);
            }
            levels += 1;
            cdcl.decide(literal)
        });
    (levels, is_consistent)
}

fn report(now: Counters, reported: &mut Counters, link: &mut JobContext) -> Result<(), Error> {
    let mut tally = Tally::of_nodes(now.nodes - reported.nodes);
    tally.share = now.finished - reported.finished;
    *reported = now;
    link.report(tally)
}

fn into_job(Rest { path, literals, variables, share }: Rest) -> Job<Hint> {
    let literals = literals.iter().map(|literal| literal.index() as u32).collect();
    Job::new(path, Cursor::ROOT, Hint { literals, variables, share })
}
