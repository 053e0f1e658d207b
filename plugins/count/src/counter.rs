use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Cursor, Error, Limit};
use num_bigint::BigUint;

use crate::Count;
use crate::component::Component;
use crate::search::Search;

/// Counts the models of a formula, exactly.
///
/// With the cache off it builds just the tree that [`mcfs_core::measure`] does for [`Count`],
/// on any number of threads.
#[derive(Clone)]
#[must_use]
pub struct Counter<'a> {
    brancher: Option<&'a dyn Brancher<Count>>,
    threads: usize,
    limit: Limit,
    cache_bytes: usize,
}

/// The outcome of a count.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The number of models, or `None` if the limit came first.
    pub count: Option<BigUint>,
    /// The root plus every child of every branching, leaves and cache hits included.
    pub nodes: u64,
    /// How many branchings the brancher chose, rather than the built-in heuristic.
    pub decisions: u64,
}

impl Default for Counter<'_> {
    fn default() -> Self {
        let cache_bytes = Self::DEFAULT_CACHE_BYTES;
        Self { brancher: None, threads: 1, limit: Limit::default(), cache_bytes }
    }
}

impl<'a> Counter<'a> {
    /// The cache's memory limit unless another is set.
    pub const DEFAULT_CACHE_BYTES: usize = 512 << 20;

    /// A counter with the built-in heuristic, one thread, a cache and no limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<Count>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Runs on this many threads, or on all cores for 0. Threads share the cache, so with it on
    /// the nodes vary from run to run.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Gives up at `limit`, whose cost is in nodes.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Bounds the memory of the component cache. 0 turns it off.
    pub fn cache_bytes(self, cache_bytes: usize) -> Self {
        Self { cache_bytes, ..self }
    }

    /// Counts the models of `formula` over all its variables. With a `projection` (variables from
    /// 0), counts the assignments of those variables that extend to a model.
    ///
    /// # Errors
    /// If the projection names a variable that the formula lacks, if the brancher fails, or if
    /// threads can't be started. Reaching the limit is no error.
    pub fn count(&self, formula: &Formula, projection: Option<&[u32]>) -> Result<Report, Error> {
        let search = Search::new(self.brancher, &self.limit, self.cache_bytes, self.threads != 1);
        let run =
            || search.product(Component::root(formula, projection, &self.limit)?, Cursor::ROOT);
        let outcome = if self.threads == 1 {
            run()
        } else {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
            pool.map_err(Error::plugin)?.install(run)
        };
        let count = match outcome {
            Err(Error::Stopped) => None,
            outcome => Some(outcome?),
        };
        Ok(Report { count, nodes: search.nodes(), decisions: search.decisions() })
    }
}
