//! One solve: the choice of a method, and the search in memory or in a checkpoint.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::estimate::Size;
use mcfs_core::solve::{Log, Resources, Scheduler, Tally};
use mcfs_core::{Error, Limit, SearchBudget, SearchReport, Work};

use super::request::{Mode, Request, Searched};
use super::retuning::{self, Advice};
use super::stored::{self, Setup};
use super::top::{MOST_UNASKED, TopSearch, glance};
use crate::domain::Learning;
use crate::engines::Method;
use crate::proof::{ProofFormat, conclude};
use crate::search::{CubeTrie, Frontier, Job, PlainCdcl, SearchContext};
use crate::selection::{
    Hedge, HedgePlan, MethodSelector, OverrunCheck, Selection, TreeSampler, TrialBudget,
};

/// A chosen look-ahead search is given up at this multiple of its estimate, and so many more nodes.
const OVERRUN_FACTOR: f64 = 100.0;
const OVERRUN_NODES: f64 = 5000.0;
/// A chosen tree is first reviewed at this multiple, and not before this much work.
const REVIEW_FACTOR: f64 = 5.0;
const FIRST_REVIEW: Work = Work::millis(200.0);
/// Each later attempt gets at least this multiple of the nodes of the one before.
const RETRY: f64 = 8.0;
/// CDCL alone gets at most this much before a search that must be stored, which its own can't be.
const MOST_UNSTORED: Work = Work::seconds(20.0);
/// Unless it is asked for, there is no forest search in a tree of less.
const LEAST_SEARCHED: Work = Work::seconds(1.0);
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
    Tree(Box<Tree<'a>>),
}

struct Tree<'a> {
    context: SearchContext<'a>,
    root: Job,
    /// Its estimate, if it was chosen.
    size: Option<Size>,
    hedge: Option<HedgePlan>,
}

impl Tree<'_> {
    /// Whether trials chose it, and so have looked for a model too.
    fn was_chosen(&self) -> bool {
        self.size.is_some()
    }
}

impl<'a> Session<'a> {
    pub fn new(request: &'a Request<'a>, formula: &'a Formula) -> Self {
        Self { request, formula, trie: request.cubes.map(CubeTrie::new), advice: Advice::default() }
    }

    /// Searches in memory alone.
    pub fn run(&self, log: Option<&Log>) -> Result<Searched, Error> {
        let mut selector = self.selector(log, Work::UNLIMITED);
        let (mut cap, mut trees) = (0.0, Work::ZERO);
        loop {
            let (searched, is_given_up) = match self.start(&mut selector)? {
                Start::Ended(searched) => (searched, false),
                Start::Tree(tree) => {
                    let estimate = tree.size.filter(|_| tree.context.is_lookahead());
                    cap = estimate.map_or(f64::INFINITY, |size| {
                        (OVERRUN_FACTOR * size.nodes + OVERRUN_NODES).max(RETRY * cap)
                    });
                    self.attempt(&tree, &mut selector, (cap, trees), log)?
                }
            };
            trees += searched.work;
            if !is_given_up {
                return Ok(Searched { work: trees + selector.spent(), ..searched });
            }
        }
    }

    /// Searches with a checkpoint in `folder`, and gives the proof only at the end.
    pub fn run_stored(
        &self,
        folder: &Path,
        proof: Option<(&mut (dyn Write + Send), ProofFormat)>,
    ) -> Result<Searched, Error> {
        let Request { cubes, resources, .. } = self.request;
        let mut checkpoint = stored::open(
            folder,
            resources.task,
            self.formula,
            proof.as_ref().map(|proof| proof.1),
        )?;
        let log = checkpoint.log();
        let mut selector = self.selector(log.as_ref(), MOST_UNSTORED);
        let setup = match checkpoint.setup() {
            Some(setup) => self.resumed(setup),
            None => match self.begin(&mut selector)? {
                (_, searched) if self.is_stopped(&searched.frontier) => return Ok(searched),
                (setup, searched) => checkpoint.begin(setup, searched.frontier).clone(),
            },
        };
        if resources.runner.is_some() {
            stored::publish(folder, self.formula, *cubes)?;
        }
        let context = self.request.context(self.formula, setup.method, &setup.settings);
        let context = setup.stored(context, self.trie.as_ref());
        let plan = setup.hedge.filter(|_| resources.runner.is_none() && resources.task.is_none());
        let hedge = plan.map(|plan| Hedge::new(&mut selector.cdcl, plan));
        let hedged = resources.clone().limit(resources.limit.child());
        let review = |work| {
            hedge
                .iter()
                .try_for_each(|hedge| hedge.check(work))
                .inspect_err(|_| hedged.limit.halt())
        };
        let frontier =
            self.watched(&context, || checkpoint.finish_reviewed(&context, &hedged, &review))?;
        let mut searched = self.searched(&context, frontier);
        if !searched.frontier.is_finished() && selector.cdcl.frontier.is_finished() {
            searched = self.won_by_cdcl(&selector.cdcl);
            checkpoint.settle(searched.frontier.clone(), resources)?;
        }
        if let Some((sink, format)) = proof.filter(|_| searched.frontier.is_exhausted()) {
            checkpoint.copy_log(sink)?;
            let (concluded, written) =
                Log::stream(sink, format.name(), |log| conclude(&searched.frontier.split, log));
            written.and(concluded)?;
        }
        Ok(searched)
    }

    fn selector<'s>(&'s self, log: Option<&'s Log>, most_cdcl: Work) -> MethodSelector<'s> {
        let Request { domain, resources, .. } = self.request;
        let budget = TrialBudget { most_cdcl, most_work: resources.most_work, ..TrialBudget::FULL };
        MethodSelector::new(domain, self.formula, log, &resources.limit, budget)
    }

    fn is_stopped(&self, frontier: &Frontier) -> bool {
        !frontier.is_finished()
            && self.request.resources.limit.check_cost(frontier.tally.nodes as f64).is_err()
    }

    /// What a new checkpoint begins with.
    fn begin(&self, selector: &mut MethodSelector) -> Result<(Setup, Searched), Error> {
        let (searched, hedge, top) = match self.start(selector)? {
            Start::Ended(searched) => (searched, None, Arc::default()),
            Start::Tree(tree) => (
                self.searched(&tree.context, Frontier::of(vec![tree.root])),
                tree.hedge,
                tree.context.top,
            ),
        };
        let resources = &self.request.resources;
        if hedge.is_some_and(HedgePlan::is_cdcl_first) {
            resources.monitor.warn(match resources.runner {
                Some(_) => "CDCL alone can't be stored or shared out, so the tasks search a tree, which may take far longer",
                None => "CDCL alone can't be stored: it goes on beside a tree that can, and starts afresh after a kill",
            });
        }
        let (method, settings, top) =
            (searched.method, (*searched.settings).clone(), (*top).clone());
        let split_on = self.request.domain.split_on.as_deref().cloned();
        Ok((Setup { method, settings, hedge, top, split_on }, searched))
    }

    fn resumed(&self, setup: &Setup) -> Setup {
        if matches!(self.request.mode(), Mode::Tree(domain) if domain.method != setup.method) {
            let warning = format!("this search has begun with {}, and keeps that", setup.method);
            self.request.resources.monitor.warn(&warning);
        }
        if self
            .request
            .domain
            .split_on
            .as_deref()
            .is_some_and(|named| Some(named) != setup.split_on.as_ref())
        {
            self.request
                .resources
                .monitor
                .warn("this search has begun with other variables to split on, and keeps those");
        }
        setup.clone()
    }

    /// The method, and what a tuner and forest search make of it before its tree begins.
    fn start<'s>(&'s self, selector: &mut MethodSelector) -> Result<Start<'s>, Error> {
        let (request, formula) = (self.request, self.formula);
        // Look-ahead in memory is tuned on the way instead.
        let is_prepared =
            |method| request.resources.checkpoint.is_some() || method != Method::Lookahead;
        let given = |context: SearchContext<'a>, hedge| Tree {
            root: context.root_job(),
            context,
            size: None,
            hedge,
        };
        let mut tree = match request.mode() {
            Mode::PlainCdcl => {
                return Ok(Start::Ended(request.ended(Method::Cdcl, selector.run_cdcl()?)));
            }
            Mode::StoredCdcl => given(
                request.domain.for_method(Method::Cubes).context(formula, None),
                Some(HedgePlan::CDCL_FIRST),
            ),
            Mode::Tree(domain) => {
                given(domain.context(formula, request.brancher_of(domain.method)), None)
            }
            Mode::Select => match selector.select()? {
                Selection::Ended(method, frontier) => {
                    return Ok(Start::Ended(request.ended(method, frontier)));
                }
                Selection::Tree(sampler, hedge) => {
                    let chosen = &sampler.context;
                    let context = match request.brancher_of(chosen.method()) {
                        Some(_) => request.context(formula, chosen.method(), &chosen.settings),
                        None => chosen.without_policy(),
                    };
                    Tree {
                        context,
                        root: sampler.job(Vec::new()),
                        size: Some(sampler.mean()),
                        hedge: Some(hedge),
                    }
                }
            },
        };
        let method = tree.context.method();
        let is_tuned = is_prepared(method) && request.tuner_of(method).is_some();
        let is_searched = request
            .search
            .as_ref()
            .is_some_and(|own| own.is_automatic() || method != Method::Lookahead);
        let work = match tree.size {
            Some(size) => size.work,
            None if is_tuned || is_searched => glance(&tree.context, &request.resources.limit),
            None => Work::ZERO,
        };
        let context = request
            .prepared(&tree.context, formula, if is_tuned { work } else { Work::ZERO })?
            .unwrap_or(tree.context);
        tree.context = SearchContext { trie: self.trie.as_ref(), ..context };
        if !tree.was_chosen() {
            tree.root = tree.context.root_job();
        }
        match self.search_top(&mut tree, selector, work) {
            Err(Error::Stopped) if selector.cdcl.frontier.is_finished() => {
                Ok(Start::Ended(request.ended(Method::Cdcl, selector.cdcl.frontier.clone())))
            }
            Err(Error::Stopped) => {
                Ok(Start::Ended(self.searched(&tree.context, Frontier::of(vec![tree.root]))))
            }
            searched => searched.map(|()| Start::Tree(Box::new(tree))),
        }
    }

    /// Lets forest search choose the top of a tree that seems to take `work`, beside its hedge.
    fn search_top(
        &self,
        tree: &mut Tree,
        selector: &mut MethodSelector,
        work: Work,
    ) -> Result<(), Error> {
        let (request, context) = (self.request, &tree.context);
        let is_probed =
            context.external.is_none() && self.trie.is_none() && !context.root.state.is_large();
        let Some(search) = request.search.as_ref().filter(|_| is_probed) else { return Ok(()) };
        let is_second = tree.hedge.is_some_and(HedgePlan::is_cdcl_first);
        if search.is_automatic() && (is_second || work < LEAST_SEARCHED) {
            return Ok(());
        }
        let most = request.resources.most_work - selector.spent();
        let hedge = tree.hedge.map(|plan| Hedge::new(&mut selector.cdcl, plan));
        let review = |work| {
            hedge.iter().try_for_each(|hedge| hedge.check(work))?;
            if work > most { Err(Error::Stopped) } else { Ok(()) }
        };
        let mut budget = SearchBudget::new(&request.resources.limit);
        budget.review = Some(&review);
        if search.is_automatic() && !tree.was_chosen() {
            budget.most_work = MOST_UNASKED;
        }
        budget.solve_work = Some(work).filter(|_| context.method() != Method::Lookahead);
        let (domain, brancher) = (request.domain, request.brancher_of(context.method()));
        let searched =
            TopSearch { search, domain, brancher, formula: self.formula, budget: &budget }
                .run(context)?;
        let SearchReport { work, gain, .. } = searched.top.report();
        hedge.iter().try_for_each(|hedge| hedge.catch_up(work))?;
        if searched.settings != context.settings {
            tree.root.hint.cube_size = tree.root.hint.cube_size.with_node(searched.cube_size());
        }
        tree.context = searched;
        tree.hedge = tree.hedge.map(|plan| plan.shrunk(gain));
        Ok(())
    }

    /// Searches a tree beside its hedge, after `earlier` work on others. Says too whether it was given up,
    /// at `cap` nodes or by a review. The selector's evidence then knows better.
    fn attempt(
        &self,
        tree: &Tree,
        selector: &mut MethodSelector,
        (cap, earlier): (f64, Work),
        log: Option<&Log>,
    ) -> Result<(Searched, bool), Error> {
        let (outer, most) = (
            &self.request.resources,
            self.request.resources.most_work - earlier - selector.spent(),
        );
        let resources =
            outer.clone().limit(outer.limit.child().with_max_cost(cap.min(outer.limit.max_cost())));
        let is_lookahead = tree.context.is_lookahead();
        // Cubes give way only to a better start, which the tuner may find for a larger tree.
        let may_improve = self.request.tuner_of(tree.context.method()).is_some()
            && !tree.context.root.state.is_large();
        let mut reviewed =
            tree.size.zip(selector.evidence.as_mut()).filter(|_| is_lookahead || may_improve);
        let mut gave_way = false;
        let frontier = {
            let overrun = reviewed.as_mut().map(|(size, evidence)| {
                let at_least = if is_lookahead { evidence.at_least } else { Work::ZERO };
                let first = (REVIEW_FACTOR * size.work.max(at_least)).max(FIRST_REVIEW);
                OverrunCheck::new(first, |work| {
                    let verdict = if is_lookahead {
                        evidence.review(work)
                    } else {
                        evidence.review_cubes(work)
                    };
                    verdict.inspect(|&verdict| gave_way = verdict)
                })
            });
            let hedge = tree.hedge.map(|plan| Hedge::new(&mut selector.cdcl, plan));
            let review = |work| {
                hedge.iter().try_for_each(|hedge| hedge.check(work))?;
                overrun.iter().try_for_each(|overrun| overrun.check(work))?;
                if work > most { Err(Error::Stopped) } else { Ok(()) }
            };
            let frontier = self.search(tree, &resources, log, &|work| {
                review(work).inspect_err(|_| resources.limit.halt())
            })?;
            match hedge
                .as_ref()
                .filter(|_| frontier.is_exhausted())
                .map(|hedge| hedge.catch_up(frontier.tally.work()))
            {
                None | Some(Ok(()) | Err(Error::Stopped)) => frontier,
                Some(Err(error)) => return Err(error),
            }
        };
        let (nodes, work) = (frontier.tally.nodes as f64, frontier.tally.work());
        let cdcl_won = selector.cdcl.frontier.is_finished() && frontier.finding.is_none();
        let searched = if cdcl_won {
            self.won_by_cdcl(&selector.cdcl)
        } else {
            self.searched(&tree.context, frontier)
        };
        if let Some(log) = log.filter(|_| searched.frontier.is_exhausted()) {
            conclude(&searched.frontier.split, log)?;
        }
        let is_given_up = !searched.frontier.is_finished()
            && (gave_way || nodes > cap)
            && outer.limit.check_cost(nodes).is_ok();
        if let Some((size, evidence)) = reviewed.filter(|_| is_given_up && !gave_way) {
            evidence.outran(cap / size.nodes * size.work);
        }
        let work = work + tree.context.top.report().work;
        Ok((Searched { work, ..searched }, is_given_up))
    }

    fn search(
        &self,
        tree: &Tree,
        resources: &Resources,
        log: Option<&Log>,
        review: &Review,
    ) -> Result<Frontier, Error> {
        let context = &tree.context;
        resources.progress.inspect(|progress| progress.restart(Tally::default()));
        let scheduler = Scheduler::new(context, resources).log(log).review(review);
        let is_tunable = context.is_lookahead()
            && context.external.is_none()
            && !context.root.state.is_large()
            && self.request.domain.options.learn == Learning::WherePays;
        self.watched(context, || {
            match self.request.tuner_of(context.method()).filter(|_| is_tunable) {
                Some(tuner) => {
                    retuning::run(&scheduler, context, (tuner, &self.advice), &resources.limit)
                }
                None => scheduler.run(Frontier::of(vec![tree.root.clone()])),
            }
        })
    }

    /// The tree's jobs may have written steps after CDCL's last, so the root is concluded once more.
    fn won_by_cdcl(&self, cdcl: &PlainCdcl) -> Searched {
        let mut frontier = cdcl.frontier.clone();
        frontier.split.push(Vec::new());
        self.request.ended(Method::Cdcl, frontier)
    }

    fn searched(&self, context: &SearchContext, frontier: Frontier) -> Searched {
        let advice = self.advice.get().filter(|_| context.is_lookahead());
        let settings = advice.unwrap_or_else(|| Arc::clone(&context.settings));
        let search = Some(context.top.report()).filter(|report| report.work > Work::ZERO);
        Searched { method: context.method(), settings, frontier, work: Work::ZERO, search }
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
