//! The two ways to search a job, as a [`Worker`] of the core's scheduler.
//!
//! `lookahead` goes down to its own leaves. `cubes` stops where CDCL is quicker, and gives it the rest.
//! `plain_cdcl` has no tree at all.

mod context;
mod cube_size;
mod cubes;
mod guarded_cdcl;
mod job;
mod lookahead;
mod model_finders;
mod plain_cdcl;
mod replay;
mod trie;

use mcfs_core::solve::{JobContext, Tally, Worker};
use mcfs_core::{Error, Limit, Work};

pub(crate) use context::{Policy, Root, SearchContext};
pub(crate) use cube_size::CubeSize;
pub(crate) use cubes::{End, JobResult, Quota, run_job};
pub(crate) use job::{Frontier, Hint, Job, Model};
pub(crate) use model_finders::ModelFinders;
pub(crate) use plain_cdcl::PlainCdcl;
pub(crate) use trie::CubeTrie;

use crate::engines::State;
use replay::PathCache;

/// After this much, a job over CDCL hands back its rest. What a solver has learned changes the cubes
/// after it, so only a count of work may decide that, and never an idle thread.
const CUBE_JOB: Work = Work::millis(300.0);

impl Worker for SearchContext<'_> {
    type Hint = Hint;
    type Finding = Option<Model>;
    type Memory = PathCache;

    fn run(
        &self,
        job: &Job,
        cache: &mut PathCache,
        link: &mut JobContext,
    ) -> Result<Frontier, Error> {
        if self.is_lookahead() {
            return lookahead::run(self, job, cache, link);
        }
        let quota =
            if link.is_partitioning() { Quota::ONE_BRANCHING } else { Quota::soft(CUBE_JOB) };
        let result = run_job(self, job, quota, link.limit(), link.log())?;
        let mut tally = Tally::of_nodes(result.nodes);
        tally.decisions = result.decisions;
        tally.share = result.share;
        tally.add_work(result.work);
        link.report(tally)?;
        Ok(match result.end {
            End::Refuted => Frontier::default(),
            End::Open(jobs) => Frontier::of(jobs),
            End::Model(literals) => Model(literals).into_frontier(),
        })
    }

    fn difficulty(&self, job: &Job) -> f64 {
        let state = self.state_at(job);
        if state.is_open() { state.free() as f64 } else { 0.0 }
    }
}

impl SearchContext<'_> {
    /// The job's first node.
    pub fn state_at(&self, job: &Job) -> State {
        PathCache::default().follow(&self.root, job).clone()
    }

    /// The nodes and the work of the whole tree, on this thread and within `cap`.
    pub fn size(&self, cap: Work, limit: &Limit) -> Result<(u64, Work), Error> {
        let result = run_job(self, &self.root_job(), Quota::hard(cap), limit, None)?;
        match result.end {
            End::Refuted => Ok((result.nodes, Work::micros(self.root.state.work()) + result.work)),
            End::Open(_) => Err(Error::Stopped),
            End::Model(_) => Err(Error::Solution),
        }
    }
}
