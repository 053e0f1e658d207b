//! An evolution strategy with mirrored samples and fixed steps.
//!
//! Each generation is judged on a fresh pool, so the objective is noisy and never the same twice,
//! and there are a few dozen generations for as many numbers. That is too few for CMA-ES to learn
//! a covariance, and its crates can neither change the objective nor be stored between generations.

use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Limit, Settings, derive_seed, seeded};
use mcfs_eval::{AnyDomain, Instance};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::pool::Pool;
use super::space::Space;

/// Pairs of opposite candidates in a generation.
const PAIRS: usize = 10;
/// The subproblems of a generation, and how many of them each pair is tried on.
const POOL: usize = 20;
const PARTS: usize = 6;
/// A generation solves about this many subproblems, its drawing included.
pub const SOLVES: f64 = (2 * PAIRS * PARTS + 2 * POOL) as f64 * 1.3;
/// A candidate is given up at this multiple of the work of the settings that it varies.
const CAP: f64 = 3.0;
/// How far each generation goes back towards the start, so that idle numbers don't drift.
const PULL: f64 = 0.015;
/// After this many generations the moves are half as long.
const HALF_LIFE: f64 = 40.0;

#[derive(Clone, Serialize, Deserialize)]
pub struct Evolution {
    start: Settings,
    mean: Vec<f64>,
    /// The mean over the later generations, which has less of their noise.
    average: Vec<f64>,
    generations: u32,
}

impl Evolution {
    pub fn new(domain: &dyn AnyDomain, start: Settings) -> Self {
        let mean = Space::new(domain.knobs()).point(&start);
        Self { start, average: mean.clone(), mean, generations: 0 }
    }

    /// The best guess so far.
    pub fn settings(&self, domain: &dyn AnyDomain) -> Settings {
        Space::new(domain.knobs()).settings(&self.start, &self.average)
    }

    /// One generation, on subproblems of `roots` of about `size`. Gives its work.
    pub fn step(
        &mut self,
        domain: &dyn AnyDomain,
        roots: &[Instance],
        size: f64,
        seed: u64,
        limit: &Limit,
    ) -> Result<f64, Error> {
        let space = Space::new(domain.knobs());
        let at = |point: &[f64]| domain.tuned(&space.settings(&self.start, point));
        let Pool { parts, mut spent } =
            Pool::draw(&*at(&self.mean)?, roots, (POOL, size), seed, limit)?;
        let try_pair = |pair: usize| {
            let mut rng = seeded(derive_seed(seed, (POOL + pair) as u64));
            let turn: Vec<f64> =
                self.mean.iter().map(|_| if rng.random() { 1.0 } else { -1.0 }).collect();
            let moved = |sign: f64| {
                self.mean.iter().zip(&turn).map(|(x, dx)| x + sign * dx).collect::<Vec<_>>()
            };
            let (mut costs, mut spent) = ([0.0; 2], 0.0);
            for (cost, sign) in costs.iter_mut().zip([1.0, -1.0]) {
                let candidate = at(&moved(sign))?;
                for part in parts.iter().cycle().skip(pair * PARTS).take(PARTS.min(parts.len())) {
                    let work = part.work_of(&*candidate, CAP, limit)?;
                    (*cost, spent) = (*cost + work / part.work, spent + work);
                }
            }
            Ok((turn, if parts.is_empty() { 0.0 } else { (costs[1] / costs[0]).ln() }, spent))
        };
        let pairs: Vec<_> = (0..PAIRS)
            .into_par_iter()
            .with_max_len(1)
            .map(try_pair)
            .collect::<Result<_, Error>>()?;
        spent += pairs.iter().map(|pair| pair.2).sum::<f64>();

        let length = pairs.iter().map(|pair| pair.1.powi(2)).sum::<f64>().sqrt().max(1e-9);
        let rate = 1.0 / (1.0 + f64::from(self.generations) / HALF_LIFE);
        for (index, (place, start)) in
            self.mean.iter_mut().zip(space.point(&self.start)).enumerate()
        {
            let slope: f64 = pairs.iter().map(|(turn, gain, _)| turn[index] * gain).sum();
            *place += rate * (0.4 * slope / length + PULL * (start - *place));
        }
        Space::confine(&mut self.mean);
        self.generations += 1;
        let share = 6.0 / (5.0 + f64::from(self.generations));
        for (average, place) in self.average.iter_mut().zip(&self.mean) {
            *average += share * (place - *average);
        }
        Ok(spent)
    }
}
