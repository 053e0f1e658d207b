use mcfs_cnf::{Formula, Rational, Weights};
use mcfs_core::{Brancher, Cursor, Error, Limit, Settings};
use num_bigint::{BigInt, BigUint};

use crate::component::{Component, sorted_projection};
use crate::engine::{self, Counted, KNOBS, Means, Problem};
use crate::search::Search;
use crate::shape::{self, Shape};
use crate::{Count, weighing};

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
    settings: Settings,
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

/// The outcome of a weighted count.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Weighed {
    /// The sum of the models' weights, or `None` if the limit came first.
    pub weight: Option<Rational>,
    /// Whether a model was found. With weights of zero or below, the sum doesn't tell.
    pub has_model: bool,
    /// As in a [`Report`].
    pub nodes: u64,
}

impl Default for Counter<'_> {
    fn default() -> Self {
        let cache_bytes = Self::DEFAULT_CACHE_BYTES;
        Self {
            brancher: None,
            threads: 1,
            limit: Limit::default(),
            cache_bytes,
            settings: Settings::default(),
        }
    }
}

impl<'a> Counter<'a> {
    /// The cache's memory limit unless another is set.
    pub const DEFAULT_CACHE_BYTES: usize = crate::cache::DEFAULT_BYTES;

    /// A counter with the built-in heuristic, one thread, a cache and no limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<Count>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Runs on this many threads, or on all cores for 0. They share the nodes that a brancher
    /// decides, or all nodes with the cache off.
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

    /// Branches by a tuned heuristic, with the cache on, unless it is for another
    /// [shape](Settings::shape) of formula. The [original](Settings::original) settings ask for the
    /// search that models of format version 1 were trained over.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Adds up the weights of the models of `formula`, projected as in [`count`](Self::count). The
    /// weights of other variables have no effect. It runs on one thread.
    ///
    /// ```
    /// let text = "p cnf 2 1\nw 1 0.25\nw 2 -1\n1 2 0\n";
    /// let parsed = mcfs_cnf::dimacs::parse(text.as_bytes(), "example")?;
    /// let weights = parsed.weights.unwrap_or_default();
    /// let weighed = mcfs_count::Counter::new().weigh(&parsed.formula, None, &weights)?;
    /// assert_eq!(weighed.weight.map(|weight| weight.to_string()).as_deref(), Some("5/4"));
    /// # Ok::<(), mcfs_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`count`](Self::count), and if there is a brancher, which can't decide a weighted count.
    pub fn weigh(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
        weights: &Weights,
    ) -> Result<Weighed, Error> {
        if self.brancher.is_some() {
            return Err(Error::Invalid("a weighted count takes no policy and no network".into()));
        }
        let (shown, whole, means) = self.set_up(formula, projection)?;
        let (integers, [numerator, denominator]) =
            weighing::scaled(formula, shown.as_deref(), &whole, weights);
        let problem = Problem { weights: Some(integers), ..whole.problem() };
        let Counted { count, nodes, .. } = engine::count(&problem, means);
        let count = within_limit(count)?;
        let has_model = matches!(count, Some(Some(_)));
        let weight =
            count.map(|count| Rational::new(count.unwrap_or_default() * numerator, denominator));
        Ok(Weighed { weight, has_model, nodes })
    }

    /// The shown variables, the formula as the engine takes it, and the engine's means.
    fn set_up(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
    ) -> Result<(Option<Vec<u32>>, Component, Means<'_>), Error> {
        self.settings.check(&KNOBS)?;
        let shown = sorted_projection(formula, projection)?;
        let whole = Component::whole(formula, shown.as_deref());
        // If the limit comes here, the search ends at it too.
        let knobs = shape::knobs(&self.settings, || Shape::of(&whole.formula, &self.limit).ok());
        let Self { cache_bytes, ref limit, .. } = *self;
        Ok((shown, whole, Means { knobs, cache_bytes, limit, most_work: f64::INFINITY }))
    }

    /// Counts the models of `formula` over all its variables. With a `projection` (variables from
    /// 0), counts the assignments of those variables that extend to a model.
    ///
    /// # Errors
    /// If the projection names a variable that the formula lacks, if the brancher fails, or if
    /// threads can't be started. Reaching the limit is no error.
    pub fn count(&self, formula: &Formula, projection: Option<&[u32]>) -> Result<Report, Error> {
        if self.cache_bytes == 0 || self.settings.original {
            self.settings.check(&KNOBS)?;
            return self.search(formula, projection, None);
        }
        let (shown, whole, means) = self.set_up(formula, projection)?;
        if self.brancher.is_some() {
            drop(whole);
            return self.search(formula, projection, Some(means));
        }
        let all = shown.map_or(formula.variables() as usize, |shown| shown.len());
        let Counted { count, nodes, .. } = engine::count(&whole.problem(), means);
        let widened = |count: Option<BigInt>| {
            count.unwrap_or_default().into_parts().1 << (all - whole.shown().count())
        };
        Ok(Report { count: within_limit(count)?.map(widened), nodes, decisions: 0 })
    }

    /// Counts component by component. With `means`, the engine takes over below the brancher.
    fn search(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
        means: Option<Means>,
    ) -> Result<Report, Error> {
        // The search and each thread's engine have a cache of their own.
        let threads = if self.threads == 0 { rayon::current_num_threads() } else { self.threads };
        let cache_bytes = self.cache_bytes.div_ceil(if means.is_some() { 1 + threads } else { 1 });
        let mut search = Search::new(self.brancher, &self.limit, cache_bytes, self.threads != 1);
        search.below = means.map(|means| Means { cache_bytes, ..means });
        let run =
            || search.product(Component::root(formula, projection, &self.limit)?, Cursor::ROOT);
        let outcome = if self.threads == 1 {
            run()
        } else {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
            pool.map_err(Error::plugin)?.install(run)
        };
        let count = within_limit(outcome)?.map(|count| count.into_parts().1);
        Ok(Report { count, nodes: search.nodes(), decisions: search.decisions() })
    }
}

fn within_limit<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Stopped) => Ok(None),
        outcome => outcome.map(Some),
    }
}
