//! The top of a policy's tree as cubes, for cube-and-conquer.

use std::io::{self, Write};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::solve::Report;
use mcfs_core::{Cursor, Error, Limit, SearchBudget, Settings, Tunable, Work};

use super::outputs::CUBES;
use super::request::Request;
use super::top::{MOST_UNASKED, TopSearch, glance};
use crate::domain::Learning;
use crate::engines::state::branches;
use crate::engines::trace::{Status, Trace};
use crate::engines::{Method, State};
use crate::search::SearchContext;
use crate::selection::TreeSampler;

/// Cubes are made harder where there would be more than about this many.
const MOST_CUBES: f64 = 1e6;

/// Writes `formula` as iCNF, with a cube for each open leaf of the top `depth` levels, or else at the difficulty at
/// which CDCL would take over. Gives the settings that split it too.
///
/// A refuted leaf is a comment, `c refuted LITERALS 0`, and together with the cubes these cover
/// every assignment. If all leaves are refuted, they are the cubes.
pub(super) fn split(
    request: &Request,
    formula: &Formula,
    depth: Option<u32>,
) -> Result<(Report, Settings), Error> {
    let (mut domain, resources) = (request.domain.clone(), &request.resources);
    let learns = matches!(domain.options.learn, Learning::For(_));
    if depth.is_none() || learns || domain.split_on.is_some() {
        domain = domain.over(Method::Cubes);
    }
    if let Some(tuner) = request.tuner.filter(|_| learns) {
        let learn = || request.learned(tuner, &domain.root(formula), domain.settings(), Work::ZERO);
        if let Some(settings) = resources.install(learn)? {
            domain = domain.tuned(&settings);
        }
    }
    let mut context = domain.context(formula, request.brancher);
    let mut report = Report::default();
    if let Some(search) = request.search.as_ref().filter(|_| !context.root.state.is_large()) {
        // Nothing is known of the solver that will take the cubes, so the share is of what ours would take.
        let mut budget = SearchBudget::new(&resources.limit);
        budget.most_work = if search.is_automatic() { MOST_UNASKED } else { Work::UNLIMITED };
        budget.solve_work =
            (context.method() != Method::Lookahead).then(|| glance(&context, &resources.limit));
        let top = TopSearch {
            search,
            domain: &domain,
            brancher: request.brancher,
            formula,
            budget: &budget,
        };
        context = resources.install(|| top.run(&context))?;
        let searched = context.top.report();
        if searched.searched > 0 || (!search.is_automatic() && searched.work > Work::ZERO) {
            report.remarks.push(format!("search {searched}"));
        }
    }
    let threshold = match depth {
        Some(_) => 0,
        None if context.root.state.is_large() => {
            return Err(Error::Invalid(
                "the formula is too large to be sampled: give a depth".into(),
            ));
        }
        None => TreeSampler::new(&context, 0, &resources.limit).threshold(MOST_CUBES)?,
    };
    let is_cube = |state: &State, cursor: &Cursor| match depth {
        Some(depth) => cursor.depth() >= depth,
        None => state.free() <= threshold,
    };
    if let Some(mut file) = resources.output_named(CUBES) {
        let (open, refuted) = write(&context, formula, is_cube, &resources.limit, &mut *file)?;
        file.finish().map_err(Error::plugin)?;
        report.remarks.push(format!("cubes: {open} open, {refuted} refuted"));
    }
    Ok((report, Settings::clone(&context.settings)))
}

/// Gives the numbers of open and of refuted leaves.
fn write(
    context: &SearchContext,
    formula: &Formula,
    is_cube: impl Fn(&State, &Cursor) -> bool,
    limit: &Limit,
    sink: &mut dyn Write,
) -> Result<(usize, usize), Error> {
    let (mut cubes, mut refuted) = (Formula::default(), Vec::new());
    let can_split = |state: &State| {
        context.split_on.as_ref().is_none_or(|named| !named.free_in(state).is_empty())
    };
    let mut open = vec![(context.root.state.clone(), Vec::new(), Cursor::ROOT)];
    while let Some((state, cube, cursor)) = open.pop() {
        limit.check()?;
        match state.status() {
            Status::Open(choice) if !is_cube(&state, &cursor) && can_split(&state) => {
                let (decided, below) = context.decide(&state, &cursor)?;
                for literal in branches(decided.unwrap_or(choice)).into_iter().rev() {
                    let child = state.child(literal, &mut Trace::default());
                    open.push((child, [&cube[..], &[literal]].concat(), below.clone()));
                }
            }
            Status::Refuted => refuted.push(cube),
            Status::Open(_) | Status::Satisfied => cubes.push(&cube),
        }
    }
    let counts = (cubes.clause_count(), refuted.len());
    if cubes.clause_count() == 0 {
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
