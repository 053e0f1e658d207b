//! Independent estimates of one search: surveys of its tree, and over CDCL a solved block of
//! neighbouring cubes below each.

use std::time::Instant;

use mcfs_cnf::Lit;
use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Rng, seeded};

use super::survey::{Grid, Size, Spot, Survey};
use crate::conquer::{Dived, End, Gauge, Ground, Job, Quota, dive, split};
use crate::method::Method;

/// The cubes of a block, on average.
const BLOCK: f64 = 4.0;
/// A block is cut short at this many times its expected work, and its rest is sampled in turn.
const OVERRUN: f64 = 3.0;
/// Later surveys are wider and have more blocks, up to this many.
const MOST_BLOCKS: usize = 4;
const MOST_OVERRUNS: usize = 3;

/// One wide survey errs less than several narrow ones of the same cost.
const WIDE: Grid = Grid { strata: 16, width: 7, floor: 0 };
/// For a first look, and where blocks take the time.
const NARROW: Grid = Grid { strata: 64, width: 1, floor: 0 };
/// A tree of this many times the work of a narrow survey gets wide ones.
const WORTH_WIDE: f64 = 800.0;
const GLANCE: Grid = Grid { strata: 6, ..NARROW };
/// A path through a large formula tries CDCL after each so many decisions, up to a number of times.
const LARGE_STRIDE: usize = 4;
const LARGE_TRIES: usize = 5;

/// Where the cubes and the blocks begin.
#[derive(Clone, Copy)]
struct Scale {
    gauge: Gauge,
    cube: usize,
    floor: usize,
    /// How fast the logarithm of a subtree's work grows with its free variables.
    slope: f64,
}

impl Scale {
    /// Moves the floor after a block that took this `share` of its expected work. Later samples
    /// stay unbiased, wherever the floor is.
    fn follow(&mut self, gauge: Gauge, share: f64) {
        let step = 0.3 * (1.0 - share).max(-2.0) / self.slope.max(1e-3);
        (self.gauge, self.floor) = (gauge, (self.floor as f64 + step).round() as usize);
    }
}

#[derive(Clone)]
pub(crate) struct Sampler<'a> {
    pub ground: Ground<'a>,
    rng: Rng,
    scale: Option<Scale>,
    glanced: bool,
    /// The work of the last narrow sample.
    narrow: f64,
    pub samples: Vec<Size>,
    /// The work of taking them.
    pub spent: f64,
    /// A model that one came across. Its estimate is then void.
    pub model: Option<Vec<Lit>>,
    /// The blocks that were solved exactly, with their work.
    pub blocks: Vec<(Job, f64)>,
    /// The nodes that the last survey split.
    pub spots: Vec<Spot>,
}

impl<'a> Sampler<'a> {
    pub fn new(ground: &Ground<'a>, seed: u64) -> Self {
        let ground = Ground { outlet: None, guide: None, ..ground.clone() };
        let (rng, samples) = (seeded(seed), Vec::new());
        Self {
            ground,
            rng,
            scale: None,
            glanced: false,
            narrow: 0.0,
            samples,
            spent: 0.0,
            model: None,
            blocks: Vec::new(),
            spots: Vec::new(),
        }
    }

    /// The same, with other samples from here on. Those of look-ahead are cheap, and begin anew.
    pub fn reseeded(&self, seed: u64) -> Self {
        if self.ground.rules.method == Method::Lookahead {
            return Self::new(&self.ground, seed);
        }
        Self { rng: seeded(!seed), ..self.clone() }
    }

    /// The mean of the samples. Its work is infinite while there is none.
    pub fn mean(&self) -> Size {
        let mut mean = Size::default();
        self.samples.iter().for_each(|&sample| mean.add(1.0 / self.samples.len() as f64, sample));
        if self.samples.is_empty() { Size { work: f64::INFINITY, ..mean } } else { mean }
    }

    /// The cheapest sample that there is, which the next one replaces.
    pub fn glance(&mut self) -> Result<(), Error> {
        self.glanced = true;
        self.sample(GLANCE)
    }

    /// Takes samples until `work` is spent in all, or a model is found.
    pub fn refine(&mut self, work: f64) -> Result<(), Error> {
        let is_alone = self.ground.rules.method == Method::Lookahead;
        while self.spent < work && self.model.is_none() {
            let is_long =
                is_alone && self.samples.len() > 2 && self.mean().work > WORTH_WIDE * self.narrow;
            let before = self.spent;
            self.sample(if is_long { WIDE } else { NARROW })?;
            self.narrow = if is_long { self.narrow } else { self.spent - before };
            if std::mem::take(&mut self.glanced) {
                self.samples.remove(0);
            }
        }
        Ok(())
    }

    fn sample(&mut self, grid: Grid) -> Result<(), Error> {
        let size = if self.ground.rules.method == Method::Lookahead {
            self.survey(grid)?.size
        } else if self.ground.base.state.is_large() {
            self.large_path()?
        } else {
            let scale = self.scale.map_or_else(|| self.calibrate(grid), Ok)?;
            self.scale = Some(scale);
            let width = (1 + self.samples.len()).min(MOST_BLOCKS);
            let Survey { mut size, frontier, .. } =
                self.survey(Grid { floor: scale.floor, strata: 24, width })?;
            let odds = |spot: &Spot| {
                let below = scale.floor.saturating_sub(spot.free) as f64;
                spot.weight * (0.05 + (-scale.slope * below).exp())
            };
            for _ in 0..width {
                let Some((index, chance)) = self.draw(frontier.iter().map(odds).collect()) else {
                    break;
                };
                let Spot { path, weight, .. } = frontier[index].clone();
                let gauge = self.gauge();
                size.add(weight / chance / width as f64, self.block(Job::new(path, gauge))?);
            }
            size
        };
        self.spent += 1.0;
        self.samples.push(size);
        Ok(())
    }

    fn survey(&mut self, grid: Grid) -> Result<Survey, Error> {
        let mut survey = Survey::of(&self.ground, grid, &mut self.rng)?;
        self.spent += survey.spent;
        if let Some(path) = survey.solution.take() {
            self.dive(&Job::new(path, Gauge::default()), f64::INFINITY)?;
        }
        self.spots.clone_from(&survey.inner);
        Ok(survey)
    }

    /// The free variables at which cubes should stop, if there may be about so `many`.
    pub fn threshold(&mut self, many: f64) -> Result<usize, Error> {
        const TRIALS: usize = 5;
        let mut found = Vec::new();
        for _ in 0..TRIALS {
            let easy = self.calibrate(NARROW)?.cube;
            // A survey splits the hardest nodes first.
            let mut above = 0.0;
            let is_too_many = |spot: &&Spot| {
                above += spot.weight;
                above > many
            };
            found
                .push(self.spots.iter().find(is_too_many).map_or(easy, |spot| spot.free.max(easy)));
        }
        found.sort_unstable();
        Ok(found[TRIALS / 2])
    }

    /// A gauge that suits this tree.
    pub fn gauge(&self) -> Gauge {
        self.scale.map_or_else(|| self.ground.gauge(), |scale| scale.gauge)
    }

    fn dive(&mut self, job: &Job, work: f64) -> Result<Dived, Error> {
        let dived = dive(&self.ground, job, Quota::hard(work))?;
        self.ground.stop.check()?;
        self.spent += dived.work;
        if let End::Model(model) = &dived.end {
            self.model = Some(model.clone());
        }
        Ok(dived)
    }

    /// An index in proportion to `odds`, and its probability.
    fn draw(&mut self, odds: Vec<f64>) -> Option<(usize, f64)> {
        let total: f64 = odds.iter().sum();
        let mut point = self.rng.random::<f64>() * total;
        let is_hit = |&(_, own): &(usize, f64)| {
            point -= own;
            point <= 0.0
        };
        odds.into_iter().enumerate().find(is_hit).map(|(index, own)| (index, own / total))
    }

    /// Finds, by bisection among typical nodes, the difficulty at which a cube takes its work.
    fn calibrate(&mut self, grid: Grid) -> Result<Scale, Error> {
        let Survey { inner: mut spots, spent, .. } = self.survey(grid)?;
        let node = spent / (2 * spots.len().max(1)) as f64;
        spots.sort_by_key(|spot| spot.free);
        let (mut solved, mut unsolved) = (0, spots.len());
        while solved + 1 < unsolved {
            let middle = solved.midpoint(unsolved);
            let Spot { path, free, .. } = spots[middle].clone();
            let gauge = Gauge::new(Some(free), node);
            let work = path.len() as f64 * node + 1.5 * gauge.target(&self.ground.rules);
            match self.dive(&Job::new(path, gauge), work)?.end {
                End::Open(_) => unsolved = middle,
                End::Refuted | End::Model(_) => solved = middle,
            }
        }
        let Some(cube) = spots.get(solved).map(|spot| spot.free) else {
            return Ok(Scale { gauge: Gauge::default(), cube: 0, floor: 0, slope: 0.0 });
        };

        let cubes: f64 = spots[solved..].iter().map(|spot| spot.weight).sum();
        let mut above = cubes;
        let is_floor = |spot: &&Spot| {
            above -= spot.weight;
            above <= cubes / BLOCK
        };
        let floor = spots[solved..].iter().find(is_floor).map_or(cube, |spot| spot.free);
        Ok(Scale {
            gauge: Gauge::new(Some(cube), node),
            cube,
            floor,
            slope: BLOCK.ln() / (1 + floor - cube) as f64,
        })
    }

    /// Knuth's estimate from one path, since look-ahead's leaves are too far down for a survey. It
    /// is infinite if no cube on the way is easy enough.
    fn large_path(&mut self) -> Result<Size, Error> {
        let (mut job, mut weight) = (Job::new(Vec::new(), self.ground.gauge()), 1.0);
        for _ in 0..LARGE_TRIES {
            for _ in 0..LARGE_STRIDE {
                let Some((_, children)) = split(&self.ground, &job)? else { break };
                job = children[self.rng.random_range(0..2)].clone();
                weight *= 2.0;
            }
            let (start, budget) = (Instant::now(), OVERRUN * job.gauge.target(&self.ground.rules));
            let Dived { end, nodes, work, .. } = self.dive(&job, budget)?;
            if !matches!(end, End::Open(_)) {
                // A cube that propagation refutes says little of its neighbours.
                let scale = weight * (budget / OVERRUN / work.max(1.0)).max(1.0);
                let (mut size, seconds) = (Size::default(), start.elapsed().as_secs_f64());
                size.add(scale, Size { nodes: nodes as f64, work, seconds });
                return Ok(size);
            }
        }
        Ok(Size { nodes: f64::INFINITY, work: f64::INFINITY, seconds: f64::INFINITY })
    }

    /// The size of a job: exact, unless it runs over.
    fn block(&mut self, mut job: Job) -> Result<Size, Error> {
        let (mut size, mut weight) = (Size::default(), 1.0);
        let expected = BLOCK * job.gauge.target(&self.ground.rules);
        for overruns in 0.. {
            let start = Instant::now();
            let Dived { end, nodes, work, replayed, gauge, .. } =
                self.dive(&job, OVERRUN * expected)?;
            if overruns == 0
                && let Some(scale) = &mut self.scale
            {
                scale.follow(gauge, (work - replayed) / expected);
            }
            // The survey has counted the way to the job's first node.
            let (own, seconds) = (work - replayed, start.elapsed().as_secs_f64());
            let seconds = seconds * own / work.max(1e-9);
            let part = Size { nodes: nodes as f64 - 1.0, work: own, seconds };
            size.add(weight, part);
            let End::Open(mut left) = end else {
                self.blocks.push((job, work));
                break;
            };
            let odds = (0..left.len()).map(|depth| 0.7_f64.powi(depth as i32)).collect();
            let Some((index, chance)) = self.draw(odds).filter(|_| overruns < MOST_OVERRUNS) else {
                size.add(weight * left.len() as f64, part);
                break;
            };
            (job, weight) = (left.swap_remove(index), weight / chance);
        }
        Ok(size)
    }
}
