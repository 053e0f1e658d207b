//! What the command line has for the built-in domains alone: proofs, cubes, counts and other solvers.

pub mod count;
pub mod cube;
pub mod rivals;
pub mod solve;

mod count_answer;
mod decimal;
mod formula_file;
mod learning;
mod only_cubes;
mod split_on;

use anyhow::Result;
use mcfs_cnf::dimacs::Purpose;
use mcfs_core::Limit;
use mcfs_core::solve::Resources;
use mcfs_count::Count;
use mcfs_eval::{Policy, Task};
use mcfs_learn::FormulaSolver;
use mcfs_unsat::{Forecast, Unsat};

use crate::console::Console;
use crate::input::Input;

/// The heading of their options in a command's help.
pub const FORMULAS: &str = "Formulas";

/// The SAT domain, if that is the task's.
pub fn formulas(task: &dyn Task) -> Option<&Unsat> {
    task.domain().downcast_ref()
}

/// Whether the task's domain is model counting.
pub fn counts(task: &dyn Task) -> bool {
    task.domain().is::<Count>()
}

/// What `solve` would take on a formula, with a subsolver and a policy if they are named.
pub fn forecast(
    input: &Input,
    (subsolver, policy): (Option<&Unsat>, Option<Policy>),
    (samples, seed): (Option<usize>, u64),
    limit: &Limit,
) -> Result<Forecast> {
    let (formula, console) =
        (formula_file::read(input, Purpose::Solving)?.eliminated()?.formula, Console::new());
    let solver = FormulaSolver::new(Resources::default().limit(limit.clone()).monitor(&console));
    let solver = subsolver.cloned().into_iter().fold(solver, FormulaSolver::subsolver);
    Ok(policy.into_iter().fold(solver, FormulaSolver::policy).forecast(&formula, samples, seed)?)
}
