//! What the command line has for integer programs alone: optima, solution files and other solvers.

pub mod peers;
pub mod solve;

mod answer;
mod stdin;
mod values;

use std::time::Duration;

use anyhow::Result;
use mcfs_eval::{Domains, Task};
use mcfs_milp::Milp;

use crate::input::Input;
use crate::watchdog;

/// The heading of their options in a command's help.
pub const PROGRAMS: &str = "Integer programs";

/// The domain of integer programs, if that is the task's.
pub fn domain(task: &dyn Task) -> Option<&Milp> {
    task.domain().downcast_ref()
}

/// This domain's name, if the input is a program on the standard input. `give_up` answers if that is still
/// silent at the `timeout` or at a signal.
pub fn on_stdin(
    domains: &Domains,
    input: &Input,
    timeout: Option<Duration>,
    give_up: impl FnOnce() -> Result<u8> + Send + 'static,
) -> Result<Option<String>> {
    let Some(task) = domains.named("milp").ok().filter(|_| input.is_stdin()) else {
        return Ok(None);
    };
    let is_program = watchdog::watch(timeout, give_up, |_| Ok(stdin::is_program()?))?;
    Ok(is_program.then(|| task.name().to_owned()))
}
