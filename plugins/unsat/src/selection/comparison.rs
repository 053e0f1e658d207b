//! Look-ahead against CDCL on the same subtrees, which compares them far better than two estimates.

use mcfs_core::estimate::Gain;
use mcfs_core::{Error, Work};

use super::sampler::TreeSampler;
use crate::engines::Method;

/// The first subtree has this share of the tree's work, within bounds. On less, starting a solver would
/// decide the comparison. Each later one is twice as large.
const FIRST_SHARE: f64 = 0.004;
const SMALLEST: Work = Work::millis(15.0);
const LARGEST_CUBE: Work = Work::millis(100.0);
/// A subtree may take from the one multiple of the size that was meant to the other.
const TOO_SMALL: f64 = 0.7;
const TOO_LARGE: f64 = 2.5;
/// One subtree may be off by this factor.
const SPREAD: f64 = 2.0;
/// CDCL must be this much faster, since look-ahead has more to gain from tuning on the way.
const MARGIN: f64 = 1.0 / 0.9;
/// CDCL gains as subtrees grow, so it is level with look-ahead while it takes this many times as long.
const LEVEL: f64 = 1.25;

/// What the subtrees so far say of CDCL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CdclLead {
    Open,
    /// It is faster on them, but they are too few.
    Ahead,
    Won,
    Lost,
}

#[derive(Default)]
pub(super) struct SubtreeComparison {
    /// The microseconds of look-ahead and of CDCL, on each subtree that one of them finished.
    pairs: Vec<(f64, f64)>,
    last_size: Work,
    pub spent: Work,
}

impl SubtreeComparison {
    pub fn standing(&self) -> CdclLead {
        match Gain::of_few(&self.pairs, SPREAD) {
            Some(gain) if gain.ratio > MARGIN && gain.low() > 1.0 / LEVEL => CdclLead::Won,
            Some(gain) if gain.ratio > MARGIN => CdclLead::Ahead,
            Some(gain) if gain.high() <= MARGIN / LEVEL => CdclLead::Lost,
            _ => CdclLead::Open,
        }
    }

    /// About what a further round would take: a subtree twice as large, by both, and the way to it.
    pub fn next_price(&self) -> Work {
        6.0 * self.last_size
    }

    /// Whether the next subtree is too large to be one cube.
    pub fn needs_cubes(&self) -> bool {
        self.last_size >= LARGEST_CUBE
    }

    /// Has both solve one more subtree of look-ahead's tree, which takes `total` work. Without
    /// `cubes`, one solver gets it whole.
    pub fn extend(
        &mut self,
        lookahead: &mut TreeSampler,
        cubes: Option<&TreeSampler>,
        total: Work,
    ) -> Result<(), Error> {
        let size = (FIRST_SHARE * total).clamp(SMALLEST, LARGEST_CUBE).max(2.0 * self.last_size);
        self.last_size = size;
        let (context, mut path) = (lookahead.context.clone(), lookahead.draw_subtree(size));
        let incumbent = loop {
            let result =
                lookahead.trial(&context, &lookahead.job(path.clone()), TOO_LARGE * size)?;
            self.spent += result.work + Work::micros(1.0);
            if result.net_work() >= TOO_SMALL * size || result.is_open() || path.pop().is_none() {
                break result;
            }
        };
        let (rival, job) = match cubes {
            Some(cubes) => (cubes.context.clone(), cubes.job(path)),
            None => (context.unsplit(Method::Cubes), lookahead.job(path)),
        };
        let cap = LEVEL * if incumbent.is_open() { 1.0 } else { SPREAD } * incumbent.net_work();
        let challenger = lookahead.trial(&rival, &job, incumbent.replayed + cap)?;
        self.spent += challenger.work;
        if !(incumbent.is_open() && challenger.is_open()) {
            let cdcl = if challenger.is_open() { cap } else { challenger.net_work() };
            self.pairs.push((incumbent.net_work().as_micros(), cdcl.as_micros()));
        }
        Ok(())
    }
}
