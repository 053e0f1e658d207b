//! The whole processes that `compare --solver` times: `mcfs solve`, and other solvers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result};
use mcfs_cnf::Formula;
use mcfs_core::{Error, Limit};
use mcfs_unsat::External;

const OWN: &str = "mcfs solve";

pub struct Rivals {
    /// With their names, our own first.
    pub solvers: Vec<(String, External)>,
    pub formulas: Vec<Formula>,
    /// The first answer to each formula, and who gave it.
    answers: RefCell<HashMap<usize, (bool, usize)>>,
}

impl Rivals {
    /// With no `commands` there is none.
    pub fn new(commands: &[String]) -> Result<Self> {
        let mut named: Vec<_> = commands.iter().map(|own| (own.clone(), own.clone())).collect();
        if !named.is_empty() {
            let program = std::env::current_exe()?;
            let program =
                shlex::try_quote(program.to_str().context("this program's path is no text")?)?;
            named.insert(0, (OWN.to_owned(), format!("{program} solve {{}} --threads 1")));
        }
        let solver = |(name, command): (String, String)| {
            Ok((name, External::costless(&command, Duration::MAX)?))
        };
        let solvers = named.into_iter().map(solver).collect::<Result<_>>()?;
        Ok(Self { solvers, formulas: Vec::new(), answers: RefCell::default() })
    }

    /// Times one solver on one formula, and checks its answer against the others'.
    pub fn time(&self, solver: usize, formula: usize, limit: &Limit) -> Result<Duration, Error> {
        let (answer, time) = self.solvers[solver].1.time(&self.formulas[formula], limit)?;
        let (known, first) = *self.answers.borrow_mut().entry(formula).or_insert((answer, solver));
        if known != answer {
            let [one, other] = [first, solver].map(|index| &self.solvers[index].0);
            return Err(Error::plugin(format!("`{one}` and `{other}` give different answers")));
        }
        Ok(time)
    }
}
