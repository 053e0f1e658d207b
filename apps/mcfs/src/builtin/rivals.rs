//! The whole processes that `compare --solver` times: `mcfs solve`, and other solvers.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use mcfs_cnf::{Formula, dimacs};
use mcfs_core::{Error, Limit};
use mcfs_eval::{Claim, Instance, Task, TimedClaim};
use mcfs_unsat::{External, Reply};

const OWN: &str = "mcfs solve";

pub type Run = Result<TimedClaim, Error>;

pub struct Rivals {
    /// With their names, our own first.
    solvers: Vec<(String, External)>,
    /// The instance whose turn it is, as plain clauses.
    formula: RefCell<Formula>,
}

impl Rivals {
    /// With no `commands` there is none.
    pub fn new(commands: &[String], task: &dyn Task, files: &[PathBuf]) -> Result<Self> {
        if !commands.is_empty() {
            ensure!(
                task.name() == "unsat",
                "--solver is for SAT solvers in the domain `unsat`, and for those of `milp`"
            );
            ensure!(
                files.iter().all(|path| path.is_file()),
                "--solver needs files, which can be read twice"
            );
        }
        let named = beside_our_own(commands)?;
        let solver = |(name, command): (String, String)| {
            Ok((name, External::costless(&command, Duration::MAX)?))
        };
        let solvers = named.into_iter().map(solver).collect::<Result<_>>()?;
        Ok(Self { solvers, formula: RefCell::default() })
    }

    /// Makes the file at `path` the instance of the next runs.
    pub fn read(&self, path: &Path) -> Result<(), Error> {
        if !self.solvers.is_empty() {
            self.formula.replace(dimacs::read_clauses(path)?.formula);
        }
        Ok(())
    }

    /// The same for the generated `text`.
    pub fn generate(
        &self,
        name: &str,
        text: impl FnOnce() -> Result<String, Error>,
    ) -> Result<(), Error> {
        if !self.solvers.is_empty() {
            self.formula.replace(dimacs::parse(text()?.as_bytes(), name)?.formula);
        }
        Ok(())
    }

    /// Each solver's name, and what runs it.
    pub fn runners(&self) -> Vec<(&str, impl Fn(&Instance, &Limit) -> Run)> {
        let runner = |solver| move |_: &Instance, limit: &Limit| self.run(solver, limit);
        self.solvers.iter().map(|(name, solver)| (&**name, runner(solver))).collect()
    }

    fn run(&self, solver: &External, limit: &Limit) -> Run {
        let formula = self.formula.borrow();
        let (reply, time) = solver.time(&formula, limit)?;
        let claim = match reply {
            Reply::Unsatisfiable => Claim::NoSolution,
            Reply::Satisfiable(values) if formula.is_satisfied_by(&values) => Claim::Checked(0.0),
            Reply::Satisfiable(_) => Claim::Refuted(
                "it says SATISFIABLE, but prints no model that satisfies the formula".to_owned(),
            ),
        };
        Ok((claim, time))
    }
}

/// The name and the command line of `mcfs solve`, and then of each of the `commands`. With none there is none.
pub fn beside_our_own(commands: &[String]) -> Result<Vec<(String, String)>> {
    let mut named: Vec<_> = commands.iter().map(|own| (own.clone(), own.clone())).collect();
    if !named.is_empty() {
        let program = std::env::current_exe()?;
        let program =
            shlex::try_quote(program.to_str().context("this program's path is no text")?)?;
        named.insert(0, (OWN.to_owned(), format!("{program} solve {{}} --threads 1")));
    }
    Ok(named)
}
