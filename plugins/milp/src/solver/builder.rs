//! The solver's options.

use std::path::Path;

use mcfs_core::solve::Resources;
use mcfs_core::{Brancher, Error, OnlineSearch, Work};

use super::report::Report;
use super::scope::features;
use super::session::Session;
use crate::domain::{Method, Milp};
use crate::program::Program;
use crate::search::{Standing, Trust};

/// Finds and proves the optimum of a [`Program`], on all threads, with a checkpoint or on a cluster.
///
/// It begins with branch and bound, and hands the problem to HiGHS where that looks hopeless.
///
/// ```
/// use mcfs_milp::{Answer, Milp, Solver, parse};
///
/// let text = "maximize 5 x + 4 y \n subject to \n 6 x + 4 y <= 24 \n x + 2 y <= 6 \n general x y \n end";
/// let report = Solver::new(&Milp::default()).solve(&parse(text, "tiny.lp")?.program)?;
/// assert_eq!(report.answer, Answer::Optimal);
/// assert_eq!(report.solution.map(|best| best.objective), Some(20.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Solver<'a> {
    domain: &'a Milp,
    brancher: Option<&'a dyn Brancher<Milp>>,
    search: Option<OnlineSearch>,
    resources: Resources<'a>,
    standing: Option<&'a Standing>,
    most_work: Work,
}

impl<'a> Solver<'a> {
    /// A solver under the settings of `domain`, on one thread, with no limit.
    pub fn new(domain: &'a Milp) -> Self {
        let resources = Resources::default();
        Self {
            domain,
            brancher: None,
            search: None,
            resources,
            standing: None,
            most_work: Work::UNLIMITED,
        }
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<Milp>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Lets forest search choose the first branches, once a short run has found an incumbent.
    pub fn search(self, search: OnlineSearch) -> Self {
        Self { search: Some(search).filter(|search| search.share() > 0.0), ..self }
    }

    /// Sets the threads, the limit, the checkpoint and the cluster.
    pub fn resources(self, resources: Resources<'a>) -> Self {
        Self { resources, ..self }
    }

    /// Keeps `standing` up to date, for another thread to read.
    pub fn standing(self, standing: &'a Standing) -> Self {
        Self { standing: Some(standing), ..self }
    }

    /// Gives up after about this much counted work.
    pub fn most_work(self, most_work: Work) -> Self {
        Self { most_work, ..self }
    }

    /// Solves `program`. Each solution is [checked](Program::check) against it.
    ///
    /// # Errors
    /// If the checkpoint is damaged or of another program, if the brancher or the runner fails, or if no answer
    /// stands the check. The limit is no error.
    pub fn solve(&self, program: &Program) -> Result<Report, Error> {
        #[expect(
            clippy::redundant_closure_for_method_calls,
            reason = "the method has one lifetime too few"
        )]
        self.with_session(program, |session| session.run())
    }

    /// Does task `index` of the search whose checkpoint is `folder`, or goes on with it.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and as [`solve`](Self::solve).
    pub fn run_task(&self, program: &Program, folder: &Path, index: u32) -> Result<(), Error> {
        self.with_session(program, |session| session.run_task(folder, index))
    }

    fn with_session<T: Send>(
        &self,
        program: &Program,
        run: impl FnOnce(&Session) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let (unwatched, settings) = (Standing::default(), &self.domain.settings);
        let standing = self.standing.unwrap_or(&unwatched);
        standing.begin(program);
        let scope = settings.scope.as_ref().filter(|_| self.domain.method.is_none());
        let fallback = scope.and_then(|scope| scope.outlier(&features(program)));
        let (plain, is_used) = (Milp::default(), fallback.is_none());
        let trained = settings.method.as_deref().and_then(Method::named).filter(|_| is_used);
        // A method that has not been through a training's race yet is in one.
        let fixed = self.domain.method.or(trained.filter(|_| scope.is_none()));
        let session = Session {
            program,
            domain: if is_used { self.domain } else { &plain },
            brancher: self.brancher.filter(|_| is_used),
            search: self.search.as_ref(),
            resources: &self.resources,
            standing,
            most_work: self.most_work,
            method: fixed.or(trained).unwrap_or(Method::Tree),
            trust: fixed
                .map(|_| Trust::Fixed)
                .or(trained.map(|_| Trust::Trained))
                .unwrap_or(Trust::Plain),
            fallback,
        };
        self.resources.install(|| run(&session))
    }
}

#[test]
fn branches_that_forest_search_has_changed_leave_the_optimum_as_it_is() {
    use super::stored;
    use crate::search::{Setup, Stored, unsearched};

    let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 300);
    let program = crate::generate::generate(&spec, 1).unwrap();
    let (domain, resources) = (Milp::default().over(Method::Tree), Resources::default());
    let plain = Solver::new(&domain).solve(&program).unwrap();
    let tree = crate::tree::Tree::of(&program.scaled, &resources.limit).unwrap().unwrap();
    for column in tree.root.fractional().take(4) {
        let mut top = serde_json::to_value(mcfs_core::TreeTop::default()).unwrap();
        top["actions"][tree.root.key.to_string()] = column.index.into();
        let setup =
            Setup { top: serde_json::from_value(top).unwrap(), ..stored::setup(Some(&tree)) };
        let folder = tempfile::tempdir().unwrap();
        let mut checkpoint = Stored::open(folder.path(), stored::identity(&program), None).unwrap();
        checkpoint.replace(setup, unsearched(Standing::default().found()), &resources).unwrap();
        drop(checkpoint);
        let solver = Solver::new(&domain).resources(resources.clone().checkpoint(folder.path()));
        let report = solver.solve(&program).unwrap();
        assert!(report.decisions > 0 && report.answer == plain.answer, "{report:?}");
        assert_eq!(report.solution, plain.solution);
    }
}
