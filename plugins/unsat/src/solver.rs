//! The solver's interface: settings in, a checked answer out.

use std::io::Write;
use std::path::Path;

use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Coach, Error, Limit};

use crate::conquer::{Base, Ground, Ledger, Literals, Stop, pool};
use crate::predict::Draw;
use crate::proof::{Outlet, ProofFormat};
use crate::session::Session;
use crate::{Farm, Forecast, Method, Progress, State, Unsat};

/// Decides formulas by the subsolver of a domain, under a policy if it is given one.
///
/// ```
/// use mcfs_unsat::{Answer, Solver, Unsat};
///
/// let formula = mcfs_cnf::generate::pigeonhole(5)?;
/// let mut proof = Vec::new();
/// let report = Solver::new(&Unsat::default()).threads(2).proof(&mut proof).solve(&formula)?;
/// assert_eq!(report.answer, Answer::Unsatisfiable);
/// assert!(proof.ends_with(b"\n0\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Solver<'a> {
    domain: &'a Unsat,
    brancher: Option<&'a dyn Brancher<Unsat>>,
    coach: Option<&'a dyn Coach<State>>,
    threads: usize,
    limit: Limit,
    proof: Option<&'a mut (dyn Write + Send)>,
    progress: Option<&'a Progress>,
    format: ProofFormat,
    chooses: bool,
    cubes: Option<&'a Formula>,
    folder: Option<&'a Path>,
    farm: Option<&'a dyn Farm>,
}

/// What a [`Solver`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The value of each variable, checked against the formula.
    Satisfiable(Vec<bool>),
    /// No assignment satisfies the formula.
    Unsatisfiable,
    /// The limit came first.
    Unknown,
}

/// An answer, and what it took.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub answer: Answer,
    /// The root and every child of every branching, plus CDCL's conflicts or the cost of an
    /// outside subsolver. Trials that were given up don't count. For an
    /// unsatisfiable formula it is the same on any number of threads.
    pub nodes: u64,
    /// How many decisions the brancher made.
    pub decisions: u64,
    /// The method that searched, unless an outside subsolver did.
    pub method: Option<Method>,
}

impl<'a> Solver<'a> {
    /// The subsolver of `domain` alone, on one thread, with no limit.
    pub fn new(domain: &'a Unsat) -> Self {
        let limit = Limit::default();
        Self {
            domain,
            brancher: None,
            coach: None,
            threads: 1,
            limit,
            proof: None,
            progress: None,
            format: ProofFormat::Text,
            chooses: false,
            cubes: None,
            folder: None,
            farm: None,
        }
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<Unsat>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Lets `coach` retune the look-ahead on the way. The tree is still the same on any number of
    /// threads, if the coach's advice is. A formula too large for a network is not coached.
    pub fn coach(self, coach: &'a dyn Coach<State>) -> Self {
        Self { coach: Some(coach), ..self }
    }

    /// Searches on this many threads, and at least one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Answers [`Answer::Unknown`] soon after `limit` is reached.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Streams a DRAT proof to `sink`, which needs no buffer of its own. A further thread
    /// does the writing.
    pub fn proof(self, sink: &'a mut (dyn Write + Send)) -> Self {
        Self { proof: Some(sink), ..self }
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: &'a Progress) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Writes the proof in this format, in place of text.
    pub fn proof_format(self, format: ProofFormat) -> Self {
        Self { format, ..self }
    }

    /// Chooses the [`Method`] from short trials on the formula, in place of the domain's and of
    /// any brancher. The choice is the same on any number of threads.
    pub fn choosing(self) -> Self {
        Self { chooses: true, ..self }
    }

    /// Takes the top of the tree from `cubes`, each of which is a clause of that formula. Whatever
    /// they leave out is searched too. An outside subsolver ignores them.
    pub fn cubes(self, cubes: &'a Formula) -> Self {
        Self { cubes: Some(cubes), ..self }
    }

    /// Keeps the search in `folder` every second, and goes on from what is there, with the method
    /// and the settings that it began with. The proof grows in the folder, and is copied at the end.
    pub fn checkpoint(self, folder: &'a Path) -> Self {
        Self { folder: Some(folder), ..self }
    }

    /// Has `farm` run the search, which needs a [checkpoint](Self::checkpoint) that its processes
    /// see. A brancher decides only the nodes above the tasks.
    pub fn farm(self, farm: &'a dyn Farm) -> Self {
        Self { farm: Some(farm), ..self }
    }

    /// Decides `formula`.
    ///
    /// # Errors
    /// If the proof can't be written, if the checkpoint is damaged or of another search, if either
    /// is asked of an outside subsolver, or if the brancher, the farm or that subsolver fails.
    pub fn solve(mut self, formula: &Formula) -> Result<Report, Error> {
        self.check()?;
        let (sink, format, folder) = (self.proof.take(), self.format, self.folder);
        let (method, ledger) = self.in_session(|session| match (folder, sink) {
            (Some(folder), sink) => {
                session.run_stored(formula, folder, sink.map(|sink| (sink, format)))
            }
            (None, Some(sink)) => {
                Outlet::stream(sink, format, |outlet| session.run(formula, Some(outlet)))
            }
            (None, None) => session.run(formula, None),
        })?;
        let mut report = self.report(method, ledger);
        if let Answer::Satisfiable(model) = &mut report.answer {
            model.resize(formula.variables() as usize, false);
            if !formula.is_satisfied_by(model) {
                return Err(Error::plugin("the search ended with an assignment that is no model"));
            }
        }
        Ok(report)
    }

    /// Estimates what [`solve`](Self::solve) would take on one thread, from so many `samples`, or
    /// else in a few percent of that time and at most about a minute.
    ///
    /// # Errors
    /// [`Error::Solution`] if it comes across a model, [`Error::Stopped`] if the limit comes before
    /// the first sample, [`Error::Invalid`] for an outside subsolver, and any error of the brancher.
    pub fn forecast(
        &self,
        formula: &Formula,
        samples: Option<usize>,
        seed: u64,
    ) -> Result<Forecast, Error> {
        if self.domain.external.is_some() || samples == Some(0) {
            return Err(Error::Invalid(
                "a forecast needs a built-in subsolver, and a sample".into(),
            ));
        }
        self.in_session(|session| session.forecast(formula, Draw { count: samples, seed }))
    }

    /// Searches below `state`. A model covers the variables that are free there.
    pub(crate) fn search(self, state: State) -> Result<Report, Error> {
        let ground = Ground::new(self.domain, Base::at(state), &Stop::new(&self.limit));
        let ledger = self.in_session(|session| session.look_ahead(&ground, f64::INFINITY, None))?;
        Ok(self.report(Method::Lookahead, ledger))
    }

    fn check(&self) -> Result<(), Error> {
        let is_outside = self.domain.external.is_some() && !self.chooses;
        let faults = [
            (is_outside && self.proof.is_some(), "an outside subsolver can't give a proof"),
            (is_outside && self.folder.is_some(), "an outside subsolver can't keep a checkpoint"),
            (self.farm.is_some() && self.folder.is_none(), "a farm needs a checkpoint"),
        ];
        let fault = faults.into_iter().find(|&(holds, _)| holds);
        fault.map_or(Ok(()), |(_, cause)| Err(Error::Invalid(cause.into())))
    }

    fn in_session<T: Send>(
        &self,
        work: impl FnOnce(&Session) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let pool = pool(self.threads)?;
        let Self { domain, coach, cubes, farm, chooses, .. } = *self;
        let (unwatched, limit) = (Progress::default(), self.limit.clone());
        let (progress, brancher) =
            (self.progress.unwrap_or(&unwatched), self.brancher.filter(|_| !chooses));
        let session = Session { domain, brancher, coach, cubes, farm, chooses, limit, progress };
        pool.install(|| work(&session))
    }

    fn report(&self, method: Method, ledger: Ledger) -> Report {
        let answer = match ledger.model {
            Some(Literals(literals)) => {
                let variables = literals.iter().map(|literal| literal.variable() + 1).max();
                let mut model = vec![false; variables.unwrap_or(0) as usize];
                for literal in literals {
                    model[literal.variable() as usize] = !literal.is_negative();
                }
                Answer::Satisfiable(model)
            }
            None if ledger.open.is_empty() => {
                self.progress.inspect(|progress| progress.finish());
                Answer::Unsatisfiable
            }
            None => Answer::Unknown,
        };
        let method = (self.chooses || self.domain.external.is_none()).then_some(method);
        Report { answer, nodes: ledger.nodes, decisions: ledger.decisions, method }
    }
}
