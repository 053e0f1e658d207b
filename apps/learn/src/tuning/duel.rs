//! Which of two solvers takes less work, on fresh subproblems.

use mcfs_core::{Error, Limit, Settings, derive_seed};
use mcfs_eval::{Instance, Task, mean};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::pool::{Part, Pool, work_within};

/// A solver is given up at this multiple of the other's work.
pub const CAP: f64 = 5.0;
/// A smaller gain is within what the count of work may be wrong by.
const LEAST_GAIN: f64 = 1.03;

/// How many times less work a challenger takes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Gain {
    pub ratio: f64,
    /// The standard error of its logarithm.
    pub error: f64,
}

impl Gain {
    /// From the challenger's work over the holder's on each subproblem of the holder's trees, and
    /// the inverse on those of its own. Each tree has more of the subproblems that its solver is bad
    /// at, so either side alone would flatter the other solver.
    pub fn of([theirs, ours]: &[Vec<f64>; 2]) -> Option<Self> {
        let (theirs, ours) = (Self::of_one_side(theirs)?, Self::of_one_side(ours)?);
        Some(Self {
            ratio: (theirs.ratio / ours.ratio).sqrt(),
            error: theirs.error.hypot(ours.error) / 2.0,
        })
    }

    /// From the challenger's work over the holder's, on subproblems of the holder's trees alone.
    pub fn of_one_side(ratios: &[f64]) -> Option<Self> {
        let centre = mean(ratios.iter().copied()).filter(|_| ratios.len() > 1)?;
        let variance = mean(ratios.iter().map(|ratio| (ratio / centre - 1.0).powi(2)))?;
        let gain =
            Self { ratio: centre.recip(), error: (variance / (ratios.len() - 1) as f64).sqrt() };
        (gain.ratio.is_finite() && gain.error.is_finite()).then_some(gain)
    }

    /// Whether it is a gain beyond doubt.
    pub fn wins(self) -> bool {
        self.ratio >= LEAST_GAIN && self.ratio.ln() > 2.0 * self.error
    }
}

impl std::fmt::Display for Gain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [low, high] = [-2.0, 2.0].map(|errors| self.ratio * (errors * self.error).exp());
        write!(f, "{:.2} [{low:.2}, {high:.2}]", self.ratio)
    }
}

/// The gain of `challenger` over `holder`, on `count` subproblems of `size` from the trees of each,
/// and the work of finding out. It is about `7 * count * size`.
pub fn duel(
    [holder, challenger]: [&dyn Task; 2],
    roots: &[Instance],
    (count, size): (usize, f64),
    seed: u64,
    limit: &Limit,
) -> Result<(Option<Gain>, f64), Error> {
    let (mut sides, mut spent) = ([Vec::new(), Vec::new()], 0.0);
    for (side, (own, other)) in [(holder, challenger), (challenger, holder)].into_iter().enumerate()
    {
        let pool = Pool::draw(own, roots, (count, size), derive_seed(seed, side as u64), limit)?;
        // Both start afresh, since adopting a subproblem is work too, and changes its tree.
        let both =
            |part: &Part| Ok((part.work_of(own, CAP, limit)?, part.work_of(other, CAP, limit)?));
        let works: Vec<(f64, f64)> =
            pool.parts.par_iter().with_max_len(1).map(both).collect::<Result<_, Error>>()?;
        spent += pool.spent + works.iter().map(|(own, other)| own + other).sum::<f64>();
        sides[side] = works.iter().map(|(own, other)| other / own).collect();
    }
    Ok((Gain::of(&sides), spent))
}

/// The gain of `challenger` over `holder` in total work on those of `roots` that `holder` finishes
/// within `cap`, their number, and the work of finding out. Only whole instances show what a solver
/// does at the top of a tree, where a few bad choices can cost a factor of thousands.
pub fn on_whole(
    [holder, challenger]: [&dyn Task; 2],
    roots: &[Instance],
    cap: f64,
    limit: &Limit,
) -> Result<(Option<Gain>, usize, f64), Error> {
    let both = |root: &Instance| match work_within(holder, &holder.adopt(root)?, cap, limit) {
        Ok(Some(work)) => Ok(Some((
            work,
            Part { instance: root.clone(), work }.work_of(challenger, 2.0 * CAP, limit)?,
        ))),
        Ok(None) | Err(Error::Solution) => Ok(None),
        Err(error) => Err(error),
    };
    let works: Vec<_> = roots.par_iter().with_max_len(1).map(both).collect::<Result<_, Error>>()?;
    let pairs: Vec<(f64, f64)> = works.into_iter().flatten().collect();
    let (theirs, ours) =
        pairs.iter().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1));
    let error =
        pairs.iter().map(|pair| (pair.0 / theirs - pair.1 / ours).powi(2)).sum::<f64>().sqrt();
    let gain = Some(Gain { ratio: theirs / ours, error })
        .filter(|gain| gain.ratio.is_normal() && pairs.len() > 1);
    Ok((gain, pairs.len(), theirs + ours + cap * (roots.len() - pairs.len()) as f64))
}

/// The best of `starts` on subproblems of the first one's trees, and the work of finding out. Each
/// round drops those that are far behind, so this is about `starts.len() * count * size` at most.
pub fn race(
    task: &dyn Task,
    mut starts: Vec<Settings>,
    roots: &[Instance],
    (count, size): (usize, f64),
    seed: u64,
    limit: &Limit,
) -> Result<(Settings, f64), Error> {
    let first = task.tuned(&starts.first().cloned().unwrap_or_default())?;
    let Pool { parts, mut spent } = Pool::draw(&*first, roots, (count, size), seed, limit)?;
    let mut runners: Vec<(Settings, f64)> = starts.drain(..).map(|start| (start, 0.0)).collect();
    for lap in parts.chunks(4) {
        let run = |(settings, cost): &mut (Settings, f64)| {
            let (runner, mut spent) = (task.tuned(settings)?, 0.0);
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
