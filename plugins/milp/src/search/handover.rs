//! Giving the problem and the incumbent to HiGHS's own MIP solver.

use mcfs_core::solve::Tally;
use mcfs_core::{Error, Limit, Work};

use super::standing::Standing;
use crate::highs::{MipEnd, MipObserver, solve_mip};
use crate::program::Program;

struct Observer<'a> {
    program: &'a Program,
    standing: &'a Standing,
    tally: Tally,
    goes_on: &'a mut dyn FnMut(Tally) -> bool,
}

/// Runs HiGHS until it ends, or for as long as it `goes_on` after what it has done.
/// The standing hears of its solutions and bounds.
pub(crate) fn hand_over(
    program: &Program,
    standing: &Standing,
    limit: &Limit,
    goes_on: &mut dyn FnMut(Tally) -> bool,
) -> Result<(MipEnd, Tally), Error> {
    let (start, mut observer) =
        (standing.solution(), Observer { program, standing, tally: Tally::default(), goes_on });
    let end = solve_mip(
        &program.form,
        start.as_ref().map(|start| &start.values[..]),
        limit,
        &mut observer,
    )?;
    Ok((end, observer.tally))
}

impl MipObserver for Observer<'_> {
    fn accepts(&mut self, values: &[f64]) -> bool {
        self.standing.offer(self.program, values.to_vec(), None)
    }

    fn stops_at(&mut self, bound: f64, nodes: u64, work: Work) -> bool {
        let work = work.max(self.tally.work());
        self.tally = Tally::of_nodes(nodes.max(self.tally.nodes));
        self.tally.add_work(work);
        // It calls a problem that it takes for infeasible bounded by infinity, which the end will tell.
        if bound.is_finite() {
            self.standing.raise_bound(bound);
        }
        !(self.goes_on)(self.tally)
    }
}
