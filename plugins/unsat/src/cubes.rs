//! The top of a policy's tree as cubes, for cube-and-conquer.

use std::io::{self, Write};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Brancher, Cursor, Error, Limit};

use crate::conquer::{Base, Ground, Stop};
use crate::forecast::Sampler;
use crate::state::branches;
use crate::trace::{Status, Trace};
use crate::{Method, State, Unsat};

/// Cubes are made harder where there would be more than about this many.
const MOST_CUBES: f64 = 1e6;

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
/// every assignment. If all leaves are refuted, they are the cubes.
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
    let is_cube = |_: &State, cursor: Cursor| cursor.depth() >= depth;
    let base = Base::of(formula, &domain.settings);
    let ground =
        Ground { brancher: Some(brancher), ..Ground::new(domain, base, &Stop::new(limit)) };
    write(&ground, formula, is_cube, sink)
}

/// As [`write_cubes`], for the split above CDCL: cubes stop at the difficulty that a sample of the
/// domain's own would, and not at one depth.
///
/// # Errors
/// As [`write_cubes`], and [`Error::Invalid`] for a formula that is too large for a network.
pub fn write_split(
    domain: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    formula: &Formula,
    limit: &Limit,
    sink: &mut dyn Write,
) -> Result<Cubes, Error> {
    let domain = domain.over(Method::Cubes);
    let base = Base::of(formula, &domain.settings);
    let ground =
        Ground { brancher: Some(brancher), ..Ground::new(&domain, base, &Stop::new(limit)) };
    if ground.base.state.is_large() {
        return Err(Error::Invalid("the formula is too large to be sampled: give a depth".into()));
    }
    let threshold = Sampler::new(&ground, 0).threshold(MOST_CUBES)?;
    write(&ground, formula, |state, _| state.free() <= threshold, sink)
}

fn write(
    ground: &Ground,
    formula: &Formula,
    is_cube: impl Fn(&State, Cursor) -> bool,
    sink: &mut dyn Write,
) -> Result<Cubes, Error> {
    let (mut cubes, mut refuted) = (Formula::default(), Vec::new());
    let mut open = vec![(ground.base.state.clone(), Vec::new(), Cursor::ROOT)];
    while let Some((state, cube, cursor)) = open.pop() {
        ground.stop.check()?;
        match state.status() {
            Status::Open(choice) if !is_cube(&state, cursor) => {
                let (decided, below) = ground.domain.decide(ground.brancher, &state, cursor)?;
                for literal in branches(decided.unwrap_or(choice)).into_iter().rev() {
                    let child = state.child(literal, &mut Trace::default());
                    open.push((child, [&cube[..], &[literal]].concat(), below));
                }
            }
            Status::Refuted => refuted.push(cube),
            Status::Open(_) | Status::Satisfied => cubes.push(&cube),
        }
    }
    let counts = Cubes { open: cubes.clause_count() as u64, refuted: refuted.len() as u64 };
    if counts.open == 0 {
        // Solvers give no answer to a file without a cube.
        refuted.drain(..).for_each(|cube| cubes.push(&cube));
    }
    write_icnf(formula, &refuted, &cubes, sink)
        .map_err(|error| Error::plugin(format!("can't write the cubes: {error}")))?;
    Ok(counts)
}

pub(crate) fn write_icnf(
    formula: &Formula,
    refuted: &[Vec<Lit>],
    cubes: &Formula,
    sink: &mut dyn Write,
) -> io::Result<()> {
    let mut sink = io::BufWriter::new(sink);
    writeln!(sink, "p inccnf")?;
    let mut line = |prefix: &str, literals: &[Lit]| {
        write!(sink, "{prefix}")?;
        literals.iter().try_for_each(|literal| write!(sink, "{literal} "))?;
        writeln!(sink, "0")
    };
    formula.clauses().try_for_each(|clause| line("", clause))?;
    // Readers allow no comment after the first cube.
    refuted.iter().try_for_each(|cube| line("c refuted ", cube))?;
    cubes.clauses().try_for_each(|cube| line("a ", cube))?;
    sink.flush()
}
