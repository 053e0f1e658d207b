//! Look-ahead against CDCL on the same subtrees, which compares them far better than two estimates.

use mcfs_core::Error;

use super::sampler::Sampler;
use crate::conquer::{Dived, Gauge, Ground, Job, Quota, dive};
use crate::method::Method;

/// The first subtree has this share of the tree's work, within these microseconds. On less, starting
/// a solver would decide the duel. Each later one is twice as large.
const FIRST_SHARE: f64 = 0.006;
const FIRST_SIZE: [f64; 2] = [3e4, 1e5];
/// A subtree may have from the one multiple of the size that was meant to the other.
const SLACK: [f64; 2] = [0.7, 2.5];
/// CDCL must take less than this share, since look-ahead has more to gain from learning on the way.
const FAVOURED: f64 = 0.9;
/// CDCL gains as subtrees grow, so it is not written off until it takes clearly more than this.
const LEVEL: f64 = 1.25;

#[derive(Default)]
pub(super) struct Duel {
    /// The work of each on the subtrees that told something, and the number of those.
    cdcl: f64,
    lookahead: f64,
    told: usize,
    last_size: f64,
    /// The work of all its rounds.
    pub spent: f64,
}

impl Duel {
    /// The factor by which so few subtrees may be wrong.
    fn doubt(&self) -> f64 {
        1.0 + 1.0 / self.told as f64
    }

    pub fn favours_cdcl(&self) -> bool {
        self.cdcl < FAVOURED * self.lookahead
    }

    pub fn is_won(&self) -> bool {
        self.favours_cdcl() && self.doubt() * self.cdcl < LEVEL * self.lookahead
    }

    pub fn is_lost(&self) -> bool {
        self.told > 0 && self.cdcl >= 0.9 * self.doubt() * LEVEL * self.lookahead
    }

    /// About what a further round would take: a subtree twice as large, by both, and the way to it.
    pub fn next_price(&self) -> f64 {
        6.0 * self.last_size
    }

    /// Whether the next subtree is too large to be one cube.
    pub fn needs_cubes(&self) -> bool {
        self.last_size >= FIRST_SIZE[1]
    }

    /// Has both solve one more subtree of look-ahead's tree, which takes `total` work. Without
    /// `cubes`, the lean solver gets it whole.
    pub fn play(
        &mut self,
        lookahead: &mut Sampler,
        cubes: Option<&Sampler>,
        total: f64,
    ) -> Result<(), Error> {
        let size =
            (FIRST_SHARE * total).clamp(FIRST_SIZE[0], FIRST_SIZE[1]).max(2.0 * self.last_size);
        self.last_size = size;
        let (ground, mut path) = (lookahead.ground.clone(), lookahead.part(size));
        let own = loop {
            let job = Job::new(path.clone(), Gauge::default());
            let dived = self.solve(&ground, &job, SLACK[1] * size, lookahead)?;
            if dived.net_work() >= SLACK[0] * size || dived.is_open() || path.pop().is_none() {
                break dived;
            }
        };
        let whole = ground.unsplit(Method::Cubes);
        let (rival, gauge) =
            cubes.map_or((&whole, Gauge::default()), |own| (&own.ground, own.gauge()));
        let most = LEVEL * own.net_work() * if own.is_open() { 1.0 } else { 2.0 };
        let other = self.solve(rival, &Job::new(path, gauge), own.replayed + most, lookahead)?;
        if !(own.is_open() && other.is_open()) {
            self.lookahead += own.net_work();
            self.cdcl += if other.is_open() { most } else { other.net_work() };
            self.told += 1;
        }
        Ok(())
    }

    /// A model goes to the `keeper`.
    fn solve(
        &mut self,
        ground: &Ground,
        job: &Job,
        most: f64,
        keeper: &mut Sampler,
    ) -> Result<Dived, Error> {
        let dived = dive(ground, job, Quota::hard(most))?;
        self.spent += 1.0 + dived.work;
        keeper.heed(dived)
    }
}
