//! The solver's interface: settings in, a checked answer out.

use std::io::Write;

use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Coach, Error, Limit};

use crate::proof::Proof;
use crate::search::{Exit, Search};
use crate::trace::Trace;
use crate::{Progress, State, Unsat};

/// The compact engine recurses once a level, and stolen work may nest on top of that.
const STACK_BYTES: usize = 16 << 20;

/// Decides formulas by look-ahead, under a policy if it is given one.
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
    /// The root and every child of every branching, plus the cost of an outside subsolver. For an
    /// unsatisfiable formula it is the same on any number of threads.
    pub nodes: u64,
    /// How many decisions the brancher made.
    pub decisions: u64,
}

impl<'a> Solver<'a> {
    /// The subsolver of `domain` alone, on one thread, with no limit.
    pub fn new(domain: &'a Unsat) -> Self {
        let limit = Limit::default();
        Self { domain, brancher: None, coach: None, threads: 1, limit, proof: None, progress: None }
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

    /// Decides `formula`.
    ///
    /// # Errors
    /// If the proof can't be written or is asked of an outside subsolver, or if the brancher or
    /// that subsolver fails.
    pub fn solve(self, formula: &Formula) -> Result<Report, Error> {
        let settings = &self.domain.settings;
        let mut report = self.run(|trace| State::root(formula, settings, trace))?;
        if let Answer::Satisfiable(model) = &mut report.answer {
            model.resize(formula.variables() as usize, false);
            if !formula.is_satisfied_by(model) {
                return Err(Error::plugin("the search ended with an assignment that is no model"));
            }
        }
        Ok(report)
    }

    /// Searches below `state`. A model covers the variables that are free there.
    pub(crate) fn search(self, state: State) -> Result<Report, Error> {
        self.run(|_| state)
    }

    fn run(self, root: impl FnOnce(&mut Trace) -> State + Send) -> Result<Report, Error> {
        if self.proof.is_some() && self.domain.external.is_some() {
            return Err(Error::Invalid("an outside subsolver can't give a proof".into()));
        }
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
        let pool = pool.build().map_err(|error| Error::plugin(format!("no thread: {error}")))?;
        let unwatched = Progress::default();
        let progress = self.progress.unwrap_or(&unwatched);
        let search = |proof| {
            let mut search =
                Search::new(self.domain, self.brancher, &self.limit, proof, progress, self.threads);
            search.coach = self.coach;
            (pool.install(|| search.run(root)), search.totals())
        };
        let (outcome, (nodes, decisions)) = match self.proof {
            None => search(None),
            Some(sink) => Proof::stream(sink, self.threads, |proof| search(Some(proof)))
                .map_err(|error| Error::plugin(format!("can't write the proof: {error}")))?,
        };
        let answer = match outcome {
            Ok(()) => Answer::Unsatisfiable,
            Err(exit) => match *exit {
                Exit::Halted | Exit::Failed(Error::Stopped) => Answer::Unknown,
                Exit::Failed(error) => return Err(error),
                Exit::Model(literals) => {
                    let variables = literals.iter().map(|literal| literal.variable() + 1).max();
                    let mut model = vec![false; variables.unwrap_or(0) as usize];
                    for literal in literals {
                        model[literal.variable() as usize] = !literal.is_negative();
                    }
                    Answer::Satisfiable(model)
                }
            },
        };
        Ok(Report { answer, nodes, decisions })
    }
}
