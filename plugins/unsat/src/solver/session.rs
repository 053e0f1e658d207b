//! One solve: the choice of a method, and the search in memory or in a checkpoint.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::estimate::{Grid, Size};
use mcfs_core::solve::{Log, Resources, Scheduler, Tally};
use mcfs_core::{Error, Limit, Work};

use super::online::{self, Advice};
use super::request::{Mode, Request, Searched};
use super::stored::{self, Setup};
use crate::domain::work_of_nodes;
use crate::engines::Method;
use crate::proof::{ProofFormat, conclude};
use crate::search::{CubeTrie, Frontier, Job, PlainCdcl, SearchContext};
use crate::selection::{
    Evidence, MethodSelector, OverrunCheck, Selection, TreeSampler, TrialBudget,
};

/// A chosen look-ahead search is given up at this multiple of its estimate, and so many more nodes.
const OVERRUN_FACTOR: f64 = 100.0;
const OVERRUN_NODES: f64 = 5000.0;
/// It is first reviewed at this multiple, and not before this much work.
const REVIEW_FACTOR: f64 = 3.0;
const FIRST_REVIEW: Work = Work::millis(200.0);
/// Each later attempt gets at least this multiple of the nodes of the one before.
const RETRY: f64 = 8.0;
/// CDCL alone gets at most this much before a search that must be stored, which its own can't be.
const STORED: TrialBudget = TrialBudget { most: Work::seconds(20.0), ..TrialBudget::FULL };
/// The work of one sample for the time left.
const SAMPLE: Work = Work::millis(50.0);

type Review<'a> = dyn Fn(Work) -> Result<(), Error> + Sync + 'a;

pub(super) struct Session<'a> {
    request: &'a Request<'a>,
    formula: &'a Formula,
    trie: Option<CubeTrie>,
    advice: Advice,
}

/// A search that is about to begin, or has ended in a trial.
enum Start<'a> {
    Ended(Searched),
    /// With its first job, and its size if it was chosen.
    Tree(SearchContext<'a>, Job, Option<Size>),
}

impl<'a> Session<'a> {
    pub fn new(request: &'a Request<'a>, formula: &'a Formula) -> Self {
        Self { request, formula, trie: request.cubes.map(CubeTrie::new), advice: Advice::default() }
    }

    /// Searches in memory alone.
    pub fn run(&self, log: Option<&Log>) -> Result<Searched, Error> {
        let Request { domain, resources, .. } = self.request;
        let mut selector =
            MethodSelector::new(domain, self.formula, log, &resources.limit, TrialBudget::FULL);
        let mut cap = 0.0;
        loop {
            let (context, root, size) = match self.start(&mut selector, log)? {
                Start::Ended(searched) => return Ok(searched),
                Start::Tree(context, root, size) => (context, root, size),
            };
            let Some((size, evidence)) =
                size.zip(selector.evidence.as_mut()).filter(|_| context.is_lookahead())
            else {
                return self.search(&context, root, resources, log, &|_| Ok(()));
            };
            cap = (OVERRUN_FACTOR * size.nodes + OVERRUN_NODES).max(RETRY * cap);
            if let Some(searched) = self.attempt(&context, evidence, (size, cap), log)? {
                return Ok(searched);
            }
        }
    }

    /// Searches with a checkpoint in `folder`, and gives the proof only at the end.
    pub fn run_stored(
        &self,
        folder: &Path,
        proof: Option<(&mut (dyn Write + Send), ProofFormat)>,
    ) -> Result<Searched, Error> {
        let Request { domain, cubes, resources, .. } = self.request;
        let mut checkpoint =
            stored::open(folder, self.formula, proof.as_ref().map(|proof| proof.1))?;
        let Setup { method, settings } = if let Some(setup) = checkpoint.setup() {
            setup.clone()
        } else {
            let log = checkpoint.log();
            let mut selector =
                MethodSelector::new(domain, self.formula, log.as_ref(), &resources.limit, STORED);
            let Searched { method, settings, frontier } = match self
                .start(&mut selector, log.as_ref())?
            {
                Start::Ended(searched) => searched,
                Start::Tree(context, root, _) => self.searched(&context, Frontier::of(vec![root])),
            };
            if !frontier.is_finished()
                && resources.limit.check_cost(frontier.tally.nodes as f64).is_err()
            {
                return Ok(Searched { method, settings, frontier });
            }
            if !frontier.is_finished()
                && (selector.is_cut_short()
                    || method != domain.method && domain.method == Method::Cdcl)
            {
                resources.monitor.warn(
                    "CDCL alone can't be stored, so this search goes on with a tree, which may take far longer",
                );
            }
            checkpoint.begin(Setup { method, settings: (*settings).clone() }, frontier).clone()
        };
        if resources.runner.is_some() {
            stored::publish(folder, self.formula, *cubes)?;
        }
        let context = self.request.context(self.formula, method, &settings);
        let context = SearchContext { trie: self.trie.as_ref(), is_stored: true, ..context };
        let frontier = self.watched(&context, || checkpoint.finish(&context, resources))?;
        if let Some((sink, format)) = proof.filter(|_| frontier.is_exhausted()) {
            checkpoint.copy_log(sink)?;
            let (concluded, written) =
                Log::stream(sink, format.name(), |log| conclude(&frontier.split, log));
            written.and(concluded)?;
        }
        Ok(self.searched(&context, frontier))
    }

    /// The method, and what a tuner makes of it before the search.
    fn start(&self, selector: &mut MethodSelector, log: Option<&Log>) -> Result<Start<'_>, Error> {
        let (request, formula) = (self.request, self.formula);
        let (limit, is_stored) = (&request.resources.limit, request.resources.checkpoint.is_some());
        // Look-ahead in memory is tuned on the way instead.
        let is_prepared =
            |context: &SearchContext| is_stored || context.method() != Method::Lookahead;
        let (context, root, size, work) = match request.mode() {
            Mode::PlainCdcl => {
                let search =
                    || PlainCdcl::new(formula, log, limit).run(work_of_nodes(limit.max_cost()));
                let frontier =
                    PlainCdcl::try_local_search(formula, limit).map_or_else(search, Ok)?;
                return Ok(Start::Ended(request.ended(Method::Cdcl, frontier)));
            }
            Mode::Select => match selector.select()? {
                Selection::Ended(method, frontier) => {
                    return Ok(Start::Ended(request.ended(method, frontier)));
                }
                Selection::Tree(sampler) => {
                    let (root, size) = (sampler.job(Vec::new()), sampler.mean());
                    (sampler.context.without_policy(), root, Some(size), size.work)
                }
            },
            Mode::Tree(domain) => {
                let context = SearchContext {
                    trie: self.trie.as_ref(),
                    ..domain.context(formula, request.brancher)
                };
                let is_sampled = request.tuner.is_some()
                    && is_prepared(&context)
                    && !context.root.state.is_large();
                let mut sampler = TreeSampler::new(&context, 0, limit);
                let work =
                    is_sampled.then(|| sampler.sample(Grid::GLANCE).map(|()| sampler.mean().work));
                let root = context.root_job();
                (context, root, None, work.and_then(Result::ok).unwrap_or_default())
            }
        };
        let prepared = request.prepared(
            &context,
            formula,
            if is_prepared(&context) { work } else { Work::ZERO },
        )?;
        let context = SearchContext { trie: self.trie.as_ref(), ..prepared.unwrap_or(context) };
        Ok(Start::Tree(context, root, size))
    }

    /// Look-ahead's search of a tree of this estimated `size`, unless it passes `cap` nodes or a
    /// review gives it up. The `evidence` then knows better.
    fn attempt(
        &self,
        context: &SearchContext,
        evidence: &mut Evidence,
        (size, cap): (Size, f64),
        log: Option<&Log>,
    ) -> Result<Option<Searched>, Error> {
        let outer = &self.request.resources;
        let resources =
            outer.clone().limit(outer.limit.child().with_max_cost(cap.min(outer.limit.max_cost())));
        let (first, mut gave_way) =
            ((REVIEW_FACTOR * size.work.max(evidence.at_least)).max(FIRST_REVIEW), false);
        let searched = {
            let overrun = OverrunCheck::new(first, |work| {
                evidence.review(work).inspect(|&verdict| gave_way = verdict)
            });
            let review = |work| overrun.check(work).inspect_err(|_| resources.limit.halt());
            self.search(context, context.root_job(), &resources, log, &review)?
        };
        let nodes = searched.frontier.tally.nodes as f64;
        let is_given_up = (gave_way || nodes > cap) && outer.limit.check_cost(nodes).is_ok();
        if searched.frontier.is_finished() || !is_given_up {
            return Ok(Some(searched));
        }
        if !gave_way {
            evidence.outran(cap / size.nodes * size.work);
        }
        Ok(None)
    }

    /// Takes the tree of `context` from its `root` job to the end, and concludes its proof.
    fn search(
        &self,
        context: &SearchContext,
        root: Job,
        resources: &Resources,
        log: Option<&Log>,
        review: &Review,
    ) -> Result<Searched, Error> {
        resources.progress.inspect(|progress| progress.restart(Tally::default()));
        let scheduler = Scheduler::new(context, resources).log(log).review(review);
        let is_tunable =
            context.is_lookahead() && context.external.is_none() && !context.root.state.is_large();
        let frontier =
            self.watched(context, || match self.request.tuner.filter(|_| is_tunable) {
                Some(tuner) => {
                    online::run(&scheduler, context, (tuner, &self.advice), &resources.limit)
                }
                None => scheduler.run(Frontier::of(vec![root])),
            })?;
        if let Some(log) = log.filter(|_| frontier.is_exhausted()) {
            conclude(&frontier.split, log)?;
        }
        Ok(self.searched(context, frontier))
    }

    fn searched(&self, context: &SearchContext, frontier: Frontier) -> Searched {
        let advice = self.advice.get().filter(|_| context.is_lookahead());
        let settings = advice.unwrap_or_else(|| Arc::clone(&context.settings));
        Searched { method: context.method(), settings, frontier }
    }

    /// Runs `search` while another thread samples its tree, if the progress asks for that.
    fn watched<T>(&self, context: &SearchContext, search: impl FnOnce() -> T) -> T {
        let Resources { progress, limit, .. } = &self.request.resources;
        let Some(progress) =
            progress.filter(|_| !context.root.state.is_large() && context.external.is_none())
        else {
            return search();
        };
        let mut sampler = TreeSampler::new(context, 0, limit);
        let sample = move |limit: &Limit| {
            let advice = self
                .advice
                .get()
                .filter(|new| context.is_lookahead() && *new != sampler.context.settings);
            if let Some(settings) = advice {
                sampler = TreeSampler::new(&context.retuned(self.formula, &settings), 0, limit);
            }
            sampler.limit = limit.clone();
            sampler.sample_within(SAMPLE).ok()?;
            sampler.model.is_none().then(|| sampler.mean().nodes)
        };
        progress.while_sampling(limit, sample, search)
    }
}
