//! HiGHS's own MIP solver, which has the cuts that we lack.

use mcfs_core::{Error, Limit, Settings, Work};

use super::binding::{Highs, MipEvent, ModelStatus};
use super::lp::pivot_work;
use super::{options, presolve};
use crate::form::StandardForm;
use crate::scaling::{Presolve, Scaled};

/// With its cuts, heuristics and propagation, it takes about so many times its pivots' work.
const BEYOND_PIVOTS: f64 = 5.0;
/// The tolerance of a second try, for integers, rows and duals alike.
const CAREFUL: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MipEnd {
    /// The observer has accepted the optimum.
    Optimal,
    Infeasible,
    Unbounded,
    Stopped,
}

pub(crate) trait MipObserver {
    /// The best solution that it knows, from HiGHS or from elsewhere.
    fn incumbent(&self) -> Option<Vec<f64>>;

    /// Hears of a solution, and says what is wrong with it if it is none.
    fn offer(&mut self, values: &[f64]) -> Result<(), Error>;

    /// Hears how far it has come, and says whether it should stop.
    fn stops_at(&mut self, bound: f64, nodes: u64, work: Work) -> bool;

    /// Hears the bound that a run has ended with, and says whether that proves its incumbent optimal.
    fn is_proved_by(&mut self, bound: f64) -> bool;

    /// A run's claim did not stand, so its bounds are void.
    fn forget_bounds(&mut self);
}

/// Solves `program` on this thread. A claim that doesn't stand against the observer's incumbent and HiGHS's own
/// bound is tried again, with no presolve and tight tolerances.
///
/// # Errors
/// If that fails too.
pub(crate) fn solve_mip(
    program: &Scaled,
    settings: &Settings,
    limit: &Limit,
    observer: &mut dyn MipObserver,
) -> Result<MipEnd, Error> {
    let form = &*program.form;
    if form.columns() == 0 {
        let is_optimal = observer.offer(&[]).is_ok() && observer.is_proved_by(form.offset);
        return Ok(if is_optimal { MipEnd::Optimal } else { MipEnd::Infeasible });
    }
    let mut fault = String::new();
    for is_careful in [false, true] {
        let mut highs = solver(program, is_careful, limit)?;
        options::apply(settings, &mut highs);
        if let Some(start) = observer.incumbent() {
            highs.set_solution(&start);
        }
        let status = highs.run_heard(&mut |MipEvent { bound, nodes, iterations, solution }| {
            // It can't be stopped while it tells of a solution.
            if let Some(values) = solution {
                drop(observer.offer(values));
                return false;
            }
            let work = BEYOND_PIVOTS * iterations as f64 * pivot_work(form);
            observer.stops_at(bound, nodes, work) || limit.is_reached()
        });
        let is_feasible = observer.incumbent().is_some();
        fault = match status {
            ModelStatus::Optimal => {
                let [values, ..] = highs.solution();
                let has_integers = form.is_integer.contains(&true);
                let bound = if has_integers { highs.mip_bound() } else { form.objective(&values) };
                match observer.offer(&values) {
                    _ if observer.is_proved_by(bound) => return Ok(MipEnd::Optimal),
                    Ok(()) => "its bound doesn't prove the best solution".into(),
                    Err(violation) => format!("in its optimum, {violation}"),
                }
            }
            ModelStatus::Infeasible if !is_feasible => return Ok(MipEnd::Infeasible),
            ModelStatus::Infeasible => {
                "it calls the program infeasible, which has a solution".into()
            }
            ModelStatus::Unbounded if is_feasible => return Ok(MipEnd::Unbounded),
            // Its relaxation is unbounded, so the program is too if it has any solution.
            ModelStatus::Unbounded if form.costs.iter().any(|&cost| cost != 0.0) => {
                let form = StandardForm { costs: vec![0.0; form.columns()], ..form.clone() };
                let costless = Scaled { form: form.into(), ..program.clone() };
                let end = solve_mip(&costless, settings, limit, &mut SolutionsOnly(observer))?;
                return Ok(if end == MipEnd::Optimal { MipEnd::Unbounded } else { end });
            }
            ModelStatus::Interrupted => return Ok(MipEnd::Stopped),
            _ => "it fails".into(),
        };
        observer.forget_bounds();
    }
    Err(Error::plugin(format!(
        "HiGHS found no answer that stands the check, so the program may be badly scaled: {fault}"
    )))
}

fn solver(program: &Scaled, is_careful: bool, limit: &Limit) -> Result<Highs, Error> {
    let is_presolved = program.presolve != Presolve::Off && !is_careful;
    let mut highs =
        presolve::solver(if is_presolved { Presolve::Sound } else { Presolve::Off }, limit);
    // By default it stops within 0.01% of the optimum.
    highs.set(c"mip_rel_gap", 0);
    if is_careful {
        highs.set(c"mip_feasibility_tolerance", CAREFUL);
        highs.set(c"primal_feasibility_tolerance", CAREFUL);
        highs.set(c"dual_feasibility_tolerance", CAREFUL);
    }
    highs.pass(&program.form).map(|()| highs)
}

/// Keeps the bounds of another objective from an observer.
struct SolutionsOnly<'a>(&'a mut dyn MipObserver);

impl MipObserver for SolutionsOnly<'_> {
    fn incumbent(&self) -> Option<Vec<f64>> {
        self.0.incumbent()
    }

    fn offer(&mut self, values: &[f64]) -> Result<(), Error> {
        self.0.offer(values)
    }

    fn stops_at(&mut self, _: f64, nodes: u64, work: Work) -> bool {
        self.0.stops_at(f64::NEG_INFINITY, nodes, work)
    }

    fn is_proved_by(&mut self, _: f64) -> bool {
        self.incumbent().is_some()
    }

    fn forget_bounds(&mut self) {}
}
