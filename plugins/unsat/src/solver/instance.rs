//! A whole formula, as the framework's solver takes it.

use std::path::Path;
use std::time::Duration;

use mcfs_cnf::Formula;
use mcfs_cnf::dimacs::{Contents, Header, Parsed, Purpose};
use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{
    self, Claim, Instance, Interface, OwnSolver, Report, Resources, Solver, Summary,
};
use mcfs_core::{
    Error, Family, Generator, GeneratorSpec, Limit, Loaded, Reader, Tunable, check_range,
};

use super::features::features;
use super::forecast::Forecaster;
use super::interface::INTERFACE;
use super::outputs::{CUBES, PROOF, TREE, check_proof_name};
use super::preparation::{Prepared, prepare, restricted};
use super::request::Request;
use super::stored::fingerprint;
use super::{answer, cube_file};
use crate::domain::{FAMILIES, Learning, Unsat};
use crate::engines::external::time_rival;
use crate::engines::{Method, SplitVariables, State};

/// A formula to decide. Unless something is [fixed](Solver::chooses), short trials choose its method, and CDCL
/// keeps running beside a tree while it might win. A model is checked against the formula.
///
/// An unsatisfiable formula is solved in the same way on every run with the same threads. Its nodes are the root
/// and every child of every branching, plus CDCL's conflicts or the cost of an outside subsolver.
///
/// ```
/// use std::sync::Mutex;
/// use mcfs_core::solve::{Answer, Resources, Solver};
/// use mcfs_unsat::{FormulaInstance, Unsat};
///
/// let formula = FormulaInstance::new(mcfs_cnf::generate::pigeonhole(5)?);
/// let proof = Mutex::new(Vec::new());
/// let resources = Resources::default().threads(2).output("proof", &proof);
/// assert_eq!(Solver::new(&Unsat::default()).resources(resources).run(&formula)?.answer, Answer::Exhausted);
/// assert!(proof.into_inner()?.ends_with(b"\n0\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct FormulaInstance {
    contents: Contents,
    /// What is left once the XOR lines are eliminated, if there are any.
    eliminated: Option<Parsed>,
}

impl FormulaInstance {
    /// The instance of `formula`.
    pub fn new(formula: Formula) -> Self {
        Self { contents: formula.into(), eliminated: None }
    }

    /// All that a file says. Its cubes are the top of the tree, and whatever they leave out is searched too.
    ///
    /// # Errors
    /// If its XOR lines would take too many clauses.
    pub fn of(contents: Contents) -> Result<Self, Error> {
        let eliminated =
            (contents.xors() > 0).then(|| contents.clone().eliminated()).transpose()?;
        Ok(Self { contents, eliminated })
    }

    fn parsed(&self) -> &Parsed {
        self.eliminated.as_ref().unwrap_or(self.contents.without_xors())
    }

    fn run(&self, solver: &Solver<Unsat>) -> Result<Report, Error> {
        let domain = tuned(solver)?;
        if solver.resources.task.is_none() {
            self.check(solver, &domain)?;
        }
        if solver.resources.has_output(CUBES) {
            return self.split(solver, &domain);
        }
        let mut report = match prepare(&self.contents, self.parsed(), solver)? {
            Prepared::Answered(report) => report,
            Prepared::Formula(parsed) => {
                with_request(solver, &domain, &parsed, |request, outlier| {
                    answer::decide(request, &parsed, outlier)
                })?
            }
        };
        if domain.options.only_cubes {
            report.remarks.insert(
                0,
                "the answer holds under the cubes, and is not the whole formula's".into(),
            );
        }
        report.details.insert("only_cubes".into(), domain.options.only_cubes.into());
        report.details.entry("learned").or_insert(serde_json::Value::Null);
        Ok(report)
    }

    fn split(&self, solver: &Solver<Unsat>, domain: &Unsat) -> Result<Report, Error> {
        if self.contents.cubes().is_some() && !domain.options.only_cubes {
            let name = self.contents.name();
            let warning = format!(
                "{name}: the file's own cubes are dropped: --only-cubes splits what they cover"
            );
            solver.resources.monitor.warn(&warning);
        }
        // Another solver's model of the output must be one of the input, so nothing is eliminated.
        let formula = restricted(self.contents.clone(), solver)?.encoded()?.formula;
        let mut request = Request::of(solver, domain, None);
        request.search =
            request.search.filter(|own| !own.is_automatic() || solver.settings.is_none());
        let (report, settings) = cube_file::split(&request, &formula, solver.depth)?;
        answer::save_model(&request, &formula, &settings, true)?;
        Ok(report)
    }

    /// Refuses options that don't go together.
    fn check(&self, solver: &Solver<Unsat>, domain: &Unsat) -> Result<(), Error> {
        let (resources, options, is_outside) =
            (&solver.resources, &domain.options, domain.external.is_some());
        let (has_proof, learns) =
            (resources.has_output(PROOF), matches!(options.learn, Learning::For(_)));
        let is_searched = solver.asked_search().is_some() || domain.split_on.is_some();
        let conflicts = [
            (
                is_outside && has_proof,
                "an outside subsolver gives no proof: leave out --subsolver or --proof",
            ),
            (
                is_outside && learns,
                "--learn tunes the built-in solver: leave out --subsolver or --learn",
            ),
            (
                is_outside && resources.checkpoint.is_some(),
                "an outside subsolver can't keep a checkpoint",
            ),
            (options.binary && !has_proof, "--binary needs a proof to write"),
            (
                is_searched && resources.has_output(TREE),
                "--tree draws a policy's own tree: leave out --tree, or --search and --split-on",
            ),
        ];
        if let Some((_, cause)) = conflicts.into_iter().find(|&(holds, _)| holds) {
            return Err(Error::Invalid(cause.into()));
        }
        let (highest, count) = (
            domain.split_on.as_deref().map_or(0, SplitVariables::highest),
            self.contents.without_xors().formula.variables(),
        );
        if highest > count {
            let name = self.contents.name();
            return Err(Error::Invalid(format!(
                "{name}: --split-on names variable {highest}, and the formula has {count}"
            )));
        }
        if let Some(proof) = resources.output_named(PROOF) {
            proof.path().map_or(Ok(()), check_proof_name)?;
        }
        let is_endless =
            solver.depth.is_none() && solver.brancher.is_some_and(|own| own.network().is_none());
        if is_endless && (is_outside || solver.domain.method == Method::Cdcl) {
            resources.monitor.warn(
                "without --depth this policy goes all the way down: the subsolver gets nothing",
            );
        }
        let stored =
            resources.checkpoint.filter(|_| learns).map(Summary::read).transpose()?.flatten();
        if stored.is_some_and(|summary| summary.has_begun) {
            resources
                .monitor
                .warn("this search has begun, and keeps its settings: nothing more is learned");
        }
        Ok(())
    }
}

/// The subsolver under the solver's settings.
fn tuned(solver: &Solver<Unsat>) -> Result<Unsat, Error> {
    let (given, looks_ahead) =
        (solver.domain, |domain: &Unsat| domain.method() == Some(Method::Lookahead));
    let domain = solver.tuned_domain()?.unwrap_or_else(|| given.clone());
    if given.is_named && looks_ahead(given) && !looks_ahead(&domain) {
        solver
            .resources
            .monitor
            .warn("the model's settings are for cubes, so look-ahead keeps its own");
        return Ok(given.clone());
    }
    let learns = matches!(domain.options.learn, Learning::For(_));
    Ok(if learns { domain.tuned(domain.settings()) } else { domain })
}

/// Gives `run` the request. If the formula is unlike those that the settings were trained on, they are left out, and
/// `run` is told the feature that shows it.
fn with_request<T>(
    solver: &Solver<Unsat>,
    domain: &Unsat,
    parsed: &Parsed,
    run: impl FnOnce(&Request, Option<&'static str>) -> T,
) -> T {
    let (mut request, untrained) =
        (Request::of(solver, domain, parsed.cubes.as_ref()), domain.untrained());
    let outlier = request.outlier(&parsed.formula);
    if outlier.is_some() {
        request.domain = &untrained;
    }
    run(&request, outlier)
}

impl Instance<Unsat> for FormulaInstance {
    fn root(&self, domain: &Unsat, _: &Limit) -> Result<State, Error> {
        Ok(domain.root(&self.parsed().formula))
    }

    fn fingerprint(&self) -> Result<u64, Error> {
        Ok(fingerprint(&self.parsed().formula))
    }

    fn solve(&self, solver: &Solver<Unsat>) -> Option<Result<Report, Error>> {
        Some(self.run(solver))
    }

    /// An outside subsolver's tree is sampled as any domain's is.
    fn forecast(
        &self,
        solver: &Solver<Unsat>,
        samples: Option<usize>,
    ) -> Option<Result<Forecast, Error>> {
        solver.domain.method()?;
        // A number of samples is of one tree, so nothing is chosen.
        let is_one_tree = samples.is_some() && solver.settings.is_none();
        let solver = &if is_one_tree { solver.clone().fixed() } else { solver.clone() };
        let (formula, seed) = (&self.parsed().formula, solver.seed);
        let pool = Resources::default().threads(solver.resources.threads);
        let domain = check_range("samples", samples.unwrap_or(1), 1..=usize::MAX)
            .and_then(|()| tuned(solver));
        Some(domain.and_then(|domain| {
            with_request(solver, &domain, self.parsed(), |request, _| {
                pool.install(|| Forecaster { request, formula, samples, seed }.run())
            })
        }))
    }

    fn features(&self) -> Vec<(&'static str, f64)> {
        features(&self.parsed().formula)
    }

    fn time_rival(&self, command: &str, limit: &Limit) -> Option<Result<(Claim, Duration), Error>> {
        let plain = self.contents.clone().encoded().map_err(Error::from);
        Some(plain.and_then(|plain| time_rival(command, &plain.formula, limit)))
    }
}

impl OwnSolver<Self> for Unsat {
    fn reader(&self) -> &dyn Reader<Box<dyn Instance<Self>>> {
        self
    }

    fn generator(&self) -> Option<&dyn Generator<Box<dyn Instance<Self>>>> {
        Some(self)
    }

    fn interface(&self) -> Interface {
        INTERFACE
    }

    fn methods(&self) -> Vec<solve::Method> {
        let method =
            |own: Method| solve::Method { name: own.name(), has_tree: own != Method::Cdcl };
        if self.external.is_some() { Vec::new() } else { Method::ALL.map(method).into() }
    }
}

impl Reader<Box<dyn Instance<Self>>> for Unsat {
    fn read(&self, path: &Path) -> Result<Loaded<Box<dyn Instance<Self>>>, Error> {
        let header = if self.options.relaxed { Header::Relaxed } else { Header::Binding };
        let contents = Contents::read(path, Purpose::Solving, header)?;
        let warnings = contents.warnings().to_vec();
        Ok(Loaded::new(Box::new(FormulaInstance::of(contents)?), warnings))
    }

    fn accepts(&self, path: &Path) -> bool {
        mcfs_cnf::is_instance_file(path)
    }
}

impl Generator<Box<dyn Instance<Self>>> for Unsat {
    fn families(&self) -> Vec<Family> {
        FAMILIES.map(|name| Family::new(name, "cnf")).into()
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Box<dyn Instance<Self>>, Error> {
        Ok(Box::new(FormulaInstance::new(self.families.formula(spec, seed, true)?)))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        Ok(self.families.formula(spec, seed, false)?.to_string())
    }
}
