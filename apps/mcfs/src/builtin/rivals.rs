//! The whole processes that `compare --solver` times: `mcfs solve`, and other solvers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use mcfs_cnf::{Formula, dimacs};
use mcfs_core::{Error, Limit};
use mcfs_eval::Task;
use mcfs_unsat::External;

use crate::options::Generated;

const OWN: &str = "mcfs solve";

type Timed = Result<Duration, Error>;

pub struct Rivals {
    /// With their names, our own first.
    solvers: Vec<(String, External)>,
    formulas: Vec<Formula>,
    /// The first answer to each formula, and who gave it.
    answers: RefCell<HashMap<usize, (bool, usize)>>,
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
        Ok(Self { solvers, formulas: Vec::new(), answers: RefCell::default() })
    }

    /// Reads the `files`, or else generates so many instances of a family, as plain DIMACS.
    pub fn load(
        &mut self,
        task: &dyn Task,
        files: &[PathBuf],
        generated: Option<(&str, &Generated, u32)>,
    ) -> Result<&Self> {
        if self.solvers.is_empty() {
            return Ok(self);
        }
        for path in files {
            self.formulas.push(dimacs::read_clauses(path)?.formula);
        }
        if let Some((family, options, count)) = generated {
            for (seed, name) in (0..count).map(|index| options.instance(family, index)) {
                let text = task.text(&options.spec(family), seed)?;
                self.formulas.push(dimacs::parse(text.as_bytes(), &name)?.formula);
            }
        }
        Ok(self)
    }

    /// Each solver's name, and what times it on the formula of an index.
    pub fn timers(&self) -> Vec<(&str, impl Fn(usize, &Limit) -> Timed)> {
        let timer = |solver| move |formula, limit: &Limit| self.time(solver, formula, limit);
        self.solvers
            .iter()
            .enumerate()
            .map(|(solver, (name, _))| (&**name, timer(solver)))
            .collect()
    }

    /// Times one solver on one formula, and checks its answer against the others'.
    fn time(&self, solver: usize, formula: usize, limit: &Limit) -> Result<Duration, Error> {
        let (answer, time) = self.solvers[solver].1.time(&self.formulas[formula], limit)?;
        let (known, first) = *self.answers.borrow_mut().entry(formula).or_insert((answer, solver));
        if known != answer {
            let [one, other] = [first, solver].map(|index| &self.solvers[index].0);
            return Err(Error::plugin(format!("`{one}` and `{other}` give different answers")));
        }
        Ok(time)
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
