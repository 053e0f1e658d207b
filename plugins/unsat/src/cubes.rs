//! The top of a policy's tree as cubes, for cube-and-conquer.

use std::io::{self, Write};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Brancher, Cursor, Error, Limit};

use crate::state::branches;
use crate::trace::{Status, Trace};
use crate::{State, Unsat};

/// How many leaves the top of a tree has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cubes {
    /// Those written as cubes.
    pub open: u64,
    /// Those that the look-ahead refuted.
    pub refuted: u64,
}

/// Writes `formula` as iCNF, with a cube for each open leaf of the top `depth` levels. Look-ahead
/// decides wherever `brancher` doesn't.
///
/// A refuted leaf is a comment, `c refuted LITERALS 0`, and together with the cubes these cover
/// every assignment. If all leaves are refuted, the file has the empty clause instead of cubes.
///
/// # Errors
/// If writing or the brancher fails, and [`Error::Stopped`] at the limit.
pub fn write_cubes(
    domain: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    formula: &Formula,
    depth: u32,
    limit: &Limit,
    sink: &mut dyn Write,
) -> Result<Cubes, Error> {
    let failed = |error: io::Error| Error::plugin(format!("can't write the cubes: {error}"));
    let mut sink = io::BufWriter::new(sink);
    writeln!(sink, "p inccnf").map_err(failed)?;
    let mut line = |prefix: &str, literals: &[Lit]| {
        write!(sink, "{prefix}")?;
        literals.iter().try_for_each(|literal| write!(sink, "{} ", literal.to_dimacs()))?;
        writeln!(sink, "0")
    };
    formula.clauses().try_for_each(|clause| line("", clause)).map_err(failed)?;

    // Readers allow no comment after the first cube, so the cubes wait until the end.
    let (mut cubes, mut refuted) = (Vec::new(), 0);
    let mut open = vec![(
        State::root(formula, &domain.settings, &mut Trace::default()),
        Vec::new(),
        Cursor::ROOT,
    )];
    while let Some((state, cube, cursor)) = open.pop() {
        limit.check()?;
        match state.status() {
            Status::Open(choice) if cursor.depth() < depth => {
                let (decided, below) =
                    cursor.advance(|level| brancher.decide(domain, &state, level))?;
                for literal in branches(decided.unwrap_or(choice)).into_iter().rev() {
                    let child = state.child(literal, &mut Trace::default());
                    open.push((child, [&cube[..], &[literal]].concat(), below));
                }
            }
            Status::Refuted => {
                refuted += 1;
                line("c refuted ", &cube).map_err(failed)?;
            }
            Status::Open(_) | Status::Satisfied => cubes.push(cube),
        }
    }
    if cubes.is_empty() {
        line("", &[]).map_err(failed)?;
    }
    cubes.iter().try_for_each(|cube| line("a ", cube)).map_err(failed)?;
    sink.flush().map_err(failed)?;
    Ok(Cubes { open: cubes.len() as u64, refuted })
}
