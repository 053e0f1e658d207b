//! The solver's interface: settings in, a checked answer out.

use std::io::Write;
use std::path::Path;

use mcfs_cnf::Formula;
use mcfs_core::solve::{Log, Progress, Resources, TaskRunner};
use mcfs_core::{Brancher, Error, Limit, OnlineSearch, OnlineTuner, Work};

use super::forecast::{Forecast, Forecaster};
use super::report::{Answer, Report};
use super::request::{Request, Searched};
use super::session::Session;
use crate::domain::Unsat;
use crate::engines::State;
use crate::proof::ProofFormat;

/// Decides formulas by the subsolver of a domain, under a policy if it is given one.
///
/// `mcfs_learn::FormulaSolver` sets one up as plain `mcfs solve` does.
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
    request: Request<'a>,
    proof: Option<&'a mut (dyn Write + Send)>,
    format: ProofFormat,
}

impl<'a> Solver<'a> {
    /// The subsolver of `domain` alone, on one thread, with no limit.
    pub fn new(domain: &'a Unsat) -> Self {
        let resources = Resources::default();
        let request = Request {
            domain,
            brancher: None,
            tuner: None,
            search: None,
            cubes: None,
            chooses: false,
            most_work: Work::UNLIMITED,
            resources,
        };
        Self { request, proof: None, format: ProofFormat::Text }
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(mut self, brancher: &'a dyn Brancher<Unsat>) -> Self {
        self.request.brancher = Some(brancher);
        self
    }

    /// Chooses the [`Method`](crate::Method) from short trials on the formula, in place of the domain's
    /// and of any brancher, and keeps CDCL running beside a tree while it might win. An unsatisfiable
    /// formula is solved in the same way on every run with the same threads.
    ///
    /// Settings that were trained for a method, and the brancher with them, are used where the formula is
    /// like those of the training. The trials are then skipped, unless the formula is far harder.
    pub fn choosing(mut self) -> Self {
        self.request.chooses = true;
        self
    }

    /// Lets `tuner` change the settings before the search, and those of look-ahead on the way. The tree
    /// is still the same on any number of threads, if the tuner's advice is.
    pub fn tuner(mut self, tuner: &'a dyn OnlineTuner<State>) -> Self {
        self.request.tuner = Some(tuner);
        self
    }

    /// Lets forest search choose the first branches of a tree, above the brancher. It leaves alone CDCL,
    /// an outside subsolver, given [cubes](Self::cubes), and a formula too large to be probed.
    pub fn search(mut self, search: OnlineSearch) -> Self {
        self.request.search = Some(search).filter(|search| search.share() > 0.0);
        self
    }

    /// An earlier name of [`tuner`](Self::tuner).
    pub fn coach(self, coach: &'a dyn OnlineTuner<State>) -> Self {
        self.tuner(coach)
    }

    /// Takes the top of the tree from `cubes`, each of which is a clause of that formula. Whatever
    /// they leave out is searched too. An outside subsolver ignores them.
    pub fn cubes(mut self, cubes: &'a Formula) -> Self {
        self.request.cubes = Some(cubes);
        self
    }

    /// Streams a DRAT proof to `sink`, which needs no buffer of its own. A further thread
    /// does the writing.
    pub fn proof(self, sink: &'a mut (dyn Write + Send)) -> Self {
        Self { proof: Some(sink), ..self }
    }

    /// Writes the proof in this format, in place of text.
    pub fn proof_format(self, format: ProofFormat) -> Self {
        Self { format, ..self }
    }

    /// Sets the threads, the limit, the progress, the checkpoint and the cluster at once.
    pub fn resources(self, resources: Resources<'a>) -> Self {
        self.with(|_| resources)
    }

    /// Searches on this many threads, and at least one.
    pub fn threads(self, threads: usize) -> Self {
        self.with(|resources| resources.threads(threads))
    }

    /// Answers [`Answer::Unknown`] soon after `limit` is reached.
    pub fn limit(self, limit: Limit) -> Self {
        self.with(|resources| resources.limit(limit))
    }

    /// The same, once about this much work has been counted. Unlike a deadline, it is reproducible.
    pub fn most_work(mut self, work: Work) -> Self {
        self.request.most_work = work;
        self
    }

    /// Keeps `progress` up to date.
    pub fn progress(self, progress: &'a Progress) -> Self {
        self.with(|resources| resources.progress(progress))
    }

    /// Keeps the search in `folder` every second, and goes on from what is there, with the method
    /// and the settings that it began with. The proof grows in the folder, and is copied at the end.
    pub fn checkpoint(self, folder: &'a Path) -> Self {
        self.with(|resources| resources.checkpoint(folder))
    }

    /// Has `runner` run the search, which needs a [checkpoint](Self::checkpoint) that its processes see.
    /// They call [`run_task`](crate::run_task). A brancher decides only the nodes above the tasks.
    pub fn runner(self, runner: &'a dyn TaskRunner) -> Self {
        self.with(|resources| resources.runner(runner))
    }

    /// An earlier name of [`runner`](Self::runner).
    pub fn farm(self, farm: &'a dyn TaskRunner) -> Self {
        self.runner(farm)
    }

    /// Decides `formula`.
    ///
    /// # Errors
    /// If the proof can't be written, if the checkpoint is damaged or of another search, if either
    /// is asked of an outside subsolver, or if the brancher, the runner or that subsolver fails.
    pub fn solve(self, formula: &Formula) -> Result<Report, Error> {
        let Self { request, proof, format } = self;
        let (outlier, untrained) = (request.outlier(formula), request.domain.untrained());
        let request =
            if outlier.is_some() { Request { domain: &untrained, ..request } } else { request };
        let is_outside = request.domain.external.is_some() && !request.chooses;
        let (session, folder) = (Session::new(&request, formula), request.resources.checkpoint);
        let Searched { method, settings, frontier, work, search } =
            request.resources.install(|| match (folder, proof) {
                (_, Some(_)) if is_outside => {
                    Err(Error::Invalid("an outside subsolver can't give a proof".into()))
                }
                (Some(_), _) if is_outside => {
                    Err(Error::Invalid("an outside subsolver can't keep a checkpoint".into()))
                }
                (Some(folder), sink) => session.run_stored(folder, sink.map(|sink| (sink, format))),
                (None, Some(sink)) => {
                    match Log::stream(sink, format.name(), |log| session.run(Some(log))) {
                        // A model needs no proof.
                        (Ok(searched), _) if searched.frontier.finding.is_some() => Ok(searched),
                        (searched, written) => written.and(searched),
                    }
                }
                (None, None) => session.run(None),
            })?;
        let answer = match frontier.finding.as_ref().map(|model| model.values(formula.variables()))
        {
            Some(values) if formula.is_satisfied_by(&values) => Answer::Satisfiable(values),
            Some(_) => {
                return Err(Error::plugin("the search ended with an assignment that is no model"));
            }
            None if frontier.is_exhausted() => {
                request.resources.progress.inspect(|progress| progress.finish());
                Answer::Unsatisfiable
            }
            None => Answer::Unknown,
        };
        let replaced = request
            .domain
            .trained_method()
            .filter(|&trained| request.chooses && trained != method && answer != Answer::Unknown);
        let fallback = outlier
            .map(|feature| format!("its {feature} is unlike that of the training"))
            .or(replaced
                .map(|trained| format!("{trained} would take far longer than in the training")));
        // The root is made even if no job begins.
        let (nodes, decisions) = (frontier.tally.nodes.max(1), frontier.tally.decisions);
        Ok(Report {
            answer,
            nodes,
            decisions,
            method: (!is_outside).then_some(method),
            settings,
            fallback,
            work,
            search,
        })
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
        let (mut request, untrained) = (self.request.clone(), self.request.domain.untrained());
        if request.outlier(formula).is_some() {
            request.domain = &untrained;
        }
        let request = &request;
        if request.domain.external.is_some() || samples == Some(0) {
            return Err(Error::Invalid(
                "a forecast needs a built-in subsolver, and a sample".into(),
            ));
        }
        let pool = Resources::default().threads(request.resources.threads);
        pool.install(|| Forecaster { request, formula, samples, seed }.run())
    }

    fn with(mut self, change: impl FnOnce(Resources<'a>) -> Resources<'a>) -> Self {
        self.request.resources = change(self.request.resources);
        self
    }
}
