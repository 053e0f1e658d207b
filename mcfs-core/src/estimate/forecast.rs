//! Surveys of growing width, until a few percent of a search's time is spent.

use std::time::{Duration, Instant};

use super::samples::{Forecast, Samples, Size};
use super::survey::{Grid, Survey};
use crate::domain::{Brancher, Domain, is_opaque, subsolve};
use crate::error::{Error, check_range};
use crate::limit::Limit;
use crate::random::seeded;
use crate::work::Work;

/// The share of a search's work that its forecast may take, and the bounds of that.
const SHARE: f64 = 0.022;
const LEAST_BUDGET: Work = Work::millis(20.0);
const MOST_BUDGET: Work = Work::seconds(60.0);
/// One wide survey errs less than several narrow ones of the same cost. So each may cost this many
/// times all before it, up to a width that bounds its memory.
const WIDENING: f64 = 3.0;
const WIDEST: f64 = 48.0;
/// A survey is worth this power of its width in narrow ones.
const WIDTH_POWER: f64 = 1.5;
/// The width of a survey that is asked for by number.
const PLAIN_WIDTH: usize = 4;
/// Two samples that both miss the large part of a tree agree, and make it seem too small to be worth a third. So
/// a forecast takes this many, as long as they fit in this much work.
const FEWEST_SAMPLES: usize = 16;
const WORK_FOR_FEWEST: Work = Work::seconds(1.0);
/// For how long the beginning of a search is timed.
const PACING: Duration = Duration::from_millis(20);

/// The samples of one tree, what they have cost, and how wide the next should be.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sampler {
    /// The estimates so far.
    pub samples: Samples,
    /// The work of taking them.
    pub spent: Work,
    /// The work of the last survey, over its width.
    price: Option<Work>,
}

impl Sampler {
    /// The work that the samples may take in all.
    pub fn budget(&self) -> Work {
        (SHARE * self.samples.generous_work()).clamp(LEAST_BUDGET, MOST_BUDGET)
    }

    /// Whether the tree is so large that its forecast gets less than its share.
    pub fn is_vast(&self) -> bool {
        self.budget() >= MOST_BUDGET
    }

    /// How wide a survey `work` pays for.
    pub fn width_for(&self, work: Work) -> f64 {
        self.price.map_or(0.0, |price| work / price).min(WIDEST)
    }

    /// The grid of a survey that takes about `work`, or less while the tree is little known.
    pub fn grid_for(&self, work: Work) -> Grid {
        Grid::of_width(self.width_for(work.min(WIDENING * self.spent)).ceil().max(1.0) as usize)
    }

    /// The grid of the next survey: until there are `count`, or else at least `fewest` and the
    /// [budget](Self::budget) is spent.
    pub fn next_grid(&self, count: Option<usize>, fewest: usize) -> Option<Grid> {
        let (taken, left) = (self.samples.count(), self.budget() - self.spent);
        match count {
            Some(count) => (taken < count).then_some(Grid::of_width(PLAIN_WIDTH)),
            // A small rest would buy a sample that hardly counts.
            None => (taken < fewest || left > self.spent / 4.0).then(|| self.grid_for(left)),
        }
    }

    /// Notes what a survey has cost.
    pub fn charge(&mut self, survey: &Survey, grid: Grid) {
        // Even a survey of a leaf must use up a budget.
        let spent = survey.spent + Work::micros(1.0);
        self.spent += spent;
        self.price = Some(spent / grid.width as f64);
    }

    /// Adds the estimate of a survey that went down to the leaves.
    pub fn push(&mut self, size: Size, grid: Grid) {
        let width = (grid.width * grid.strata) as f64 / Grid::of_width(1).strata as f64;
        self.samples.push(size, width.powf(WIDTH_POWER));
    }
}

/// Estimates what solving `root` would take on one thread, from `count` samples, or else in a few
/// percent of that time or a second, and at most about a minute. At the limit, the samples so far are used.
///
/// # Errors
/// [`Error::Solution`] if it comes across one, [`Error::Stopped`] if the limit comes before the
/// first sample, and any error of the brancher or the subsolver.
pub fn forecast<D: Domain>(
    domain: &D,
    brancher: Option<&dyn Brancher<D>>,
    root: &D::State,
    count: Option<usize>,
    seed: u64,
    limit: &Limit,
) -> Result<Forecast, Error> {
    check_range("samples", count.unwrap_or(1), 1..=usize::MAX)?;
    let seconds_a_node = if is_opaque(domain) { None } else { pace(domain, root, limit)? };
    let (mut sampler, mut rng) = (Sampler::default(), seeded(seed));
    let further = |sampler: &Sampler| {
        let is_due = sampler.samples.count() < FEWEST_SAMPLES && sampler.spent < WORK_FOR_FEWEST;
        (count.is_none() && is_due)
            .then(|| sampler.grid_for(WORK_FOR_FEWEST / FEWEST_SAMPLES as f64))
    };
    while let Some(grid) = sampler.next_grid(count, 2).or_else(|| further(&sampler)) {
        let mut survey = match Survey::of(domain, brancher, root, grid, &mut rng, limit) {
            Err(Error::Stopped) if sampler.samples.count() > 0 => break,
            survey => survey?,
        };
        if survey.solution.is_some() {
            return Err(Error::Solution);
        }
        if let Some(pace) = seconds_a_node.filter(|_| survey.decisions == 0.0) {
            survey.size.seconds = pace * survey.size.nodes;
        }
        sampler.charge(&survey, grid);
        sampler.push(survey.size, grid);
    }
    Ok(sampler.samples.forecast())
}

/// The seconds of a unit of cost at the beginning of the subsolver's search, if nodes are so cheap that
/// a survey's cold caches and its own steps would distort them.
fn pace<D: Domain>(domain: &D, root: &D::State, limit: &Limit) -> Result<Option<f64>, Error> {
    const FEWEST_NODES: f64 = 1000.0;
    let mut cap = FEWEST_NODES;
    let mut pace = None;
    loop {
        let start = Instant::now();
        let bounded = limit.clone().with_max_cost(cap).with_deadline(start + 4 * PACING);
        let cost = subsolve(domain, root, &mut seeded(0), &bounded);
        let time = start.elapsed();
        match cost {
            Ok(cost) => return Ok(Some(time.as_secs_f64() / cost.max(f64::MIN_POSITIVE))),
            Err(Error::Stopped) if bounded.is_reached() => return Ok(pace),
            Err(Error::Stopped) => pace = Some(time.as_secs_f64() / cap),
            Err(error) => return Err(error),
        }
        if time >= PACING {
            return Ok(pace);
        }
        cap *= 3.0;
    }
}
