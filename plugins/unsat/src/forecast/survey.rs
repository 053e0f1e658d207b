//! An unbiased sample of a tree, stratified by difficulty (Chen's heuristic sampling).
//!
//! Nodes with about as many free variables have subtrees of about one size, whatever their depth.
//! So each such stratum keeps a few nodes, whose weights say how many they stand for, and the rare
//! paths that hold most of a lopsided tree are never lost.

use std::collections::BTreeMap;
use std::time::Instant;

use mcfs_cnf::Lit;
use mcfs_core::rand::RngExt;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::{Cursor, Error, Rng};

use crate::conquer::Ground;
use crate::state::{State, branches};
use crate::trace::{Status, Trace};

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
}

#[derive(Clone, Copy)]
pub(crate) struct Grid {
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
        let (mut survey, mut strata) = (Self::default(), BTreeMap::<usize, Stratum>::new());
        survey.size = Size { nodes: 1.0, work: root.work(), seconds: 0.0 };
        let mut reached =
            vec![(Spot { path: Vec::new(), free: 0, weight: 1.0 }, root, Cursor::ROOT)];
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
                            let stratum = strata
                                .entry((spot.free - grid.floor) * grid.strata / (all - grid.floor));
                            stratum.or_default().push((spot, state, cursor));
                        }
                    }
                }
            }
            let Some((_, mut stratum)) = strata.pop_last() else { return Ok(survey) };
            ground.stop.check()?;
            thin(&mut stratum, grid.width, rng);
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
                survey.inner.push(spot);
                state.recycle();
            }
        }
    }
}

/// Lays the weights end to end, and picks at `width` evenly spaced points. A node gets one spacing
/// of weight for each point on it, which on average is what it had.
fn thin(stratum: &mut Stratum, width: usize, rng: &mut Rng) {
    if stratum.len() <= width {
        return;
    }
    stratum.shuffle(rng);
    let spacing = stratum.iter().map(|(spot, ..)| spot.weight).sum::<f64>() / width as f64;
    let mut position = rng.random::<f64>();
    stratum.retain_mut(|(spot, ..)| {
        position += spot.weight / spacing;
        let points = position.floor();
        position -= points;
        spot.weight = points * spacing;
        points > 0.0
    });
}
