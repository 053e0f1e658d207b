//! A whole program, as the framework's solver takes it.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Duration;

use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{
    self, Claim, Flag, Instance, Interface, OwnSolver, Report, Resources, Root, Solver, Takes,
};
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Limit, Loaded, Reader, Sense};

use super::scope::features;
use super::session::{Session, report_of};
use super::start::start_values;
use super::{rivals, solution_file};
use crate::domain::{Method, Milp, State};
use crate::format::{begins_as_program, is_program_file, read, read_relaxed, to_mps};
use crate::generate::{FAMILIES, generate};
use crate::program::Program;
use crate::search::{Incumbent, MethodChoice};

const SOLUTION: &str = "solution";

/// A [`Program`] to solve. Its solver begins with HiGHS, and gives our branch and bound time as that shows
/// progress. Each solution is [checked](Program::check).
///
/// ```
/// use mcfs_core::solve::{Answer, Solver};
/// use mcfs_milp::{Milp, ProgramInstance, parse};
///
/// let text = "maximize 5 x + 4 y \n subject to \n 6 x + 4 y <= 24 \n x + 2 y <= 6 \n general x y \n end";
/// let instance = ProgramInstance::new(parse(text, "tiny.lp")?.program);
/// let report = Solver::new(&Milp::default()).run(&instance)?;
/// assert_eq!((report.answer, report.objective), (Answer::Optimal, Some(20.0)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ProgramInstance {
    program: Arc<Program>,
    /// It takes a solve to make, and no setting changes it.
    root: OnceLock<State>,
    /// Held by the thread that makes it.
    making: Mutex<()>,
}

impl ProgramInstance {
    /// The instance of `program`.
    pub fn new(program: Program) -> Self {
        Self { program: Arc::new(program), root: OnceLock::new(), making: Mutex::default() }
    }

    fn run(&self, solver: &Solver<Milp>) -> Result<Report, Error> {
        let program = &*self.program;
        let resources = &solver.resources.clone().limit(solver.resources.limit.child());
        let (domain, plain) =
            (solver.tuned_domain()?.unwrap_or_else(|| solver.domain.clone()), Milp::default());
        let incumbent = Arc::new(Incumbent::halting_at(resources.gap, &resources.limit));
        incumbent.begin(program);
        if let Some(start) = resources.start {
            let values = start_values(start, program)?;
            let is_zero = values.iter().all(|&value| value == 0.0);
            let fault = if is_zero {
                "it sets no variable, which is no solution"
            } else {
                "it is no solution"
            };
            let refused = |cause| start.fault(None, format_args!("{fault}: {cause}"));
            incumbent.offer(program, values, None).map_err(refused)?;
        }
        if resources.gap > 0.0 && resources.runner.is_some() {
            resources.monitor.warn("a cluster's tasks don't end at the gap, but at the optimum");
        }
        if let Some(progress) = resources.progress {
            let (program, incumbent) = (Arc::clone(&self.program), Arc::clone(&incumbent));
            progress.follow(move || report_of(&program, &incumbent));
        }
        let scope = domain.settings.scope.as_ref().filter(|_| domain.method.is_none());
        let outlier = scope.and_then(|scope| scope.outlier(&features(program)));
        let trained =
            domain.settings.method.as_deref().and_then(Method::named).filter(|_| outlier.is_none());
        let needs_tree = !solver.chooses()
            || solver.asked_search().is_some()
            || resources.runner.is_some()
            || resources.limit.max_cost().is_finite();
        let (method, choice) = match (domain.method, trained) {
            (Some(named), _) => (named, MethodChoice::Fixed),
            // A method that has not been through a training's race yet is in one.
            (None, Some(trained)) if scope.is_none() => (trained, MethodChoice::Fixed),
            (None, Some(trained)) => (trained, MethodChoice::Trusted),
            (None, None) if needs_tree => (Method::Tree, MethodChoice::Trusted),
            (None, None) => (Method::Tree, MethodChoice::Plain),
        };
        let session = Session {
            program,
            domain: if outlier.is_none() { &domain } else { &plain },
            brancher: solver.brancher.filter(|_| outlier.is_none()),
            search: solver.asked_search(),
            resources,
            limit: &solver.resources.limit,
            incumbent: &incumbent,
            method,
            choice,
        };
        let mut report = resources.install(|| session.run())?;
        report.fallback = outlier.map(|feature| {
            format!("its share of {feature} is unlike those that it was trained on")
        });
        Ok(report)
    }
}

impl Instance<Milp> for ProgramInstance {
    fn root(&self, _: &Milp, limit: &Limit) -> Result<State, Error> {
        loop {
            if let Some(root) = self.root.get() {
                return Ok(root.clone());
            }
            limit.check()?;
            match self.making.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(5)),
                _making if self.root.get().is_none() => {
                    let root = State::root(&self.program, limit)?;
                    self.root.get_or_init(|| root);
                }
                _ => {}
            }
        }
    }

    fn fingerprint(&self) -> Result<u64, Error> {
        Ok(self.program.form.fingerprint())
    }

    fn solve(&self, solver: &Solver<Milp>) -> Option<Result<Report, Error>> {
        Some(self.run(solver))
    }

    fn forecast(
        &self,
        solver: &Solver<Milp>,
        samples: Option<usize>,
    ) -> Option<Result<Forecast, Error>> {
        let root = self.root(solver.domain, &solver.resources.limit);
        Some(root.and_then(|root| solver.forecast(&Root(root), samples)).map(|mut forecast| {
            solver.resources.monitor.warn(
                "this estimates `solve --subsolver tree` once it has the optimum. Plain `solve` also runs HiGHS, \
                 whose cuts can make it far faster",
            );
            forecast.method = Some(Method::Tree.name());
            forecast
        }))
    }

    fn write_outputs(&self, report: &Report, resources: &Resources) -> Result<(), Error> {
        let Some(mut file) = resources.output_named(SOLUTION) else { return Ok(()) };
        solution_file::write(&mut *file, &self.program, report, resources.monitor)
    }

    fn features(&self) -> Vec<(&'static str, f64)> {
        features(&self.program)
    }

    fn time_rival(&self, command: &str, limit: &Limit) -> Option<Result<(Claim, Duration), Error>> {
        Some(rivals::time(command, &self.program, limit))
    }

    fn claim(&self, report: &Report) -> Option<Claim> {
        let sense = if self.program.maximizes() { Sense::Maximize } else { Sense::Minimize };
        Claim::of(report, Some(sense))
    }
}

impl OwnSolver<Self> for Milp {
    fn reader(&self) -> &dyn Reader<Box<dyn Instance<Self>>> {
        self
    }

    fn generator(&self) -> Option<&dyn Generator<Box<dyn Instance<Self>>>> {
        Some(self)
    }

    fn interface(&self) -> Interface {
        Interface {
            heading: "Integer programs",
            flags: &[
                Flag {
                    name: SOLUTION,
                    commands: &["solve"],
                    takes: Takes::Output(solution_file::KIND),
                    help: "Write the best solution, as MIPLIB's .sol files have it",
                },
                Flag {
                    name: "relaxed",
                    commands: &["solve", "estimate", "conquer"],
                    takes: Takes::Nothing,
                    help: "Take an LP file for whole, though it has no `end`",
                },
            ],
            examples: &[
                "solve model.mps --solution model.sol",
                "compare programs/ --solver highs --solver scip",
            ],
            subsolvers: "tree or highs",
            ..Interface::default()
        }
    }

    fn methods(&self) -> Vec<solve::Method> {
        Method::ALL
            .map(|own| solve::Method { name: own.name(), has_tree: own == Method::Tree })
            .into()
    }
}

impl Reader<Box<dyn Instance<Self>>> for Milp {
    fn read(&self, path: &Path) -> Result<Loaded<Box<dyn Instance<Self>>>, Error> {
        let parsed =
            if self.is_relaxed { read_relaxed(path) } else { read(path) }.map_err(Error::plugin)?;
        Ok(Loaded::new(Box::new(ProgramInstance::new(parsed.program)), parsed.warnings))
    }

    fn accepts(&self, path: &Path) -> bool {
        is_program_file(path)
    }

    fn recognizes(&self, start: &mut dyn std::io::Read) -> bool {
        begins_as_program(start)
    }
}

impl Generator<Box<dyn Instance<Self>>> for Milp {
    fn families(&self) -> Vec<Family> {
        FAMILIES.map(|family| Family::new(family.0, "mps")).into()
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Box<dyn Instance<Self>>, Error> {
        Ok(Box::new(ProgramInstance::new(generate(spec, seed)?)))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        generate(spec, seed).map(|program| to_mps(&program))
    }
}

#[test]
fn branches_that_forest_search_has_changed_leave_the_optimum_as_it_is() {
    use super::stored;
    use crate::search::{Setup, Stored, unsearched};

    let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 300);
    let program = crate::generate::generate(&spec, 1).unwrap();
    let (domain, resources) = (Milp::default().over(Method::Tree), Resources::default());
    let instance = ProgramInstance::new(program.clone());
    let plain = Solver::new(&domain).run(&instance).unwrap();
    let tree = crate::tree::Tree::of(&program.scaled, &resources.limit).unwrap().unwrap();
    for column in tree.root.fractional().take(4) {
        let mut top = serde_json::to_value(mcfs_core::TreeTop::default()).unwrap();
        top["actions"][tree.root.key.to_string()] = column.index.into();
        let setup =
            Setup { top: serde_json::from_value(top).unwrap(), ..stored::setup(Some(&tree)) };
        let folder = tempfile::tempdir().unwrap();
        let mut checkpoint = Stored::open(folder.path(), stored::identity(&program), None).unwrap();
        checkpoint.replace(setup, unsearched(Incumbent::default().found()), &resources).unwrap();
        drop(checkpoint);
        let solver = Solver::new(&domain).resources(resources.clone().checkpoint(folder.path()));
        let report = solver.run(&instance).unwrap();
        assert!(report.decisions > 0 && report.answer == plain.answer, "{report:?}");
        assert_eq!(report.solution, plain.solution);
    }
}
