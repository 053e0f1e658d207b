//! The top of a policy's tree as cubes, for cube-and-conquer.

use std::io::{self, Write};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Allowance, Brancher, Cursor, Error, Limit, OnlineSearch, TreeTop, Tunable, Work};

use super::top::{MOST_UNASKED, TopSearch, glance};
use crate::domain::Unsat;
use crate::engines::state::branches;
use crate::engines::trace::{Status, Trace};
use crate::engines::{Method, State};
use crate::search::SearchContext;
use crate::selection::TreeSampler;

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
/// decides wherever `brancher` doesn't. If the domain [names variables](Unsat::splitting_on), a cube has no others.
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
    write(&domain.context(formula, Some(brancher)), formula, is_cube, limit, sink)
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
    let context = domain.over(Method::Cubes).context(formula, Some(brancher));
    if context.root.state.is_large() {
        return Err(Error::Invalid("the formula is too large to be sampled: give a depth".into()));
    }
    let threshold = TreeSampler::new(&context, 0, limit).threshold(MOST_CUBES)?;
    write(&context, formula, |state, _| state.free() <= threshold, limit, sink)
}

/// Lets `search` choose the top of a split, on the current rayon pool. Gives the domain that the top is of,
/// whose settings may be others.
///
/// Nothing is known of the solver that will take the cubes, so the share is of what the domain's own method
/// would take. An [automatic](OnlineSearch::is_automatic) search takes about a minute at most.
///
/// # Errors
/// As [`OnlineSearch::run`].
pub fn search_split(
    domain: &Unsat,
    brancher: Option<&dyn Brancher<Unsat>>,
    formula: &Formula,
    search: &OnlineSearch,
    limit: &Limit,
) -> Result<(Unsat, TreeTop), Error> {
    let (context, mut allowance) = (domain.context(formula, brancher), Allowance::new(limit));
    if search.share() == 0.0 || context.root.state.is_large() {
        return Ok((domain.clone(), TreeTop::default()));
    }
    allowance.most_work = if search.is_automatic() { MOST_UNASKED } else { Work::UNLIMITED };
    if context.method() != Method::Lookahead {
        allowance.solve_work = Some(glance(&context, limit));
    }
    let searched =
        TopSearch { search, domain, brancher, formula, allowance: &allowance }.run(&context)?;
    let domain = if searched.settings == context.settings {
        domain.clone()
    } else {
        domain.tuned(&searched.settings)
    };
    Ok((domain, TreeTop::clone(&searched.top)))
}

fn write(
    context: &SearchContext,
    formula: &Formula,
    is_cube: impl Fn(&State, Cursor) -> bool,
    limit: &Limit,
    sink: &mut dyn Write,
) -> Result<Cubes, Error> {
    let (mut cubes, mut refuted) = (Formula::default(), Vec::new());
    let can_split = |state: &State| {
        context.split_on.as_ref().is_none_or(|named| !named.free_in(state).is_empty())
    };
    let mut open = vec![(context.root.state.clone(), Vec::new(), Cursor::ROOT)];
    while let Some((state, cube, cursor)) = open.pop() {
        limit.check()?;
        match state.status() {
            Status::Open(choice) if !is_cube(&state, cursor) && can_split(&state) => {
                let (decided, below) = context.decide(&state, cursor)?;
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
