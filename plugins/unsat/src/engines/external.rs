//! Another program as the subsolver.

use std::path::Path;
use std::time::Duration;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::solve::Claim;
use mcfs_core::{Error, Limit};
use mcfs_io::{Finished, OutsideSolver};
use regex::Regex;

/// Solvers that need no more than their name. `minisat` writes its model only to a file.
const KNOWN: [(&str, &[&str]); 3] =
    [("minisat", &["{}", "{result}"]), ("cadical", &["-v", "{}"]), ("kissat", &["-s", "{}"])];
/// Where they print their decisions.
const COSTS: [(&str, &str); 3] = [
    ("minisat", r"decisions\s*:\s*(\d+)"),
    ("cadical", r"c decisions:\s*(\d+)"),
    ("kissat", r"c decisions:\s*(\d+)"),
];

/// A SAT solver that runs as a process, once for each subproblem.
///
/// ```
/// use std::time::Duration;
/// use mcfs_unsat::{External, Unsat};
///
/// let mine = External::new("mysolver --stats {}", Some(r"decisions: (\d+)"), Duration::from_secs(60))?;
/// let domain = Unsat::with_subsolver(mine);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct External {
    pub(crate) command: String,
    solver: OutsideSolver,
    cost: Regex,
    /// `cadical` leaves a count that is zero out of its statistics.
    omits_zero: bool,
    time_limit: Duration,
}

/// Asked while a solver runs. An error ends it.
type Check<'a> = dyn Fn() -> Result<(), Error> + 'a;

/// What an outside solver says of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    /// With the value of each variable: false where the solver printed none.
    Satisfiable(Vec<bool>),
    /// It has no model.
    Unsatisfiable,
}

impl External {
    /// `command` is `minisat`, `cadical`, `kissat`, or a command line. That is split into words as a shell
    /// would, but no shell runs it. `{}` stands for the formula's file, which otherwise comes last.
    /// The first group of `cost_pattern` finds the cost in the solver's output.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the command is empty or badly quoted, or the pattern missing or wrong.
    pub fn new(
        command: &str,
        cost_pattern: Option<&str>,
        time_limit: Duration,
    ) -> Result<Self, Error> {
        let solver = OutsideSolver::new(command, &KNOWN)?;
        let invalid = |cause: &str| Error::Invalid(format!("subsolver `{command}`: {cause}"));
        let is_called = |name: &str| Path::new(solver.program()).ends_with(name);
        let known = COSTS.iter().find(|(name, _)| is_called(name));
        let pattern = cost_pattern.or(known.map(|&(_, pattern)| pattern)).ok_or_else(|| {
            invalid("expected minisat, cadical, kissat, or a command together with a pattern for its cost")
        })?;
        let cost = Regex::new(pattern).map_err(|error| invalid(&error.to_string()))?;
        if cost.captures_len() < 2 {
            return Err(invalid(r"the pattern needs a group around the cost, such as (\d+)"));
        }
        let omits_zero = is_called("cadical") && cost_pattern.is_none();
        Ok(Self { command: command.to_owned(), solver, cost, omits_zero, time_limit })
    }

    /// The solver's verdict on `formula`, and its cost.
    pub(crate) fn run(&self, formula: &Formula, check: &Check) -> Result<(Reply, u64), Error> {
        let Self { solver, cost, time_limit, .. } = self;
        let finished = solver.run(&formula.to_string(), "cnf", |time| {
            check()?;
            if time > *time_limit {
                let program = solver.program();
                return Err(Error::plugin(format!(
                    "subsolver `{program}` passed its time limit of {time_limit:?}"
                )));
            }
            Ok(())
        })?;
        let reply = reply_of(solver, &finished, formula)?;
        let found = cost.captures_iter(&finished.output).last();
        let number = found.and_then(|groups| groups.get(1)?.as_str().trim().parse().ok());
        match number.or((self.omits_zero && finished.output.contains("statistics")).then_some(0)) {
            Some(number) => Ok((reply, number)),
            None => Err(solver.puzzled(&finished, &format!("no whole number at `{cost}`"))),
        }
    }
}

/// What the solver of `command` claims of `formula`, with its model checked, and the time of its process.
pub(crate) fn time_rival(
    command: &str,
    formula: &Formula,
    limit: &Limit,
) -> Result<(Claim, Duration), Error> {
    let solver = OutsideSolver::new(command, &KNOWN)?;
    let finished = solver.run(&formula.to_string(), "cnf", |_| limit.check())?;
    let claim = match reply_of(&solver, &finished, formula)? {
        Reply::Unsatisfiable => Claim::NoSolution,
        Reply::Satisfiable(values) if formula.is_satisfied_by(&values) => Claim::Checked(0.0),
        Reply::Satisfiable(_) => Claim::Refuted(
            "it says SATISFIABLE, but prints no model that satisfies the formula".into(),
        ),
    };
    Ok((claim, finished.time))
}

fn reply_of(
    solver: &OutsideSolver,
    finished: &Finished,
    formula: &Formula,
) -> Result<Reply, Error> {
    let output = &finished.output;
    let says = |answer| output.lines().any(|line| line.trim().trim_start_matches("s ") == answer);
    match (says("SATISFIABLE"), says("UNSATISFIABLE"), finished.status.code()) {
        (false, true, Some(0 | 20)) | (false, false, Some(20)) => Ok(Reply::Unsatisfiable),
        (true, false, Some(0 | 10)) | (false, false, Some(10)) => {
            Ok(Reply::Satisfiable(read_model(output, formula.variables())))
        }
        _ => Err(solver.puzzled(finished, "no answer")),
    }
}

/// The values on `v` lines, or on the line after `SAT`, where `minisat` puts them.
fn read_model(output: &str, variables: u32) -> Vec<bool> {
    let labelled = output.lines().filter_map(|line| line.strip_prefix("v "));
    let bare = output.lines().skip_while(|&line| line != "SAT").nth(1);
    let words = labelled.chain(bare).flat_map(str::split_whitespace);
    let mut model = vec![false; variables as usize];
    for literal in words.filter_map(|word| Lit::from_dimacs(word.parse().ok()?)) {
        if let Some(value) = model.get_mut(literal.variable() as usize) {
            *value = !literal.is_negative();
        }
    }
    model
}
