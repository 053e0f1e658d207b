//! An unbiased sample of a tree, stratified by difficulty (Chen's heuristic sampling).
//!
//! Nodes with about as many free variables and about as many decisions above them have subtrees of
//! about one size. So each such stratum keeps a few nodes, whose weights say how many they stand for,
//! and the rare paths that hold most of a lopsided tree are never lost.

use std::collections::BTreeMap;
use std::time::Instant;

use mcfs_cnf::Lit;
use mcfs_core::rand::RngExt;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::{Cursor, Error, Rng};

use crate::conquer::Ground;
use crate::state::{State, branches};
use crate::trace::{Status, Trace};

/// So many decisions count for as much as all the free variables do. Those alone misjudge a circuit,
/// where a decision on an input halves the tree however little it propagates.
const DEPTH_SCALE: f64 = 30.0;
/// A guess at how much the logarithm of a subtree's size falls from the root to the floor.
const GROWTH: f64 = 10.0;

/// An estimate, or a part of one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub nodes: f64,
    /// In microseconds.
    pub work: f64,
    /// By the clock, so no decision may rest on it.
    pub seconds: f64,
}

impl Size {
    pub fn add(&mut self, weight: f64, part: Self) {
        self.nodes += weight * part.nodes;
        self.work += weight * part.work;
        self.seconds += weight * part.seconds;
    }
}

/// An open node that stands for `weight` of them.
#[derive(Clone)]
pub(crate) struct Spot {
    pub path: Vec<Lit>,
    pub free: usize,
    pub weight: f64,
    /// The work of its children, once it is split.
    pub work: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    /// How many strata the free variables alone would make.
    pub strata: usize,
    /// The nodes that a stratum splits at a time.
    pub width: usize,
    /// A node with no more free variables is not split.
    pub floor: usize,
}

#[derive(Default)]
pub(crate) struct Survey {
    /// Of the tree above the floor.
    pub size: Size,
    pub spent: f64,
    /// The nodes that were split.
    pub inner: Vec<Spot>,
    /// Those at the floor.
    pub frontier: Vec<Spot>,
    /// The way to a leaf that is a model, which ends the survey.
    pub solution: Option<Vec<Lit>>,
}

type Stratum = Vec<(Spot, State, Cursor)>;

impl Survey {
    pub fn of(ground: &Ground, grid: Grid, rng: &mut Rng) -> Result<Self, Error> {
        let root = ground.base.state.clone();
        let all = if root.is_open() { root.free() + 1 } else { 1 };
        let height = |spot: &Spot| (spot.free - grid.floor) as f64 / (all - grid.floor) as f64;
        let (mut survey, mut strata) = (Self::default(), BTreeMap::<i64, Stratum>::new());
        survey.size = Size { nodes: 1.0, work: root.work(), seconds: 0.0 };
        let mut reached =
            vec![(Spot { path: Vec::new(), free: 0, weight: 1.0, work: 0.0 }, root, Cursor::ROOT)];
        loop {
            for (mut spot, state, cursor) in reached.drain(..) {
                match state.status() {
                    Status::Refuted => state.recycle(),
                    Status::Satisfied => return Ok(Self { solution: Some(spot.path), ..survey }),
                    Status::Open(_) => {
                        spot.free = state.free();
                        if spot.free <= grid.floor {
                            survey.frontier.push(spot);
                        } else {
                            let rank = height(&spot) - spot.path.len() as f64 / DEPTH_SCALE;
                            let stratum = strata.entry((rank * grid.strata as f64).floor() as i64);
                            stratum.or_default().push((spot, state, cursor));
                        }
                    }
                }
            }
            let Some((_, mut stratum)) = strata.pop_last() else { return Ok(survey) };
            ground.stop.check()?;
            thin(&mut stratum, grid.width, |spot| (GROWTH * height(spot)).exp(), rng);
            for (spot, state, cursor) in stratum {
                let start = Instant::now();
                let (decided, below) = ground.domain.decide(ground.brancher, &state, cursor)?;
                let variable = decided.unwrap_or_else(|| state.choice());
                let children =
                    branches(variable).map(|own| (own, state.child(own, &mut Trace::default())));
                let seconds = start.elapsed().as_secs_f64();
                let work = children.iter().map(|(_, child)| child.work()).sum();
                survey.size.add(spot.weight, Size { nodes: 2.0, work, seconds });
                survey.spent += work;
                reached.extend(children.map(|(decision, child)| {
                    (Spot { path: [&spot.path[..], &[decision]].concat(), ..spot }, child, below)
                }));
                survey.inner.push(Spot { work, ..spot });
                state.recycle();
            }
        }
    }
}

/// The way to the lowest node on `path` whose subtree takes `work`, by the `spots` that a survey split.
pub(crate) fn ancestor(spots: &[Spot], path: &[Lit], work: f64) -> Vec<Lit> {
    // For each node on that path: its weight, and the weighted work of what leaves the path there.
    let mut levels = vec![(1.0, 0.0); path.len() + 1];
    for spot in spots {
        let shared = path.iter().zip(&spot.path).take_while(|(own, other)| own == other).count();
        levels[shared].1 += spot.weight * spot.work;
        if shared == spot.path.len() {
            levels[shared].0 = spot.weight;
        }
    }
    let mut below = 0.0;
    let depth = levels.iter().rposition(|&(weight, leaving)| {
        below += leaving;
        below / weight >= work
    });
    path[..depth.unwrap_or(0)].to_vec()
}

/// Keeps `width` nodes, each with a chance in proportion to the work that it stands for, by `guess`.
/// Their weights grow so that on average each node has what it had.
fn thin(stratum: &mut Stratum, width: usize, guess: impl Fn(&Spot) -> f64, rng: &mut Rng) {
    if stratum.len() <= width {
        return;
    }
    let mass = |spot: &Spot| spot.weight * guess(spot);
    // Evenly spaced points along the sorted masses take some of each kind.
    stratum.shuffle(rng);
    stratum.sort_by_key(|(spot, ..)| spot.free);
    let mut masses: Vec<f64> = stratum.iter().map(|(spot, ..)| mass(spot)).collect();
    masses.sort_by(f64::total_cmp);
    // A node that would get several points is kept as it is, and takes only one.
    let mut spacing = masses.iter().sum::<f64>() / width as f64;
    for points in (1..width).rev() {
        if masses.pop_if(|largest| *largest >= spacing).is_none() {
            break;
        }
        spacing = masses.iter().sum::<f64>() / points as f64;
    }
    let mut position = rng.random::<f64>();
    stratum.retain_mut(|(spot, ..)| {
        let chance = (mass(spot) / spacing).min(1.0);
        spot.weight /= chance;
        position += chance;
        let is_hit = position >= 1.0;
        position = position.fract();
        is_hit
    });
}
