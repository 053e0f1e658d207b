//! One count: by the engine, or under a policy by the domain's own tree.

use mcfs_cnf::{Formula, Lit, Rational, Weights};
use mcfs_core::solve::{Checkpoint, Identity, Resources, Scheduler, Solver, Summary, fingerprint};
use mcfs_core::{
    Brancher, Cursor, Error, SearchBudget, SearchReport, Settings, TreeTop, Work, derive_seed,
};
use num_bigint::BigInt;
use num_traits::Zero;

use crate::component::{Component, sorted_projection};
use crate::domain::Count;
use crate::engine::{CountWorker, Hint, KNOBS, Options, Problem, Terms, root_frontier};
use crate::search::{Policy, Search};
use crate::shape::{self, Shape};
use crate::simplify::Simplified;
use crate::state::State;
use crate::weighing;

/// Probes see a tree with no cache, which may be vastly larger than the count's. So the share of forest search
/// is of no more than this.
const SEARCHED_COUNT: Work = Work::seconds(100.0);

pub(crate) struct Counter<'a> {
    pub solver: &'a Solver<'a, Count>,
    pub settings: Settings,
    pub formula: &'a Formula,
    pub projection: Option<&'a [u32]>,
    pub weights: Option<&'a Weights>,
}

/// The sum of the models' weights, and what it took.
#[derive(Default)]
pub(crate) struct Total {
    /// `None` if the limit came first.
    pub weight: Option<Rational>,
    /// With weights of zero or below, the sum doesn't tell.
    pub has_model: bool,
    pub nodes: u64,
    pub decisions: u64,
    pub search: Option<SearchReport>,
}

impl Counter<'_> {
    pub fn run(&self) -> Result<Total, Error> {
        let (solver, resources) = (self.solver, &self.solver.resources);
        let has_policy = solver.brancher.is_some() || solver.asked_search().is_some();
        let kind = match (self.weights, resources.checkpoint) {
            (Some(_), _) => Some("weighted"),
            (None, Some(_)) => Some("stored"),
            (None, None) => None,
        };
        if let Some(kind) = kind {
            if has_policy {
                resources.monitor.warn(&format!(
                    "a {kind} count takes no policy, no network and no search: the built-in heuristic decides"
                ));
            }
            return self.by_engine();
        }
        let top = self.top()?;
        let above =
            top.as_ref().filter(|top| !top.is_empty()).map(|top| top.above(solver.brancher));
        let brancher = above.as_ref().map(|own| own as &dyn Brancher<Count>).or(solver.brancher);
        let total =
            if brancher.is_some() || self.engine_cache_bytes() == 0 || self.settings.original {
                self.by_tree(brancher)?
            } else {
                self.by_engine()?
            };
        Ok(Total { search: top.as_ref().map(TreeTop::report), ..total })
    }

    fn engine_cache_bytes(&self) -> usize {
        self.solver.domain.engine_cache_bytes
    }

    fn top(&self) -> Result<Option<TreeTop>, Error> {
        let Some(search) = self.solver.asked_search() else { return Ok(None) };
        let (root, resources) =
            (State::new(self.formula, self.projection)?, &self.solver.resources);
        let mut budget = SearchBudget::new(&resources.limit);
        budget.most_work = search.share() * SEARCHED_COUNT;
        let top = resources
            .install(|| search.run(&Count::default(), self.solver.brancher, &root, &budget));
        Ok(Some(within_limit(top)?.unwrap_or_default()))
    }

    fn by_engine(&self) -> Result<Total, Error> {
        let Self { solver, formula, projection, weights, .. } = *self;
        let (resources, shown) = (&solver.resources, sorted_projection(formula, projection)?);
        let whole = Component::whole(formula, shown.as_deref());
        let (weights, [numerator, denominator]) = if let Some(weights) = weights {
            let (integers, factor) = weighing::scaled(formula, shown.as_deref(), &whole, weights);
            (Some(integers), factor)
        } else {
            let all = shown.map_or(formula.variables() as usize, |shown| shown.len());
            (None, [BigInt::from(1) << (all - whole.shown().count()), 1.into()])
        };
        let given = Problem { weights, ..whole.problem() };
        // An earlier release began its checkpoints on the formula as it is.
        let stored = resources.checkpoint.map(Summary::read).transpose()?.flatten();
        let simplified = if stored
            .is_some_and(|own| own.fingerprint == identity(&given).fingerprint)
        {
            None
        } else {
            let Some(simplified) = within_limit(Simplified::of(&given, &resources.limit))? else {
                return Ok(Total::default());
            };
            Some(simplified)
        };
        let (problem, numerator) = match &simplified {
            Some(simplified) => (simplified.problem(), numerator * &simplified.factor),
            None => (given, numerator),
        };
        let mut checkpoint: Option<Checkpoint<Settings, Hint, Terms>> =
            if resources.checkpoint.is_some() {
                solver.open_checkpoint(identity(&problem), None)?
            } else {
                None
            };
        let stored = checkpoint
            .as_mut()
            .map(|stored| stored.begin(self.settings.clone(), root_frontier()).clone());
        if resources.task.is_none()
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
        if resources.task.is_none() && frontier.is_finished() && frontier.finding.total().is_none()
        {
            return Err(Error::Invalid(
                "the checkpoint is damaged: a part of the count is missing".into(),
            ));
        }
        let weight =
            frontier.finding.total().map(|count| Rational::new(count * numerator, denominator));
        Ok(Total {
            weight,
            has_model: frontier.finding.has_model,
            nodes: frontier.tally.nodes,
            ..Total::default()
        })
    }

    fn options(&self, settings: &Settings, whole: &Component) -> Result<Options<'_>, Error> {
        settings.check(&KNOBS)?;
        let limit = &self.solver.resources.limit;
        // If the limit comes here, the search ends at it too.
        let knobs = shape::knobs(settings, || Shape::of(&whole.formula, limit).ok());
        Ok(Options {
            knobs,
            cache_bytes: self.engine_cache_bytes(),
            limit,
            most_work: Work::UNLIMITED,
        })
    }

    /// Counts the domain's tree. With a cache, the engine takes over below the brancher.
    fn by_tree(&self, brancher: Option<&dyn Brancher<Count>>) -> Result<Total, Error> {
        let Self { solver, formula, projection, .. } = *self;
        let (Resources { threads, limit, .. }, domain) = (&solver.resources, &Count::default());
        self.settings.check(&KNOBS)?;
        let has_engine = self.engine_cache_bytes() > 0 && !self.settings.original;
        // The search and each thread's engine have a cache of their own.
        let cache_bytes =
            self.engine_cache_bytes().div_ceil(if has_engine { 1 + threads } else { 1 });
        let policy = brancher.map(|own| {
            move |state: &State, cursor: &Cursor| {
                cursor.advance(
                    |depth| own.decide(domain, state, depth),
                    |scores| scores.choose(domain, state),
                )
            }
        });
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
        let run = || search.product(Component::root(formula, projection, limit)?, &Cursor::ROOT);
        let outcome = if *threads == 1 { run() } else { solver.resources.install(run) };
        let count = within_limit(outcome)?;
        Ok(Total {
            has_model: count.as_ref().is_some_and(|count| !count.is_zero()),
            weight: count.map(Rational::from_integer),
            nodes: search.nodes(),
            decisions: search.decisions(),
            search: None,
        })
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
