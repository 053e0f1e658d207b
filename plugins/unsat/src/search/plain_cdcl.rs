//! CDCL alone. A circuit has its equal gates merged, and other formulas have their binary clauses [factored](Factored).
//! A circuit with groups gets both. No state is made, so a large formula needs no look-ahead engine.
//!
//! A solver that is called again after a budget starts its schedules afresh, and searches far worse. So
//! this one is called once, on a thread of its own, and waits there between its turns.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use mcfs_cdcl::{Effort, Engine, Verdict};
use mcfs_cnf::{Factored, Formula};
use mcfs_core::solve::{Log, Tally};
use mcfs_core::{Error, Limit, Settings, Work};

use super::guarded_cdcl;
use super::job::{Frontier, Hint, Job, Model};
use crate::engines::compact;
use crate::engines::local_search::{self, LocalSearch};
use crate::engines::method::{FACTOR, MERGE_GATES};
use crate::proof::ProofBuffer;

/// Loading a literal.
const LOADING: Work = Work::micros(0.15);
/// A formula is about groups if factoring them saves this share of its clauses. Random constraints come to a fifth.
const GROUPED: f64 = 0.3;
/// A solver that has removed this share of its variables in the last half of its work is still simplifying.
const SHRINKING: f64 = 0.05;

/// After this much, local search gets a share of the solver's work: the larger one where it has come within
/// a few clauses of a model.
const FIRST_WALK: Work = Work::millis(20.0);
const WALKING: f64 = 0.01;
const WALKING_NEARBY: f64 = 0.1;
const NEARBY: usize = 3;

/// What the solver's thread says at the end of a turn.
enum News {
    Paused(Effort),
    Ended(Frontier, Work),
}

type Link = (Sender<Work>, Receiver<Result<News, Error>>);

pub(crate) struct PlainCdcl<'a> {
    formula: &'a Formula,
    settings: Arc<Settings>,
    log: Option<&'a Log>,
    limit: Limit,
    /// Takes the work up to which it may go, and gives news. The thread starts with the first turn.
    link: Option<Link>,
    /// After each turn.
    history: Vec<Effort>,
    work: Work,
    /// The part of that before its search.
    loading: Work,
    /// How many factoring has added.
    new_variables: u64,
    /// Whether factoring has found much of the formula to be about groups, once the search has begun. Look-ahead
    /// refutes each member of a group anew, so CDCL is then likely to win.
    pub has_groups: bool,
    walker: Option<LocalSearch<'a>>,
    has_ended: bool,
    /// Its answer, or else the whole formula as one open job.
    pub frontier: Frontier,
}

impl<'a> PlainCdcl<'a> {
    pub fn new(
        formula: &'a Formula,
        settings: &Arc<Settings>,
        log: Option<&'a Log>,
        limit: &Limit,
    ) -> Self {
        let (settings, limit, history) = (Arc::clone(settings), limit.clone(), Vec::new());
        Self {
            formula,
            settings,
            log,
            limit,
            link: None,
            history,
            work: Work::ZERO,
            loading: formula.literal_count() as f64 * LOADING,
            new_variables: 0,
            has_groups: false,
            walker: None,
            has_ended: false,
            frontier: open(),
        }
    }

    /// Whether `formula` is far too large for the small engines.
    pub fn is_large(formula: &Formula) -> bool {
        let literals = formula.literal_count();
        // Many of the declared variables may be in no clause.
        !compact::fits((formula.variables() as usize / 4).min(literals), literals)
    }

    /// Lets local search try a large formula, before a solver is loaded.
    pub fn try_local_search(&mut self) {
        let model = Self::is_large(self.formula)
            .then(|| local_search::find_model(self.formula, &self.limit));
        if let Some(model) = model.flatten() {
            self.end_with(Model(model));
        }
    }

    pub fn work(&self) -> Work {
        self.work
    }

    /// Whether it is still making the formula smaller, which no tree's estimate can foresee.
    pub fn is_simplifying(&self) -> bool {
        let Some(now) = self.history.last() else { return false };
        let before = self
            .history
            .iter()
            .rfind(|then| then.work <= now.work / 2.0)
            .map_or(0, |then| then.removed);
        let left = u64::from(self.formula.variables()).saturating_sub(before);
        now.removed.saturating_sub(before) as f64 > SHRINKING * left as f64
    }

    /// Searches until it has done `total` work in all, it has the answer, or the limit comes.
    pub fn run_until(&mut self, total: Work) -> Result<(), Error> {
        while !self.has_ended && self.work < total {
            self.take_turn(total.min((2.0 * self.work).max(FIRST_WALK)))?;
            if !self.has_ended && self.work >= FIRST_WALK {
                self.walk();
            }
        }
        Ok(())
    }

    fn walk(&mut self) {
        self.walker = self.walker.take().or_else(|| LocalSearch::new(self.formula));
        let found = self.walker.as_mut().and_then(|walker| {
            let share = if walker.fewest_false <= NEARBY { WALKING_NEARBY } else { WALKING };
            walker.run_until(share * self.work, &self.limit)
        });
        if let Some(model) = found {
            self.end_with(Model(model));
        }
    }

    fn end_with(&mut self, model: Model) {
        let nodes = self.frontier.tally.nodes.max(1);
        (self.frontier, self.has_ended) = (model.into_frontier(), true);
        self.frontier.tally.nodes = nodes;
    }

    fn take_turn(&mut self, total: Work) -> Result<(), Error> {
        let link = self.link.take().map_or_else(|| self.spawn(), Ok)?;
        let loading = self.loading;
        let (grants, news) = self.link.insert(link);
        let _ = grants.send(total - loading);
        match news.recv().map_err(|_| Error::plugin("the thread of CDCL has failed"))?? {
            News::Paused(mut effort) => {
                (self.work, self.frontier.tally.nodes) =
                    (loading + effort.work, 1 + effort.conflicts);
                // To take the new variables out again is no progress.
                effort.removed = effort.removed.saturating_sub(self.new_variables);
                self.history.push(effort);
            }
            News::Ended(frontier, work) => {
                (self.frontier, self.work, self.has_ended) = (frontier, work, true);
            }
        }
        Ok(())
    }

    /// The formula for the solver, and the clauses that were added to the input on the way.
    fn factored(&mut self, merges: bool) -> (Formula, Formula) {
        let factors = FACTOR.value(&self.settings) >= 0.5;
        if let Some(factored) = factors.then(|| Factored::of(self.formula)).flatten() {
            self.loading += factored.work;
            self.has_groups =
                factored.saved_by_groups as f64 >= GROUPED * self.formula.clause_count() as f64;
            // Factoring hides gates from the solver.
            if self.has_groups || !merges {
                self.new_variables =
                    (factored.formula.variables() - self.formula.variables()).into();
                return (factored.formula, factored.added);
            }
        }
        (self.formula.clone(), Formula::default())
    }

    /// Once the link is dropped, the thread ends by itself, and writes nothing more.
    fn spawn(&mut self) -> Result<Link, Error> {
        let ((grant, grants), (tell, news)) = (mpsc::channel(), mpsc::channel());
        let merges = MERGE_GATES.value(&self.settings) >= 0.5 && self.formula.is_circuit();
        let (formula, mut settings) = (self.factored(merges), Settings::clone(&self.settings));
        if merges {
            settings = mcfs_cdcl::merging_gates(settings);
        }
        let (log, limit) = (self.log.cloned(), self.limit.clone());
        let search = move || {
            drop(tell.send(search(formula, &settings, log, &limit, (grants, tell.clone()))));
        };
        std::thread::Builder::new()
            .spawn(search)
            .map_err(|error| Error::plugin(format!("no thread: {error}")))?;
        Ok((grant, news))
    }
}

fn open() -> Frontier {
    Frontier::of(vec![Job::root(Hint::default())])
}

/// Searches `formula`, which is the input with the `added` clauses in the place of some.
fn search(
    (formula, added): (Formula, Formula),
    settings: &Settings,
    log: Option<Log>,
    limit: &Limit,
    (grants, tell): (Receiver<Work>, Sender<Result<News, Error>>),
) -> Result<News, Error> {
    let proof = log.map(|log| Rc::new(RefCell::new(ProofBuffer::new(&log))));
    let (buffer, mut allowed) = (proof.clone(), grants.recv().unwrap_or_default());
    if let Some(proof) = &proof {
        for clause in added.clauses() {
            proof.borrow_mut().add(&[], clause);
        }
    }
    let pause = move |effort: Effort| {
        if effort.work < allowed {
            return false;
        }
        let next = tell.send(Ok(News::Paused(effort))).ok().and_then(|()| grants.recv().ok());
        allowed = next.unwrap_or_default();
        buffer.iter().filter(|_| next.is_none()).for_each(|buffer| buffer.borrow_mut().close());
        next.is_none()
    };
    let mut solver = guarded_cdcl::solver(
        (Engine::Cadical, settings),
        (&formula, &[]),
        proof.as_ref(),
        limit,
        pause,
    );
    drop(formula);
    let mut frontier = match solver.solve(&[], f64::INFINITY) {
        Verdict::Satisfiable => Model(solver.model()).into_frontier(),
        Verdict::Unsatisfiable => Frontier::default(),
        Verdict::Unknown => open(),
    };
    frontier.tally = Tally::of_nodes(1 + solver.conflicts());
    if let Some(mut proof) = proof.as_ref().map(|proof| proof.borrow_mut()) {
        if frontier.is_exhausted() {
            proof.add(&[], &[]);
        }
        proof.close();
        if frontier.is_exhausted() || (proof.has_failed() && frontier.finding.is_none()) {
            proof.flush()?;
        }
    }
    Ok(News::Ended(frontier, Work::micros(solver.work())))
}
