//! A program as an MPS file.

use std::fmt::{self, Write};

use crate::program::Program;

/// `program` as a free MPS file that any solver reads. Variables and rows are named by their numbers, since
/// not every name is allowed there.
pub fn to_mps(program: &Program) -> String {
    let mut text = String::new();
    // Writing to a string can't fail.
    let _ = write(program, &mut text);
    text
}

fn write(program: &Program, out: &mut String) -> fmt::Result {
    let form = &program.form;
    let rows = || (1..).zip(form.row_lower.iter().copied().zip(form.row_upper.iter().copied()));
    // A range can't be empty, so such a row keeps one side, and a further row holds for no values at all.
    let has_empty_range = rows().any(|(_, (lower, upper))| lower > upper);
    let sense = if program.maximizes { "OBJSENSE\n    MAX\n" } else { "" };
    writeln!(out, "NAME          mcfs\n{sense}ROWS\n N  objective")?;
    for (row, (lower, upper)) in rows() {
        let kind = match (lower.is_finite(), upper.is_finite()) {
            _ if lower.total_cmp(&upper).is_eq() => 'E',
            (true, _) => 'G',
            (false, true) => 'L',
            (false, false) => 'N',
        };
        writeln!(out, " {kind}  R{row}")?;
    }

    if has_empty_range {
        writeln!(out, " G  never")?;
    }

    writeln!(out, "COLUMNS")?;
    let mut is_in_integers = false;
    for column in 0..=form.columns() {
        if is_in_integers != (form.is_integer.get(column) == Some(&true)) {
            is_in_integers = !is_in_integers;
            let marker = if is_in_integers { "INTORG" } else { "INTEND" };
            writeln!(out, "    MARKER    'MARKER'                 '{marker}'")?;
        }
        let Some(&cost) = form.costs.get(column) else { break };
        let name = format!("x{}", column + 1);
        writeln!(out, "    {name:<8}  objective  {}", program.signed(cost))?;
        for (row, value) in form.entries(column) {
            writeln!(out, "    {name:<8}  R{:<7}  {value}", row + 1)?;
        }
    }

    writeln!(out, "RHS")?;
    if has_empty_range {
        writeln!(out, "    RHS       never     1")?;
    }
    if form.offset != 0.0 {
        writeln!(out, "    RHS       objective  {}", -program.signed(form.offset))?;
    }
    for (row, (lower, upper)) in rows() {
        if let Some(side) = [lower, upper].into_iter().find(|side| side.is_finite()) {
            writeln!(out, "    RHS       R{row:<7}  {side}")?;
        }
    }
    writeln!(out, "RANGES")?;
    for (row, (lower, upper)) in rows() {
        if lower < upper && (upper - lower).is_finite() {
            writeln!(out, "    RANGE     R{row:<7}  {}", upper - lower)?;
        }
    }

    writeln!(out, "BOUNDS")?;
    for (column, (lower, upper)) in (1..).zip(form.lower.iter().zip(&form.upper)) {
        for (bound, finite, infinite) in [(lower, "LO", "MI"), (upper, "UP", "PL")] {
            if bound.is_finite() {
                writeln!(out, " {finite} BOUND     x{column:<7}  {bound}")?;
            } else {
                writeln!(out, " {infinite} BOUND     x{column}")?;
            }
        }
    }
    writeln!(out, "ENDATA")
}
