//! The counter's interface.

use std::path::Path;

use mcfs_cnf::{Formula, Lit, Rational, Weights};
use mcfs_core::solve::{Checkpoint, Identity, Resources, Scheduler, fingerprint};
use mcfs_core::{Brancher, Cursor, Error, Limit, Settings, Work, derive_seed};
use num_bigint::{BigInt, BigUint};

use crate::component::{Component, sorted_projection};
use crate::domain::Count;
use crate::engine::{CountWorker, Hint, KNOBS, Options, Problem, Terms, root_frontier};
use crate::search::{Policy, Search};
use crate::shape::{self, Shape};
use crate::state::State;
use crate::weighing;

/// Counts the models of a formula, exactly.
///
/// With the cache off it builds just the tree that [`mcfs_core::measure`] does for [`Count`],
/// on any number of threads.
#[derive(Clone)]
#[must_use]
pub struct Counter<'a> {
    brancher: Option<&'a dyn Brancher<Count>>,
    resources: Resources<'a>,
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
            resources: Resources::default(),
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

    /// Runs on this many threads, or on all cores for 0. They share one cache, so the nodes then differ
    /// a little from run to run.
    pub fn threads(self, threads: usize) -> Self {
        let threads = if threads == 0 { rayon::current_num_threads() } else { threads };
        Self { resources: self.resources.threads(threads), ..self }
    }

    /// Gives up at `limit`, whose cost is in nodes.
    pub fn limit(self, limit: Limit) -> Self {
        Self { resources: self.resources.limit(limit), ..self }
    }

    /// Sets the threads, the limit, the progress, the checkpoint and the cluster at once. A count with
    /// a checkpoint takes no brancher, and keeps the settings that it began with.
    pub fn resources(self, resources: Resources<'a>) -> Self {
        Self { resources, ..self }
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
    /// weights of other variables have no effect.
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
        let (terms, nodes, [numerator, denominator]) =
            self.run(formula, projection, Some(weights), None)?;
        let weight = terms.total().map(|count| Rational::new(count * numerator, denominator));
        Ok(Weighed { has_model: terms.has_model && weight.is_some(), weight, nodes })
    }

    /// Counts the models of `formula` over all its variables. With a `projection` (variables from
    /// 0), counts the assignments of those variables that extend to a model.
    ///
    /// # Errors
    /// If the projection names a variable that the formula lacks, if the checkpoint is damaged or of
    /// another count, or if the brancher or the runner fails. Reaching the limit is no error.
    pub fn count(&self, formula: &Formula, projection: Option<&[u32]>) -> Result<Report, Error> {
        let is_domains = self.brancher.is_some() || self.cache_bytes == 0 || self.settings.original;
        if is_domains && self.resources.checkpoint.is_none() {
            return self.search(formula, projection);
        }
        if self.brancher.is_some() {
            self.resources
                .monitor
                .warn("a stored count takes no policy: the built-in heuristic decides");
        }
        let (terms, nodes, [factor, _]) = self.run(formula, projection, None, None)?;
        Ok(Report {
            count: terms.total().map(|count| (count * factor).into_parts().1),
            nodes,
            decisions: 0,
        })
    }

    /// Does task `index` of the count whose checkpoint is `folder`, or goes on with it.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and as [`count`](Self::count).
    pub fn run_task(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
        weights: Option<&Weights>,
        (folder, index): (&Path, u32),
    ) -> Result<(), Error> {
        self.run(formula, projection, weights, Some((folder, index)))?;
        self.resources.limit.check()
    }

    /// Runs the engine. Gives its terms, its nodes, and the fraction that their total is to be
    /// multiplied by.
    fn run(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
        weights: Option<&Weights>,
        task: Option<(&Path, u32)>,
    ) -> Result<(Terms, u64, [BigInt; 2]), Error> {
        let (resources, shown) = (&self.resources, sorted_projection(formula, projection)?);
        let whole = Component::whole(formula, shown.as_deref());
        let (weights, factor) = if let Some(weights) = weights {
            let (integers, factor) = weighing::scaled(formula, shown.as_deref(), &whole, weights);
            (Some(integers), factor)
        } else {
            let all = shown.map_or(formula.variables() as usize, |shown| shown.len());
            (None, [BigInt::from(1) << (all - whole.shown().count()), 1.into()])
        };
        let problem = Problem { weights, ..whole.problem() };
        let mut checkpoint: Option<Checkpoint<Settings, Hint, Terms>> =
            match (task, resources.checkpoint) {
                (Some((folder, index)), _) => {
                    Some(Checkpoint::open_task(folder, identity(&problem), index)?)
                }
                (None, folder) => folder
                    .map(|folder| Checkpoint::open(folder, identity(&problem), None))
                    .transpose()?,
            };
        let stored = checkpoint
            .as_mut()
            .map(|stored| stored.begin(self.settings.clone(), root_frontier()).clone());
        if task.is_none()
            && !self.settings.values.is_empty()
            && stored.as_ref().is_some_and(|old| *old != self.settings)
        {
            resources.monitor.warn("this count has begun with other settings, and keeps them");
        }
        let options = self.options(stored.as_ref().unwrap_or(&self.settings), &whole)?;
        let frontier = resources.install(|| {
            let worker = CountWorker::new(&problem, options)?;
            match &mut checkpoint {
                Some(checkpoint) => checkpoint.finish(&worker, resources),
                None => Scheduler::new(&worker, resources).run(root_frontier()),
            }
        });
        let frontier = within_limit(frontier)?.unwrap_or_else(root_frontier);
        if task.is_none() && frontier.is_finished() && frontier.finding.total().is_none() {
            return Err(Error::Invalid(
                "the checkpoint is damaged: a part of the count is missing".into(),
            ));
        }
        Ok((frontier.finding, frontier.tally.nodes, factor))
    }

    fn options(&self, settings: &Settings, whole: &Component) -> Result<Options<'_>, Error> {
        settings.check(&KNOBS)?;
        let limit = &self.resources.limit;
        // If the limit comes here, the search ends at it too.
        let knobs = shape::knobs(settings, || Shape::of(&whole.formula, limit).ok());
        Ok(Options { knobs, cache_bytes: self.cache_bytes, limit, most_work: Work::UNLIMITED })
    }

    /// Counts the domain's tree. With a cache, the engine takes over below the brancher.
    fn search(&self, formula: &Formula, projection: Option<&[u32]>) -> Result<Report, Error> {
        let (Resources { threads, limit, .. }, domain) = (&self.resources, Count::default());
        self.settings.check(&KNOBS)?;
        let has_engine = self.cache_bytes > 0 && !self.settings.original;
        // The search and each thread's engine have a cache of their own.
        let cache_bytes = self.cache_bytes.div_ceil(if has_engine { 1 + threads } else { 1 });
        let policy = self
            .brancher
            .map(|brancher| move |state: &State, depth| brancher.decide(&domain, state, depth));
        let mut search = Search::new(
            policy.as_ref().map(|policy| policy as &Policy),
            limit,
            cache_bytes,
            *threads > 1,
        );
        if has_engine {
            let options = self.options(&self.settings, &Component::whole(formula, None))?;
            search.below = Some(Options { cache_bytes, ..options });
        }
        let run = || search.product(Component::root(formula, projection, limit)?, Cursor::ROOT);
        let outcome = if *threads == 1 { run() } else { self.resources.install(run) };
        let count = within_limit(outcome)?.map(|count| count.into_parts().1);
        Ok(Report { count, nodes: search.nodes(), decisions: search.decisions() })
    }
}

/// Tells apart problems whose stored terms differ.
fn identity(problem: &Problem) -> Identity {
    let clause =
        |clause: &[Lit]| clause.iter().map(|literal| literal.index() as u64).fold(1, derive_seed);
    let weights = problem.weights.iter().flatten().flatten();
    let words = (problem.formula.clauses().map(clause))
        .chain(problem.is_shown.iter().map(|&is_shown| is_shown.into()))
        .chain(weights.map(|weight| fingerprint(&weight.to_signed_bytes_le())));
    let mut identity = Identity::new("count", words.fold(0, derive_seed));
    identity.noun = "formula";
    identity
}

fn within_limit<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Stopped) => Ok(None),
        outcome => outcome.map(Some),
    }
}
