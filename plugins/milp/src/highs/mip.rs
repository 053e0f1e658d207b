//! HiGHS's own MIP solver, which has the cuts that we lack.

use std::time::Instant;

use mcfs_core::{Error, Limit, Work};

use super::binding::{Highs, MipEvent, ModelStatus};
use super::lp::pivot_work;
use crate::form::StandardForm;

/// With its cuts, heuristics and propagation, it takes about so many times its pivots' work.
const BEYOND_PIVOTS: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MipEnd {
    /// The observer has accepted the optimum.
    Optimal,
    Infeasible,
    Unbounded,
    Stopped,
}

pub(crate) trait MipObserver {
    /// Whether `values` are a solution.
    fn accepts(&mut self, values: &[f64]) -> bool;

    /// Hears how far it has come, and says whether it should stop.
    fn stops_at(&mut self, bound: f64, nodes: u64, work: Work) -> bool;
}

/// Solves `form` on this thread, from the solution `start` if there is one.
///
/// # Errors
/// If HiGHS fails, or its optimum is refused, even with no presolve and tight tolerances.
pub(crate) fn solve_mip(
    form: &StandardForm,
    start: Option<&[f64]>,
    limit: &Limit,
    observer: &mut dyn MipObserver,
) -> Result<MipEnd, Error> {
    if form.columns() == 0 {
        return Ok(if observer.accepts(&[]) { MipEnd::Optimal } else { MipEnd::Infeasible });
    }
    let mut is_feasible = start.is_some();
    for is_careful in [false, true] {
        let mut highs = solver(form, is_careful, limit)?;
        start.inspect(|values| highs.set_solution(values));
        let status = highs.run_heard(&mut |MipEvent { bound, nodes, iterations, solution }| {
            // It can't be stopped while it tells of a solution.
            if let Some(values) = solution {
                is_feasible |= observer.accepts(values);
                return false;
            }
            let work = BEYOND_PIVOTS * iterations as f64 * pivot_work(form);
            observer.stops_at(bound, nodes, work) || limit.is_reached()
        });
        match status {
            ModelStatus::Optimal if observer.accepts(&highs.solution()[0]) => {
                return Ok(MipEnd::Optimal);
            }
            ModelStatus::Infeasible if !is_feasible => return Ok(MipEnd::Infeasible),
            ModelStatus::Unbounded if is_feasible => return Ok(MipEnd::Unbounded),
            // Its relaxation is unbounded, so the program is too if it has any solution.
            ModelStatus::Unbounded if form.costs.iter().any(|&cost| cost != 0.0) => {
                let costless = StandardForm { costs: vec![0.0; form.columns()], ..form.clone() };
                let end = solve_mip(&costless, None, limit, &mut SolutionsOnly(observer))?;
                return Ok(if end == MipEnd::Optimal { MipEnd::Unbounded } else { end });
            }
            ModelStatus::Interrupted => return Ok(MipEnd::Stopped),
            _ => {}
        }
    }
    Err(Error::plugin(
        "HiGHS found no answer that stands the check against the input: the program may be badly scaled",
    ))
}

fn solver(form: &StandardForm, is_careful: bool, limit: &Limit) -> Result<Highs, Error> {
    let mut highs = Highs::new();
    // By default it stops within 0.01% of the optimum.
    highs.set(c"mip_rel_gap", 0);
    if is_careful {
        highs.set(c"presolve", "off");
        highs.set(c"mip_feasibility_tolerance", 1e-9);
        highs.set(c"primal_feasibility_tolerance", 1e-9);
    }
    if let Some(deadline) = limit.deadline() {
        highs.set(c"time_limit", deadline.saturating_duration_since(Instant::now()).as_secs_f64());
    }
    highs.pass(form).map(|()| highs)
}

/// Keeps the bounds of another objective from an observer.
struct SolutionsOnly<'a>(&'a mut dyn MipObserver);

impl MipObserver for SolutionsOnly<'_> {
    fn accepts(&mut self, values: &[f64]) -> bool {
        self.0.accepts(values)
    }

    fn stops_at(&mut self, _: f64, nodes: u64, work: Work) -> bool {
        self.0.stops_at(f64::NEG_INFINITY, nodes, work)
    }
}
