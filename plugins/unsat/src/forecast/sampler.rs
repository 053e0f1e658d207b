//! Independent estimates of one search: surveys of its tree, and over CDCL a solved block of
//! neighbouring cubes below each.

use std::time::Instant;

use mcfs_cnf::Lit;
use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Rng, seeded};

use super::interval::{Forecast, Sample};
use super::survey::{Grid, Size, Spot, Survey, ancestor};
use crate::conquer::{Dived, End, Gauge, Ground, Job, Quota, dive, split};
use crate::method::Method;

/// The cubes of a block, on average.
const BLOCK: f64 = 4.0;
/// A block is cut short at this many times its expected work, and its rest is sampled in turn.
const OVERRUN: f64 = 3.0;
/// Later surveys are wider and have more blocks, up to this many.
const MOST_BLOCKS: usize = 4;
/// The work of a survey, as a share of that of its blocks.
const SURVEYING: f64 = 0.7;
/// A block starts a new solver, and so takes about this many times what it does among its neighbours.
const COLD: f64 = 1.5;
const MOST_OVERRUNS: usize = 3;

const NARROW: Grid = Grid { strata: 16, width: 1, floor: 0 };
const GLANCE: Grid = Grid { strata: 4, ..NARROW };
/// One wide survey errs less than several narrow ones of the same cost. So each may cost this many
/// times all before it, up to a width that bounds its memory.
const WIDENING: f64 = 3.0;
const WIDEST: f64 = 48.0;
/// What a single narrow sample has often missed, as a multiple of what it found.
const MISSED: f64 = 8.0;
/// A survey is worth this power of its width in narrow ones.
const WIDTH_POWER: f64 = 1.5;
/// The width of a survey that is asked for by number.
const PLAIN_WIDTH: usize = 4;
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
    /// The work of the last survey, over its width.
    price: f64,
    pub samples: Vec<Sample>,
    /// The work of taking them.
    pub spent: f64,
    /// A model that one came across. Its estimate is then void.
    pub model: Option<Vec<Lit>>,
    /// The nodes that the widest survey split, and its width.
    pub spots: Vec<Spot>,
    widest: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(ground: &Ground<'a>, seed: u64) -> Self {
        let ground = Ground { outlet: None, guide: None, ..ground.clone() };
        let (rng, samples) = (seeded(seed), Vec::new());
        Self {
            ground,
            rng,
            scale: None,
            price: f64::INFINITY,
            samples,
            spent: 0.0,
            model: None,
            spots: Vec::new(),
            widest: 0,
        }
    }

    /// The same, with other samples from here on.
    pub fn reseeded(&self, seed: u64) -> Self {
        Self { rng: seeded(!seed), ..self.clone() }
    }

    /// The mean of the samples. Its work is infinite while there is none.
    pub fn mean(&self) -> Size {
        Sample::mean(&self.samples).unwrap_or(Size { work: f64::INFINITY, ..Size::default() })
    }

    pub fn forecast(&self) -> Forecast {
        Forecast::of(self.ground.rules.method, &self.samples)
    }

    /// The mean work, raised by what so few samples are likely to have missed. A budget that
    /// followed the mean itself would stop at the first low sample.
    pub fn generous_work(&self) -> f64 {
        let weight: f64 = self.samples.iter().map(|sample| sample.weight).sum();
        self.mean().work * (1.0 + MISSED / weight.max(1.0))
    }

    /// The cheapest sample that there is.
    pub fn glance(&mut self) -> Result<(), Error> {
        self.sample(GLANCE)
    }

    /// Takes samples until about `work` is spent in all, or a model is found.
    pub fn refine(&mut self, work: f64) -> Result<(), Error> {
        while self.spent < work && self.model.is_none() {
            self.sample_within(work - self.spent)?;
        }
        Ok(())
    }

    /// Takes one sample, as good as about `work` pays for.
    pub fn sample_within(&mut self, work: f64) -> Result<(), Error> {
        let width = (work.min(WIDENING * self.spent) / self.price).ceil().clamp(1.0, WIDEST);
        self.sample(Grid { width: width as usize, ..NARROW })
    }

    /// Takes one sample, which counts as much as any other that is taken so.
    pub fn sample_plainly(&mut self) -> Result<(), Error> {
        self.sample(Grid { width: PLAIN_WIDTH, ..NARROW })
    }

    fn sample(&mut self, grid: Grid) -> Result<(), Error> {
        let mut weight = 1.0;
        let size = if self.ground.rules.method == Method::Lookahead {
            let size = self.survey(grid)?.size;
            weight = ((grid.width * grid.strata) as f64 / NARROW.strata as f64).powf(WIDTH_POWER);
            size
        } else if self.ground.base.state.is_large() {
            self.large_path()?
        } else {
            let scale = self.scale.map_or_else(|| self.calibrate(), Ok)?;
            self.scale = Some(scale);
            let width = (1 + self.samples.len()).min(MOST_BLOCKS);
            let solving = width as f64 * BLOCK * scale.gauge.target(&self.ground.rules);
            let wide = (SURVEYING * solving / self.price).clamp(width as f64, WIDEST) as usize;
            let Survey { mut size, frontier, .. } =
                self.survey(Grid { floor: scale.floor, width: wide, ..NARROW })?;
            weight = width as f64;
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
                size.add(weight / chance / width as f64 / COLD, self.block(Job::new(path, gauge))?);
            }
            size
        };
        self.spent += 1.0;
        self.samples.push(Sample { size, weight });
        Ok(())
    }

    fn survey(&mut self, grid: Grid) -> Result<Survey, Error> {
        let mut survey = Survey::of(&self.ground, grid, &mut self.rng)?;
        self.spent += survey.spent;
        self.price = (1.0 + survey.spent) / grid.width as f64;
        if let Some(path) = survey.solution.take() {
            self.dive(&Job::new(path, Gauge::default()), f64::INFINITY)?;
        }
        if grid.width >= self.widest {
            (self.spots, self.widest) = (survey.inner.clone(), grid.width);
        }
        Ok(survey)
    }

    /// The free variables at which cubes should stop, if there may be about so `many`.
    pub fn threshold(&mut self, many: f64) -> Result<usize, Error> {
        const TRIALS: usize = 5;
        let mut found = Vec::new();
        for _ in 0..TRIALS {
            let easy = self.calibrate()?.cube;
            self.spots.sort_by_key(|spot| std::cmp::Reverse(spot.free));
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

    /// The way to a subtree of the widest survey that seems to take about `work`. Each has a chance
    /// in proportion to the work that it stands for.
    pub fn part(&mut self, work: f64) -> Vec<Lit> {
        let odds = self.spots.iter().map(|spot| spot.weight * spot.work).collect();
        let drawn = self.draw(odds).map(|(index, _)| &self.spots[index].path);
        drawn.map(|path| ancestor(&self.spots, path, work)).unwrap_or_default()
    }

    /// A gauge that suits this tree.
    pub fn gauge(&self) -> Gauge {
        self.scale.map_or_else(|| self.ground.gauge(), |scale| scale.gauge)
    }

    fn dive(&mut self, job: &Job, work: f64) -> Result<Dived, Error> {
        let dived = self.heed(dive(&self.ground, job, Quota::hard(work))?)?;
        self.spent += dived.work;
        Ok(dived)
    }

    /// Keeps the model that a dive in this formula came across, and fails if the stop cut it short.
    pub fn heed(&mut self, dived: Dived) -> Result<Dived, Error> {
        if let End::Model(model) = &dived.end {
            self.model = Some(model.clone());
        }
        self.ground.stop.check().map(|()| dived)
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
    fn calibrate(&mut self) -> Result<Scale, Error> {
        let Survey { inner: mut spots, spent, .. } = self.survey(Grid { width: 2, ..NARROW })?;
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
            let End::Open(mut left) = end else { break };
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
