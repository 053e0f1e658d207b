//! What the command line has for integer programs alone: optima, solution files and other solvers.

pub mod peers;
pub mod solve;

mod answer;

use mcfs_eval::Task;
use mcfs_milp::Milp;

/// The heading of their options in a command's help.
pub const PROGRAMS: &str = "Integer programs";

/// The domain of integer programs, if that is the task's.
pub fn domain(task: &dyn Task) -> Option<&Milp> {
    task.domain().downcast_ref()
}
