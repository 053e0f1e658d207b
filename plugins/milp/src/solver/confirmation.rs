//! A second opinion on an answer that rests on HiGHS's word.
//!
//! Its presolve has faults that no option turns off, and its MIP solver checks no bound. Our tree checks every one, so
//! with no presolve it is the best witness there is.

use std::time::{Duration, Instant};

use mcfs_core::{Error, Limit, Work};

use crate::highs::MipEnd;
use crate::program::Program;
use crate::scaling::Presolve;
use crate::search::{Incumbent, MethodChoice, Rival, TurnEnd, search_briefly};
use crate::tree::{NodeStatus, Tree};

/// The tree gets this much work on a program of up to so many entries. On a larger one it wouldn't get far.
const TREE_WORK: Work = Work::millis(30.0);
const MOST_ENTRIES: usize = 500;
/// HiGHS gets this multiple of the solve's time, and this much more, to contradict itself with no presolve. It can't
/// have for ever, since only presolve sees that unbounded integers never meet an equation.
const TIME_FACTOR: u32 = 10;
const LEAST_TIME: Duration = Duration::from_secs(1);

/// The `claim` about `program`, which took `time`, or the answer that refutes it.
pub(super) fn confirmed(
    program: &Program,
    incumbent: &Incumbent,
    (claim, time): (MipEnd, Duration),
    limit: &Limit,
) -> Result<MipEnd, Error> {
    let is_small = program.form.entry_rows.len() <= MOST_ENTRIES;
    // At the user's gap, the claim is the bound.
    let is_at_gap = claim == MipEnd::Stopped && incumbent.has_halted() && !limit.is_reached();
    let has_solution = claim == MipEnd::Optimal || is_at_gap;
    if (claim == MipEnd::Stopped && !is_at_gap) || (has_solution && !is_small) {
        return Ok(claim);
    }
    let claimed = if is_at_gap { incumbent.minimizing_bound() } else { incumbent.objective() };
    let whole = program.without_presolve();
    let is_refuted = || {
        let best = incumbent.objective();
        claim != MipEnd::Unbounded
            && best.is_finite()
            && best <= whole.scaled.objective.cutoff(claimed)
    };
    let bound = incumbent.minimizing_bound();
    incumbent.forget_presolve();
    if is_small && let Some(answer) = by_tree(&whole, incumbent, limit)? {
        return Ok(answer);
    }
    if !is_refuted() && !has_solution && program.scaled.presolve != Presolve::Off {
        let brief = limit.clone().with_deadline(Instant::now() + TIME_FACTOR * time + LEAST_TIME);
        match by_highs(&whole, incumbent, &brief)? {
            MipEnd::Stopped if !limit.is_reached() => {}
            answer => return Ok(answer),
        }
    }
    if is_refuted() {
        return by_highs(&whole, incumbent, limit);
    }
    incumbent.raise_bound(bound);
    Ok(claim)
}

/// `None` if the tree doesn't end within its work.
fn by_tree(
    program: &Program,
    incumbent: &Incumbent,
    limit: &Limit,
) -> Result<Option<MipEnd>, Error> {
    let tree = match Tree::of(&program.scaled, limit) {
        Ok(Some(tree)) if tree.root.status != NodeStatus::Failed => tree,
        Ok(_) | Err(Error::Stopped) => return Ok(None),
        Err(error) => return Err(error),
    };
    // HiGHS takes over where an LP fails, and its failure then says nothing of the claim.
    let interleaved =
        search_briefly((program, &tree), incumbent, (MethodChoice::Fixed, TREE_WORK), limit);
    let is_finished = interleaved.is_ok_and(|interleaved| interleaved.frontier.is_finished());
    Ok(is_finished.then(|| end_of_finished_tree(incumbent)))
}

fn by_highs(program: &Program, incumbent: &Incumbent, limit: &Limit) -> Result<MipEnd, Error> {
    let mut highs = Rival::new(program, incumbent, limit);
    highs.run_until(TurnEnd::NEVER, &mut |_| Ok(()))
}

pub(super) fn end_of_finished_tree(incumbent: &Incumbent) -> MipEnd {
    if incumbent.solution().is_some() { MipEnd::Optimal } else { MipEnd::Infeasible }
}
