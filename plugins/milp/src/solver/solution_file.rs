//! The best solution as MIPLIB's `.sol` files have it, which SCIP reads too.

use std::fmt::Write;
use std::path::Path;

use mcfs_core::solve::{Answer, FileKind, Output, Report};
use mcfs_core::{Error, Monitor, Number, Solution, input};

use super::values::values_in;
use crate::program::Program;

pub(super) const KIND: FileKind = FileKind {
    noun: "a solution",
    describes: |_, start| {
        ["=obj=", "=infeas=", "=unbounded=", "=unknown="]
            .iter()
            .any(|mark| start.starts_with(mark.as_bytes()))
    },
};

/// Writes the solution, or that there is none in the place of another program's.
pub(super) fn write(
    file: &mut dyn Output,
    program: &Program,
    report: &Report,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let (Some(Solution::Values(values)), Some(objective)) = (&report.solution, report.objective)
    else {
        return match (&report.answer, file.replaces()) {
            (Answer::Infeasible, _) => file.put(b"=infeas=\n"),
            (_, None) => Ok(()),
            (Answer::Unbounded, _) => file.put(b"=unbounded=\n"),
            (_, Some(earlier)) if solves(earlier, program) => {
                monitor.warn("the solution file is kept, since it solves this program");
                Ok(())
            }
            _ => file.put(b"=unknown=\n"),
        };
    };
    if let Some((name, _)) = values.iter().find(|(name, _)| name.contains(' ')) {
        monitor.warn(&format!(
            "other solvers can't read the solution file, since the name `{name}` has a blank"
        ));
    }
    let mut text = format!("=obj= {}\n", Number(objective));
    for (name, value) in values {
        let _ = writeln!(text, "{name} {}", Number(*value));
    }
    file.put(text.as_bytes())
}

fn solves(path: &Path, program: &Program) -> bool {
    let text = input::open(path).and_then(input::read_text).unwrap_or_default();
    let stated =
        text.strip_prefix("=obj=").and_then(|rest| rest.split_whitespace().next()?.parse().ok());
    let names = program.variables();
    let values = values_in(&text, names).unwrap_or_else(|| vec![0.0; names.len()]);
    program.check(values).ok().zip(stated).is_some_and(|(solution, stated): (_, f64)| {
        (solution.objective - stated).abs() <= 1e-9 * stated.abs()
    })
}
