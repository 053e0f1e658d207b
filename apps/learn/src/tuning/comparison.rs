//! Which of two solvers takes less work, on fresh subproblems.

use mcfs_core::estimate::Gain;
use mcfs_core::{Error, Limit, Settings, derive_seed};
use mcfs_eval::{AnyDomain, Instance};
use rayon::prelude::*;

use super::pool::{Part, Pool};

/// A solver is given up at this multiple of the other's work.
pub const CAP: f64 = 5.0;

/// The gain of `challenger` over `incumbent`, on `count` subproblems of `size` from the trees of each,
/// and the work of finding out. It is about `7 * count * size`.
pub fn on_subproblems(
    [incumbent, challenger]: [&dyn AnyDomain; 2],
    roots: &[Instance],
    (count, size): (usize, f64),
    seed: u64,
    limit: &Limit,
) -> Result<(Option<Gain>, f64), Error> {
    let (mut sides, mut spent) = ([Vec::new(), Vec::new()], 0.0);
    for (side, (own, other)) in
        [(incumbent, challenger), (challenger, incumbent)].into_iter().enumerate()
    {
        let pool = Pool::draw(own, roots, (count, size), derive_seed(seed, side as u64), limit)?;
        // Both start afresh, since adopting a subproblem is work too, and changes its tree.
        let both =
            |part: &Part| Ok((part.work_of(own, CAP, limit)?, part.work_of(other, CAP, limit)?));
        let works: Vec<(f64, f64)> =
            pool.parts.par_iter().with_max_len(1).map(both).collect::<Result<_, Error>>()?;
        spent += pool.spent + works.iter().map(|(own, other)| own + other).sum::<f64>();
        // Subproblems are drawn by their work, so each counts the same.
        sides[side] = works.iter().map(|(own, other)| (1.0, other / own)).collect();
    }
    let [forward, reverse] = sides.map(|pairs| Gain::of(&pairs));
    Ok((forward.zip(reverse).map(|(forward, reverse)| forward.both_ways(reverse)), spent))
}

/// The best of `starts` on subproblems of the first one's trees, and the work of finding out. Each
/// round drops those that are far behind, so this is about `starts.len() * count * size` at most.
pub fn screen(
    domain: &dyn AnyDomain,
    mut starts: Vec<Settings>,
    roots: &[Instance],
    (count, size): (usize, f64),
    seed: u64,
    limit: &Limit,
) -> Result<(Settings, f64), Error> {
    let first = domain.tuned(&starts.first().cloned().unwrap_or_default())?;
    let Pool { parts, mut spent } = Pool::draw(&*first, roots, (count, size), seed, limit)?;
    let mut runners: Vec<(Settings, f64)> = starts.drain(..).map(|start| (start, 0.0)).collect();
    for lap in parts.chunks(4) {
        let run = |(settings, cost): &mut (Settings, f64)| {
            let (runner, mut spent) = (domain.tuned(settings)?, 0.0);
            for part in lap {
                let work = part.work_of(&*runner, 2.5, limit)?;
                (*cost, spent) = (*cost + work / part.work, spent + work);
            }
            Ok(spent)
        };
        spent += runners
            .par_iter_mut()
            .map(run)
            .collect::<Result<Vec<f64>, Error>>()?
            .iter()
            .sum::<f64>();
        runners.sort_by(|one, other| one.1.total_cmp(&other.1));
        let least = runners.first().map_or(0.0, |best| best.1);
        runners.retain(|runner| runner.1 <= 1.4 * least);
        if runners.len() <= 1 {
            break;
        }
    }
    Ok((runners.into_iter().next().map(|best| best.0).unwrap_or_default(), spent))
}
